package discipline

import (
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/peers"
	"github.com/gnsstime/gnsstime/discipline/internal/selection"
	"github.com/gnsstime/gnsstime/internal/health"
)

// reason is the most pressing cause of not being locked.
func (c *Clock) reason() string {
	if c.snapshot.State == Locked {
		return ""
	}
	if causes := health.Causes(c.obstacles()); len(causes) > 0 {
		return causes[0].Message
	}
	if a := c.current(); a != nil && a.MaybeTrailing {
		return "testing which edge starts the pulse"
	}
	if c.cfg.Receiver.Device == config.DeviceNone {
		return "waiting for the peers' time"
	}
	return "waiting for the receiver's time"
}

// obstacles lists what keeps the clock from being locked to the receiver.
func (c *Clock) obstacles() []health.Warning {
	all := c.gnss.Obstacles()
	add := func(code health.Code, format string, args ...any) {
		all = append(all, health.Warnf(code, format, args...))
	}
	current, lead := c.current(), c.account(c.lead)
	var objections []health.Warning
	if current != nil {
		objections = c.objections(current)
	}
	if lead != nil && lead != current && !c.settled() && objections == nil {
		objections = c.objections(lead)
	}
	all = append(all, objections...)
	if lead != nil && c.calendar.UnsettledAt(lead.Time) {
		midnight, _ := c.calendar.MonthEnd()
		add(health.LeapUncertain, "there may have been a leap second before %s, so the time may be a second earlier or later", calendar.Day(midnight))
		return all
	}
	switch state := c.snapshot.State; {
	case state == Holdover:
		add(health.Holdover, "no usable measurement for %v", c.coasting().Round(time.Second))
	case state != Unsynchronised || objections != nil && !c.settled():
	case c.settled() && lead.Live:
		add(health.HoldoverExpired, "the error bound of %v is above clock.max_error", c.snapshot.Bound.Round(time.Microsecond))
	default:
		add(health.HoldoverExpired, "the clock has coasted for %v, too long to be trusted", c.coasting().Round(time.Second))
	}
	return all
}

// objections lists what speaks against an account.
func (c *Clock) objections(a *account.Account) (all []health.Warning) {
	v := c.choice.Verdict(a.ID)
	disagreement := func(other *account.Account) {
		code, text := health.PeersDisagree, c.contrast(a, other)
		switch other.Origin {
		case account.Host:
			code = health.HostDisagrees
		case a.Origin:
			if a.Disowned != 0 || a.MaybeTrailing {
				// It is set apart for what is said below, and need not have jumped.
				return
			}
			left := max(time.Duration(c.cfg.Clock.JumpWait)-v.Uncontested(a.Stood), 0)
			code, text = health.TimeJump, fmt.Sprintf("%s, and is not followed for another %v", text, left.Round(time.Second))
		}
		if !slices.ContainsFunc(all, func(w health.Warning) bool { return w.Code == code }) {
			all = append(all, health.Warnf(code, "%s", text))
		}
	}
	if against := c.account(v.Against); against != nil {
		disagreement(against)
	}
	for i := range c.accounts {
		if other := &c.accounts[i]; c.choice.Verdict(other.ID).Stands() && selection.Disagree(a, other) {
			disagreement(other)
		}
	}
	switch count, excess := c.gnss.CountConflict(); {
	case a.Origin != account.Receiver || !a.Current:
	case a.Disowned == account.Spoofed:
		all = append(all, health.Warnf(health.Spoofing, "the receiver flags spoofing, so its time is not used"))
	case v.Standing > account.Unproven || v.RuledOut && a.Disowned == 0:
	case a.MaybeTrailing && !v.EdgeConfirmed:
	case a.Disowned == account.FixUnstated:
		all = append(all, health.Warnf(health.UTCUnconfirmed, "the receiver says nothing of a fix, so its clock may be running free; turn on RMC or GGA, or list peers.servers"))
	case excess != 0:
		all = append(all, health.Warnf(health.LeapCountConflict, "the receiver counts %d leap seconds and the table %d, so its UTC is in doubt", count, count-excess))
	case a.Disowned == account.LacksCount:
		all = append(all, health.Warnf(health.UTCUnconfirmed, "the receiver says that it lacks the leap count, so its time is not yet UTC"))
	case !a.Ambiguous:
		left := max(time.Duration(c.cfg.Clock.UTCWait)-c.gnss.Waited(), 0)
		all = append(all, health.Warnf(health.UTCUnconfirmed, "nothing confirms that the receiver's time is UTC; %v more with a fix will", left.Round(time.Second)))
	}
	return all
}

// cautions lists what needs attention, though it stops nothing.
func (c *Clock) cautions() (all []health.Warning) {
	if t, known := c.calendar.Now(c.now); known {
		if e, ok := c.calendar.Schedule.Overruled(c.calendar.UTC(t)); ok {
			all = append(all, health.Warnf(health.LeapConflict, "a leap second is announced before %s that the table rules out", calendar.Day(e.Midnight)))
		}
	}
	for index, server := range c.cfg.Peers.Servers {
		usable := false
		for _, member := range c.peerStatus(index).Members {
			usable = usable || member.Vote != "" && member.Vote != VoteUnsynchronised && member.Vote != VoteVague
		}
		if !usable && c.peers.Due(c.now, peers.Slot(index, 0)) {
			all = append(all, health.Warnf(health.PeerUnreachable, "%s gives no usable time", server))
		}
	}
	return all
}
