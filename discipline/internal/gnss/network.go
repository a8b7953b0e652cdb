package gnss

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
)

// A network holds messages back as a full line does, but the pace of the bytes does not show it. What shows is that its
// queues come and go. So messages that cross one count as maybe late until they have been watched for long enough to see it idle.

const (
	// A run is watched for calmWatch if its delays stay within calmScatter of each other, and otherwise for unevenWatch.
	calmWatch, unevenWatch = 8 * time.Second, 30 * time.Second
	calmScatter            = 100 * time.Millisecond
)

// networkMayLag reports whether the network may have held back all the messages that give this pair.
func (s *Source) networkMayLag(p pair) bool {
	if h := s.current; !s.remote || h != nil && !h.maybeLate && h.standing > account.Unproven {
		// Against a time that stands, the messages are heard at once: it may be the late one.
		return false
	}
	run := &s.messages.run
	least, most := run.last.lead(), run.last.lead()
	for _, m := range s.messages.recent {
		if m.arrived < run.began {
			continue
		}
		if p.edge != nil && m.arrived.Sub(p.at)+gateMargin < m.time.Sub(p.second) {
			// By this pair, it would have come before the time that it names.
			return true
		}
		least, most = min(least, m.lead()), max(most, m.lead())
	}
	watched := s.now.Sub(run.began)
	// A delay that shrinks is a backlog that drains.
	return watched < calmWatch || watched < unevenWatch && most-least > calmScatter || s.messages.trend() < 0
}

// mayLagEarlier reports whether found may be an earlier hypothesis's time, held back by a network that has become slower.
// Messages can be lost or late there, but only the receiver names a second twice.
func (s *Source) mayLagEarlier(found candidate) bool {
	return s.remote && slices.ContainsFunc(s.hypotheses, func(h *hypothesis) bool {
		behind := -offsetOf(found, h)
		return behind >= time.Second/2 && behind < longestBacklog && h.disowned == 0 && s.messages.wentBackAt < h.toldAt
	})
}

// caughtUpWith reports whether the current hypothesis was only a late h, whose time found is again.
// Messages alone can fit both, as their bound is so wide.
func (s *Source) caughtUpWith(h *hypothesis, found candidate) bool {
	late := s.current
	return s.remote && late != nil && h != late && late.maybeLate && late.standing < account.Established &&
		h.disowned == s.word.disowned && s.fits(h, found)
}

// slipPatience is how long messages may stay behind before that is taken for a jump back.
func (s *Source) slipPatience() time.Duration {
	if s.remote {
		return unevenWatch
	}
	return together
}

// noteOvertaking doubts the current hypothesis if m is too early for it, yet names the second after one that agreed.
// The receiver has then not jumped, so those that agreed were late.
func (s *Source) noteOvertaking(m message, verdict Verdict) {
	if h := s.current; s.remote && verdict == tooEarly && !m.skips && s.agreeing > 0 && h.standing < account.Established {
		h.maybeLate, h.lateUntil = true, s.now.Add(time.Duration(s.cfg.Clock.JumpWait))
	}
}
