package discipline

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// The output closes on the track within slewTime, at no more than fastestSlew.
	slewTime                 = 250 * time.Millisecond
	fastestSlew timebase.PPB = 500_000
	// largestSlew takes about four minutes; an unsynchronised clock steps by more.
	largestSlew = 128 * time.Millisecond
	// snapshotLife ends the trust in a snapshot that no newer one follows.
	snapshotLife = 10 * time.Second
	// unknownBound is NTP's MAXDISP.
	unknownBound = 16 * time.Second
)

// publish steers the output toward the track, without a break, and states its bound.
func (c *Clock) publish() {
	before := c.output
	if c.confirmedBy != "" {
		c.steer()
	} else if before.State != Acquiring {
		c.output.State, c.output.Bound, c.output.Growth = Unsynchronised, unknownBound, 0
	}
	if c.output.Steps != before.Steps {
		c.notef(EventStep, "stepped the clock by %v", c.output.Served(c.now).UTC.Sub(before.Served(c.now).UTC))
	}
	switch state := c.output.State; state {
	case before.State:
	case Locked:
		c.notef(EventState, "locked; UTC confirmed by: %s", c.confirmedBy)
	default:
		c.notef(EventState, "%s: %s", state, c.reason())
	}
}

func (c *Clock) steer() {
	k, out := &c.track, &c.output
	target := k.read(c.now)
	present := continuous(out.unleaped(c.now).UTC) + continuous(c.outputLeaps)*second
	if c.mustStep || out.State == Acquiring || !out.State.Synced() && target.sub(present).Abs() > largestSlew {
		present, c.mustStep = target, false
		out.Steps++
	}
	residual := target.sub(present)
	out.Origin, out.Time, c.outputLeaps = c.now, c.calendar.unleaped(present), c.calendar.folded
	out.Rate = k.Rate
	out.SlewFor = max(slewTime, time.Duration(float64(residual.Abs())/float64(fastestSlew)*1e9))
	out.Slew = timebase.PPB(float64(residual) / out.SlewFor.Seconds())

	out.Bound, out.Growth = k.bound(c.now)+residual.Abs()+c.allowance(), k.Growth
	headroom := c.boundLimit() - out.Bound
	out.Expires = c.now.Add(time.Duration(min(float64(snapshotLife), float64(headroom)/math.Max(float64(k.Growth), 1)*1e9)))
	if ch := c.challenge; ch != nil && ch.offset.Abs() < largestSlew {
		// So small a jump may be the oscillator's.
		out.Bound += ch.offset.Abs()
	}
	out.State = c.state(headroom)

	out.Leap, out.Smear, out.TAIOffset = c.calendar.event, c.calendar.smear, c.calendar.taiOffset(present)
	out.DoubtFrom = 0
	if c.calendar.doubt {
		out.DoubtFrom = c.calendar.unleaped(c.calendar.doubtFrom())
	}
	out.Reference = c.calendar.utc(k.read(k.Followed))
	out.MessagesOnly = c.messagesOnly()
	out.Jitter = time.Duration(c.servo.Scalars().Jitter)
}

// allowance is the error that the track cannot see.
func (c *Clock) allowance() time.Duration {
	if c.messagesOnly() {
		return 0
	}
	return c.track.stamp.allowance(c.cfg.Servo.LatencyAllowance)
}

func (c *Clock) boundLimit() time.Duration {
	if c.messagesOnly() {
		return roughLimit
	}
	return time.Duration(c.cfg.Clock.MaxError)
}

func (c *Clock) state(headroom time.Duration) State {
	switch {
	case headroom <= 0 || c.peers.against || c.calendar.contradicted:
		return Unsynchronised
	case c.challenge == nil && c.now.Sub(c.track.lastUsed) < lockedFor:
		return Locked
	default:
		return Holdover
	}
}
