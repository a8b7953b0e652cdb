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
	since := run.promptest.arrived.Sub(p.at)
	if slack := gateMargin + time.Duration(account.WorstRate.Over(since.Abs())); p.edge != nil && since+slack < run.promptest.time.Sub(p.second) {
		// By this pair, the promptest message would have come before the time that it names.
		return true
	}
	least, most := run.last.lead(), run.last.lead()
	for _, m := range s.messages.recent {
		if m.arrived >= run.began {
			least, most = min(least, m.lead()), max(most, m.lead())
		}
	}
	watched := s.now.Sub(run.began)
	// A delay that shrinks is a backlog that drains.
	return watched < calmWatch || watched < unevenWatch && most-least > calmScatter || s.messages.trend() < 0
}

// mayLagEarlier reports whether found may be an earlier hypothesis's time, held back by a network that has become slower.
// That is the reading unless the receiver has since named a second twice, or given another sign that its time may have moved.
func (s *Source) mayLagEarlier(found candidate) bool {
	signAt := max(s.messages.wentBackAt, s.messages.hintedAt)
	return s.remote && slices.ContainsFunc(s.hypotheses, func(h *hypothesis) bool {
		behind := -offsetOf(found, h)
		mayBeLeap := behind.Round(time.Second) == time.Second && s.calendar.MayHaveLeapt(h.read(s.now))
		return behind >= time.Second/2 && behind < longestBacklog && h.disowned == 0 && h.toldAt.Sub(signAt) > together && !mayBeLeap
	})
}

// catchUp ends a hypothesis of messages alone that began as a late copy of an earlier one. It has taken in
// the prompter messages as they came, and would stay that one's rival though they now tell the same time.
func (s *Source) catchUp(m message) {
	h := s.current
	if !s.remote || h == nil || h.hasPulses || h.disowned != 0 || h.standing == account.Established {
		return
	}
	if twin := s.twin(h); twin != nil && twin.since < h.since && s.compare(twin, m) == Used {
		s.returnTo(twin)
	}
}

// slipPatience is how long messages may stay behind before that is taken for a jump back.
// Congestion, or without a pulse mere jitter, keeps a network's behind for many in a row.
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
