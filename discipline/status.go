package discipline

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/peers"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Status is a clock's account of itself.
type Status struct {
	// Reason says why the state is not locked.
	Reason   string
	Warnings []health.Warning
	// ConfirmedBy is empty until UTC is confirmed; Waited is the time with a fix that counts toward that.
	ConfirmedBy Route
	Waited      time.Duration
	// Coasting is the time since the last measurement, unless locked.
	Coasting         time.Duration
	Servo            servo.Statistics
	Pulses, Messages Tally
	// LeapListed says that the snapshot's leap comes from the table, which expires at TableExpires.
	LeapListed   bool
	TableExpires timebase.UnixNano
	Peers        []PeerStatus
	// Sources has each account of the time, single peers apart.
	Sources []Source
	// Card is nil without phc.interface.
	Card *CardStatus
}

// Source is one account of the time, and what was made of it.
type Source struct {
	// Kind is "pulses", "messages", "earlier" (a time that the receiver has left),
	// "named_pulse" (the pulse, with the peers' second), "peers" or "system_clock".
	Kind string
	// Offset is its time less the clock's, to within Bound. A system clock that is not synchronised has no Bound.
	Offset, Bound time.Duration
	Evidence
	// Chosen says that the clock follows it. Reason says why, or why not.
	Chosen bool
	Reason string
}

// Status describes the clock now.
func (c *Clock) Status() Status {
	schedule := &c.calendar.Schedule
	pulses, messages := c.gnss.Tallies()
	s := Status{
		Reason: c.reason(), Warnings: slices.Concat(c.obstacles(), c.cautions()), ConfirmedBy: c.Evidence().Route,
		Servo: c.gnss.BestServo().Statistics(), Pulses: tallyOf(pulses), Messages: tallyOf(messages),
		LeapListed: schedule.Lists(c.snapshot.Leap), TableExpires: schedule.Table.Expires,
	}
	if c.cfg.PHC.Interface != "" {
		s.Card = new(c.CardStatus())
	}
	if s.ConfirmedBy == "" {
		s.Waited = c.gnss.Waited()
	}
	if state := c.snapshot.State; state == Holdover || state == Unsynchronised {
		s.Coasting = c.coasting()
	}
	for index := range c.cfg.Peers.Servers {
		s.Peers = append(s.Peers, c.peerStatus(index))
	}
	if slot, _ := c.peers.Upstream(); c.served.ID == peers.Consensus {
		s.Servo.Frequency, s.Servo.Jitter, s.Servo.Offset = -c.served.Rate, float64(c.served.Jitter), 0
		if slot != peers.NoSlot {
			s.Servo.Offset = -float64(s.Peers[slot/config.PoolMembers].Members[slot%config.PoolMembers].Offset)
		}
	}
	for i := range c.accounts {
		if a := &c.accounts[i]; a.Origin != account.Peer {
			s.Sources = append(s.Sources, c.source(a))
		}
	}
	return s
}

// Scalars returns the servo's cheap statistics. An Observer may call it.
func (c *Clock) Scalars() servo.Scalars { return c.gnss.BestServo().Scalars() }

func (c *Clock) coasting() time.Duration {
	if a := c.account(c.served.ID); a != nil {
		return c.now.Sub(a.Measured)
	}
	return c.now.Sub(c.served.Measured)
}

func (c *Clock) source(a *account.Account) Source {
	kind, _ := describe(a)
	s := Source{Kind: kind, Evidence: evidenceOf(c.choice.Verdict(a.ID).Grade), Chosen: c.settled() && a.ID == c.lead, Reason: c.outcome(a)}
	if c.output.Time != 0 {
		s.Offset = a.Time.Sub(c.output.Read(c.decidedAt))
	}
	if a.Origin != account.Host || a.Vouched {
		s.Bound = a.Bound.Total()
	}
	return s
}
