package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Route is how a receiver's time was confirmed to be UTC. After a cold start it
// can be whole seconds out for 12.5 minutes, while the receiver claims a fix.
type Route string

const (
	byReceiver    Route = "receiver"
	bySystemClock Route = "system clock"
	byPeers       Route = "peers"
	byWait        Route = "wait"
	waived        Route = "waived"
)

// confirm looks for a route, or a better one, while the messages agree with the clock.
func (c *Clock) confirm() {
	if c.agreeing < enoughAgreeing {
		return
	}
	if c.confirmedBy == "" && c.now.Sub(c.track.lastUsed) < lockedFor && !c.peers.against {
		c.confirmedBy = c.route(pair{at: c.now, second: c.track.read(c.now)})
	} else if c.confirmedBy.weak() && c.receiverVouches() {
		c.confirmedBy = byReceiver
	}
}

// weak reports whether nothing but patience stands behind the route.
func (r Route) weak() bool { return r == byWait || r == waived }

// route returns what confirms that the receiver is right to read claim, if anything does.
func (c *Clock) route(claim pair) Route {
	switch witness := c.witness(claim); {
	case c.receiverVouches():
		return byReceiver
	case witness == byPeers, witness == bySystemClock && !c.countIsStale():
		return witness
	case c.cfg.Clock.UTCWait == 0:
		return waived
	case c.fix.unbroken(c.now) >= time.Duration(c.cfg.Clock.UTCWait) && !c.countIsStale():
		return byWait
	default:
		return ""
	}
}

func (c *Clock) receiverVouches() bool { return c.fix.vouches(c.now) && c.countConflict() == 0 }

// witness returns another clock that is within half a second of claim.
func (c *Clock) witness(claim pair) Route {
	// The system clock was read once, at the start; the oscillator has drifted since.
	const drift timebase.PPB = 50_000
	elapsed := time.Duration(claim.at)
	// On the continuous scale, since a leap may lie between.
	ahead := claim.second.sub(c.calendar.continuous(c.start.Wall, false)) - elapsed
	if c.messagesOnly() && ahead < 0 {
		// A message can be a second late, which puts a right claim further behind than that.
		ahead = min(ahead+time.Second/2-roughDelay, 0)
	}
	switch {
	case c.peerIsNear(claim):
		return byPeers
	case ahead.Abs() <= time.Second/2-time.Duration(drift.Over(elapsed)):
		return bySystemClock
	default:
		return ""
	}
}
