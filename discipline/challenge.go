package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// challenge is a receiver that insists on another time than the clock's.
type challenge struct {
	// offset is the receiver less the clock.
	offset      time.Duration
	since, seen timebase.Instant
	// moved says that the pulses have left the clock's seconds too.
	moved bool
}

func fraction(d time.Duration) time.Duration { return d - d.Round(time.Second) }

// claims reports whether a pulse at this offset is the challenger's. The clock's
// growing bound must not let in what was refused while the bound was small.
func (ch *challenge) claims(offset time.Duration) bool {
	return ch != nil && ch.moved && (offset-fraction(ch.offset)).Abs() < offset.Abs()
}

// consider weighs a candidate against the running clock, and reports whether it won.
func (c *Clock) consider(found candidate, last Verdict) bool {
	offset := found.last().second.sub(c.track.read(found.last().at))
	moved := !c.messagesOnly() && (fraction(offset).Abs() > c.gate() || c.challenge.claims(fraction(offset)))
	if !moved && (last == Used || last == backlogged) {
		return false
	}
	if c.confirmedBy == "" {
		c.lock(found)
		return true
	}
	if !moved && c.takeAsLeap(offset, found.last()) {
		return false
	}
	c.trackChallenge(offset, moved)
	route, because := c.concedes(found.last())
	if route == "" {
		return false
	}
	c.notef(EventJump, "following the receiver's jump of %v: %s", offset.Round(time.Microsecond), because)
	c.confirmedBy, c.mustStep = route, offset.Abs() > largestSlew
	c.lock(found)
	return true
}

func (c *Clock) trackChallenge(offset time.Duration, moved bool) {
	const lapse = 10 * time.Minute
	const drift timebase.PPB = 100_000
	tolerance := gateMargin
	if c.messagesOnly() {
		tolerance = time.Second
	}
	if ch := c.challenge; ch != nil {
		unseen := c.now.Sub(ch.seen)
		if unseen < lapse && (offset-ch.offset).Abs() <= tolerance+time.Duration(drift.Over(unseen)) {
			ch.offset, ch.seen = offset, c.now
			return
		}
	} else {
		c.notef(EventJump, "the receiver's time jumped by %v; holding over", offset.Round(time.Microsecond))
	}
	c.challenge = &challenge{offset: offset, since: c.now, seen: c.now, moved: moved}
}

// concedes returns the grounds, if any, for following the challenger, who reads claim.
func (c *Clock) concedes(claim pair) (Route, string) {
	ch := c.challenge
	forClaim, againstClaim := c.peersOn(claim)
	switch {
	case againstClaim:
		return "", ""
	case forClaim && c.peers.against:
		return byPeers, "the peers confirm it"
	case !ch.moved && c.confirmedBy.weak() && c.receiverVouches():
		return byReceiver, "it vouches for this time, and never did for the old one"
	case !ch.moved && ch.offset > 0 && c.messages.run.wholeSinceLock:
		return c.confirmedBy, "no second was skipped, so the line was behind when the clock was set"
	case c.now.Sub(ch.since) >= time.Duration(c.cfg.Clock.JumpWait):
		return c.route(claim), "it has lasted for clock.jump_wait"
	default:
		return "", ""
	}
}

func (c *Clock) endChallenge() {
	if c.challenge != nil {
		c.challenge = nil
		c.notef(EventJump, "the receiver agrees with the clock again")
	}
}
