package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/discipline/internal/peers"
	"github.com/gnsstime/gnsstime/discipline/internal/selection"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// snapshotLife ends the trust in a snapshot that no newer one follows.
	snapshotLife = 10 * time.Second
	// unknownBound is NTP's MAXDISP.
	unknownBound = 16 * time.Second
)

// decide gathers the accounts, selects one, and publishes the outcome.
func (c *Clock) decide() {
	c.gather()
	c.choice = selection.Select(c.choice, c.accounts, selection.Rules{
		MaxError: time.Duration(c.cfg.Clock.MaxError), UTCWait: time.Duration(c.cfg.Clock.UTCWait), JumpWait: time.Duration(c.cfg.Clock.JumpWait),
		RemoteReceiver: c.cfg.Receiver.IsRemote(),
	})
	c.lead = c.pickLead()
	c.gnss.Heed(c.lead, func(id account.ID) gnss.Outcome {
		v := c.choice.Verdict(id)
		if v.RuledOut {
			return gnss.Outcome{Obsolete: c.choice.Obsolete(id)}
		}
		return gnss.Outcome{Standing: v.Standing, EdgeConfirmed: v.EdgeConfirmed}
	})
	before := c.snapshot
	c.steer()
	c.tellChanges(&before)
	c.followCard()
	c.mapCard()
}

func (c *Clock) gather() {
	c.peers.SetOscillator(c.gnss.Oscillator())
	agreed, ok := c.peers.Agreed(c.now)
	if ok && (c.cfg.Peers.Follow || c.cfg.Receiver.Device == config.DeviceNone) {
		c.gnss.Name(&agreed)
	} else {
		c.gnss.Name(nil)
	}
	var primary account.ID
	c.decidedAt = c.now
	c.accounts, primary = c.gnss.Append(c.accounts[:0])
	c.host.Carry(c.now, c.account(primary))
	if ok && c.cfg.Peers.Follow {
		c.accounts = append(c.accounts, agreed)
	}
	c.accounts = c.peers.AppendWitnesses(c.host.Append(c.accounts), c.now)
}

// account returns nil for one that was not offered.
func (c *Clock) account(id account.ID) *account.Account {
	for i := range c.accounts {
		if c.accounts[i].ID == id {
			return &c.accounts[i]
		}
	}
	return nil
}

// current returns what the receiver says now, or nil.
func (c *Clock) current() *account.Account {
	for i := range c.accounts {
		if c.accounts[i].Current {
			return &c.accounts[i]
		}
	}
	return nil
}

// settled reports whether the chosen account is one to set the clock by. The receiver's is so even
// while its own bound is too wide, since that narrows within seconds.
func (c *Clock) settled() bool {
	chosen := c.choice.Chosen
	return c.choice.Within() || c.choice.Bound.Rivals == 0 && (chosen.Origin == account.Receiver || chosen.Origin != 0 && chosen == c.served.ID)
}

// pickLead leaves a clock that has been set where it is, while there is no settled choice. One that has
// not shows the receiver's time meanwhile, with which another server may find that it agrees.
func (c *Clock) pickLead() account.ID {
	switch current := c.current(); {
	case c.settled():
		return c.choice.Chosen
	case c.snapshot.State != Acquiring && c.account(c.lead) != nil:
		return c.lead
	case current != nil:
		return current.ID
	default:
		return c.choice.Chosen
	}
}

// steer moves the output toward the lead, and states its bound.
func (c *Clock) steer() {
	out, a := &c.snapshot, c.account(c.lead)
	wasSet, wasServed, settled := out.State != Acquiring, out.State.Synced(), c.settled()
	if out.Rough, out.Bound, out.Growth = false, unknownBound, 0; wasSet {
		out.State = Unsynchronised
	}
	if a == nil {
		return
	}
	c.calendar.Advance(c.now, a.Time, wasSet)
	c.settleByPeers(a)

	bound, stepped := c.choice.Bound, false
	switch {
	case !wasSet:
		c.output.Set(c.now, a)
		stepped, out.Rough = settled, !settled && c.unopposed(a)
	case settled || a.ID == c.served.ID:
		bound.Slew, stepped = c.output.Follow(c.now, a, wasServed, c.choice.Limit-bound.Total())
	default:
		// It is no better than what the clock had, which coasts.
	}
	c.copyOutput(stepped || wasSet && c.leapStepped())
	if !settled {
		return
	}
	out.Bound, out.Growth, out.Jitter, out.MessagesOnly = bound.Total(), a.Growth, a.Jitter, a.Kind == account.Messages
	if rival := c.account(c.choice.Rival); rival != nil {
		out.Growth = max(a.Growth, rival.Growth+max(rival.Rate-a.Rate, a.Rate-rival.Rate))
	}
	out.Reference = c.calendar.UTC(a.Time.Carry(a.Measured.Sub(c.now), a.Rate))
	out.Upstream, out.MaxError = Upstream{}, 0
	if a.ID == peers.Consensus {
		_, r := c.peers.Upstream()
		out.Upstream = Upstream{Stratum: r.Stratum, ReferenceID: r.ReferenceID, RootDelay: r.RootDelay + r.Delay}
	}
	if c.choice.Limit != account.RoughLimit {
		out.MaxError = c.choice.Limit
	}
	headroom := c.choice.Limit - out.Bound
	out.Expires = c.now.Add(lifetime(headroom, out.Growth))
	switch {
	case headroom <= 0 || out.MaxError != 0 && c.calendar.UnsettledAt(a.Time):
		out.State = Unsynchronised
	case a.Live:
		out.State = Locked
	default:
		out.State = Holdover
	}
}

// lifetime is how long a snapshot holds whose bound has so much to spare.
func lifetime(headroom time.Duration, growth timebase.PPB) time.Duration {
	return time.Duration(min(float64(snapshotLife), float64(headroom)/max(float64(growth), 1)*1e9))
}

// unopposed reports whether nothing speaks against an account that is not yet credible.
func (c *Clock) unopposed(a *account.Account) bool {
	v, hostClock := c.choice.Verdict(a.ID), c.choice.Verdict(account.ID{Origin: account.Host})
	return c.choice.Rival == account.ID{} && v.Against == account.ID{} && !hostClock.Stands() && a.Disowned != account.Spoofed
}

// settleByPeers takes a peer's word, given since the month's end, that it had no surprise.
func (c *Clock) settleByPeers(lead *account.Account) {
	if !c.calendar.UnsettledAt(lead.Time) || !c.choice.Verdict(lead.ID).PeersConfirm {
		return
	}
	for i := range c.accounts {
		if peer := &c.accounts[i]; peer.Origin == account.Peer && selection.Confirms(peer, lead) {
			c.calendar.Settle(peer.Time.Add(peer.Measured.Sub(c.now)))
		}
	}
}

// leapStepped reports whether a leap that came or went unforeseen moves what clients are told.
func (c *Clock) leapStepped() bool {
	event, smear := c.calendar.Leap()
	if event == c.snapshot.Leap && Smear(smear) == c.snapshot.Smear {
		return false
	}
	next := Snapshot{Origin: c.now, Time: c.calendar.Unleaped(c.output.Read(c.now)), Leap: event, Smear: Smear(smear)}
	return next.Served(c.now).UTC.Sub(c.snapshot.Served(c.now).UTC).Abs() > time.Microsecond
}

func (c *Clock) copyOutput(stepped bool) {
	out, k, clock := &c.snapshot, c.calendar, &c.output
	if stepped {
		out.Steps++
	}
	out.Origin, out.Time, out.Rate, out.Slew, out.SlewFor = clock.Origin, k.Unleaped(clock.Time), clock.Rate, clock.Slew, clock.SlewFor
	event, smear := k.Leap()
	out.Leap, out.Smear, out.TAIOffset, out.DoubtFrom = event, Smear(smear), k.TAIOffset(clock.Read(c.now)), 0
	if k.Unsettled() {
		_, shows := k.MonthEnd()
		out.DoubtFrom = k.Unleaped(shows)
	}
}

func (c *Clock) tellChanges(before *Snapshot) {
	out := &c.snapshot
	if out.Steps != before.Steps {
		was := before.Served(c.now).UTC
		if before.State == Acquiring {
			was = c.start.Wall.Add(time.Duration(c.now))
		}
		c.notef(EventStep, "stepped the clock by %v", out.Served(c.now).UTC.Sub(was))
	}
	if c.settled() {
		a := c.account(c.lead)
		if before.State != Acquiring && (a.ID != c.served.ID || a.Kind != c.served.Kind) {
			c.notef(EventSource, "now following %s: %s", c.name(a), c.grounds(a))
		}
		c.served = *a
	}
	switch out.State {
	case before.State:
	case Locked:
		c.notef(EventState, "locked; UTC confirmed by: %s", c.Evidence().Route)
	default:
		c.notef(EventState, "%s: %s", out.State, c.reason())
	}
}
