package gnss

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Judgements are the rejections that Judge can give.
var Judgements = [...]Verdict{unpaired, offTime, noFix}

// coverage is the span whose pulses the valid messages of one hypothesis have vouched for.
type coverage struct {
	of            account.ID
	from, through timebase.Instant
}

// cover notes that a valid message has named the second through.
func (s *Source) cover(through calendar.Time, fixWasLost bool) {
	c, pulse := &s.covered, s.now.Add(through.Sub(s.current.read(s.now)))
	if fixWasLost || c.of != s.current.id {
		c.of, c.from = s.current.id, pulse.Add(-time.Second/2)
	}
	c.through = pulse.Add(time.Second / 2)
}

// Judge gives its verdict on the receiver's pulse as another clock stamped it, at the instant at to within
// slack. Used means that it marks a second of the leading account. Unless decided, ask again later.
func (s *Source) Judge(at timebase.Instant, slack time.Duration) (verdict Verdict, decided bool) {
	h, c := s.current, &s.covered
	leads := h != nil && !h.isRough() && !h.unlabelled && (s.lead == h.id || s.lead == Named && s.naming.of == h.id)
	if leads && c.of == h.id && at <= c.through {
		switch t := h.fine.read(at); {
		case at < c.from:
			return unpaired, true
		case t.Sub(t.Round()).Abs() > h.gate(s.now)+slack:
			return offTime, true
		}
		return Used, true
	}
	if s.fix.lostAt(at) {
		verdict = noFix
	} else {
		verdict = unpaired
	}
	return verdict, s.now.Sub(at) > edgeWait
}
