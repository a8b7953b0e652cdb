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

// confirm is called for each message that agrees with the clock.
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
	conflict, witness := c.countConflict(), c.witness(claim)
	switch {
	case c.receiverVouches():
		return byReceiver
	case witness == byPeers, witness == bySystemClock && conflict >= 0:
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
	apart := c.calendar.utc(claim.second).Sub(c.start.Wall.Add(elapsed)).Abs()
	switch {
	case c.peerIsNear(claim):
		return byPeers
	case apart <= time.Second/2-time.Duration(drift.Over(elapsed)):
		return bySystemClock
	default:
		return ""
	}
}
