package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Status is a clock's account of itself.
type Status struct {
	// Reason says why the state is not locked.
	Reason   string
	Warnings []health.Warning
	// ConfirmedBy is empty until UTC is confirmed; Waited is the unbroken fix that counts toward that.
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
}

// PeerStatus is one of peers.servers.
type PeerStatus struct {
	Reachable bool
	// Offset is the peer less the clock.
	Offset time.Duration
}

// Status describes the clock now.
func (c *Clock) Status() Status {
	schedule := &c.calendar.schedule
	s := Status{
		Reason: c.reason(), Warnings: c.warnings(), ConfirmedBy: c.confirmedBy,
		Servo: c.servo.Statistics(), Pulses: c.pulseTally.clone(), Messages: c.messageTally.clone(),
		LeapListed: schedule.Lists(c.output.Leap), TableExpires: schedule.Table.Expires,
	}
	if c.confirmedBy == "" {
		s.Waited = c.fix.unbroken(c.now)
	}
	if c.output.State == Holdover || c.output.State == Unsynchronised {
		s.Coasting = c.now.Sub(c.track.lastUsed)
	}
	for _, r := range c.peers.latest {
		peer := PeerStatus{Reachable: c.peers.fresh(c.now, r)}
		if peer.Reachable && c.numbered {
			peer.Offset = c.peerOffset(r, pair{at: c.now, second: c.track.read(c.now)})
		}
		s.Peers = append(s.Peers, peer)
	}
	return s
}

// Scalars returns the servo's cheap statistics. An Observer may call it.
func (c *Clock) Scalars() servo.Scalars { return c.servo.Scalars() }
