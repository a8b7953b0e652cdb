package gnss

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Obstacles lists what is wrong with the inputs.
func (s *Source) Obstacles() []health.Warning {
	const patience = 5 * time.Second
	// Nothing is missing before it has had time to come.
	missing := func(last timebase.Instant) bool { return s.now.Sub(last) > patience && time.Duration(s.now) > patience }
	var all []health.Warning
	add := func(code health.Code, format string, args ...any) {
		w := health.Warnf(code, format, args...)
		if s.remote {
			w.Remedy = code.RemoteRemedy()
		}
		all = append(all, w)
	}
	h, run := s.current, &s.messages.run
	live := h != nil && h.live(s.now)
	switch {
	case live && run.agreed() && run.behind && s.lateBy() > time.Second:
		add(health.LineFull, "the receiver's messages are %v behind", s.lateBy().Round(100*time.Millisecond))
	case live && s.remote && h.maybeLate && h.standing < account.Established:
		add(health.LineFull, "%s", networkIsBehind)
	case live && h.standing < account.Established && s.now < max(h.lateUntil, h.contestedUntil):
		add(health.TimeJump, "the receiver has left its earlier time, and is not followed for another %v", max(h.lateUntil, h.contestedUntil).Sub(s.now).Round(time.Second))
	case live && h.maybeLate && h.standing < account.Established:
		add(health.LineFull, "the receiver's messages may be whole seconds late, and no other clock tells")
	case live && h.open:
		all = append(all, health.Warnf(health.UTCUnconfirmed, "the receiver's only time message may name the next pulse or the last").
			WithRemedy("Turn on RMC or NAV-TIMEUTC in the receiver; or list peers.servers and reload gnsstime."))
	case live && (!h.isRough() || !s.usesPulses):
	case s.pulseAlone && missing(s.edges.last):
	case missing(s.fix.heardAt) && !s.pulseAlone:
		add(health.NoTimeMessages, "the receiver sends no time messages")
	case s.fix.lost:
		add(health.NoFix, "the receiver has no fix")
	case s.obstacle == lineIsBehind, s.obstacle == networkIsBehind:
		add(health.LineFull, "%s", s.obstacle)
	case s.obstacle != none && (s.pulsedAt == account.Never && s.usesPulses || h == nil || s.now.Sub(h.lastUsed()) > window):
		add(health.Unpaired, "%s", s.obstacle)
	}
	// A server without a receiver may well have no pulse either.
	optional := s.pulseAlone && s.cfg.PPS.Source == config.SourceAuto && s.edges.last == account.Never
	if s.usesPulses && missing(s.edges.last) && !optional {
		add(health.NoPulses, "no pulses arrive")
	}
	return all
}

// lateBy is the delay of the last message.
func (s *Source) lateBy() time.Duration {
	last := s.messages.run.last
	return s.current.read(last.arrived).Sub(last.time)
}
