package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
)

// reason is the most pressing cause of not being locked.
func (c *Clock) reason() string {
	if c.output.State == Locked {
		return ""
	}
	if causes := health.Causes(c.obstacles()); len(causes) > 0 {
		return causes[0].Message
	}
	return "waiting for the receiver's time"
}

func (c *Clock) warnings() []health.Warning {
	all := c.obstacles()
	if c.output.State == Locked && c.messages.run.agreed() && c.messages.run.behind && c.lateBy() > time.Second {
		all = append(all, health.Warnf(health.LineFull, "the receiver's messages are %v behind", c.lateBy().Round(100*time.Millisecond)))
	}
	if !c.numbered {
		return all
	}
	k, t := &c.calendar, c.track.read(c.now)
	if k.inDoubt(t) && !k.contradicted {
		all = append(all, health.Warnf(health.LeapUncertain, "there may have been a leap second before %s, so the bound is a second wider", day(k.monthEnd)))
	}
	if e, ok := k.schedule.Overruled(k.utc(t)); ok {
		all = append(all, health.Warnf(health.LeapConflict, "the receiver announces a leap second before %s that the table rules out", day(e.Midnight)))
	}
	for i, r := range c.peers.latest {
		if !c.peers.fresh(c.now, r) && time.Duration(c.now) > c.peers.memory {
			all = append(all, health.Warnf(health.PeerUnreachable, "%s gives no usable time", c.cfg.Peers.Servers[i]))
		}
	}
	return all
}

// lateBy is the delay of the last message.
func (c *Clock) lateBy() time.Duration {
	last := c.messages.run.last
	return c.track.read(last.arrived).sub(last.time)
}

// obstacles lists what keeps the clock from being locked.
func (c *Clock) obstacles() []health.Warning {
	if c.output.State == Locked {
		return nil
	}
	all := c.inputObstacles()
	add := func(code health.Code, format string, args ...any) {
		all = append(all, health.Warnf(code, format, args...))
	}
	if ch := c.challenge; ch != nil {
		left := max(time.Duration(c.cfg.Clock.JumpWait)-c.now.Sub(ch.since), 0)
		add(health.TimeJump, "the receiver's time jumped by %v, and is not followed for another %v", ch.offset.Round(time.Microsecond), left.Round(time.Second))
	}
	switch {
	case c.peers.against:
		add(health.PeersDisagree, "most of the peers contradict this clock")
	case c.calendar.contradicted:
		add(health.LeapUncertain, "the receiver hints at a leap second before %s that was not announced", day(c.calendar.monthEnd))
	case c.numbered && c.confirmedBy == "":
		all = append(all, c.unconfirmed())
	case c.output.State == Unsynchronised && c.now.Sub(c.track.lastUsed) < lockedFor:
		add(health.HoldoverExpired, "the error bound of %v is above clock.max_error", c.output.Bound.Round(time.Microsecond))
	case c.output.State == Unsynchronised:
		add(health.HoldoverExpired, "the clock has coasted for %v, too long to be trusted", c.now.Sub(c.track.lastUsed).Round(time.Second))
	case c.output.State == Holdover:
		add(health.Holdover, "no usable measurement for %v", c.now.Sub(c.track.lastUsed).Round(time.Second))
	}
	return all
}

func (c *Clock) inputObstacles() []health.Warning {
	const patience = 5 * time.Second
	// Nothing is missing before it has had time to come.
	missing := func(since time.Duration) bool { return since > patience && time.Duration(c.now) > patience }
	var all []health.Warning
	switch {
	case missing(c.now.Sub(c.fix.heardAt)):
		all = append(all, health.Warnf(health.NoTimeMessages, "the receiver sends no time messages"))
	case c.fix.lost:
		all = append(all, health.Warnf(health.NoFix, "the receiver has no fix"))
	case c.obstacle == lineIsBehind:
		all = append(all, health.Warnf(health.LineFull, "%s", c.obstacle))
	case c.obstacle != none && (!c.numbered || c.now.Sub(c.track.lastUsed) > window):
		all = append(all, health.Warnf(health.Unpaired, "%s", c.obstacle))
	}
	if !c.messagesOnly() && missing(c.now.Sub(c.edges.last)) {
		all = append(all, health.Warnf(health.NoPulses, "no pulses arrive"))
	}
	return all
}

func (c *Clock) unconfirmed() health.Warning {
	left := time.Duration(c.cfg.Clock.UTCWait) - c.fix.unbroken(c.now)
	switch conflict := c.countConflict(); {
	case conflict != 0:
		return health.Warnf(health.LeapCountConflict, "the receiver counts %d leap seconds and the table %d, so its UTC is in doubt", c.calendar.count, c.calendar.count-conflict)
	case c.agreeing == 0 && c.lateBy() > time.Second:
		return health.Warnf(health.LineFull, "UTC cannot be confirmed while the messages are %v behind", c.lateBy().Round(100*time.Millisecond))
	default:
		return health.Warnf(health.UTCUnconfirmed, "nothing confirms that the receiver's time is UTC; %v more of unbroken fix will", max(left, 0).Round(time.Second))
	}
}
