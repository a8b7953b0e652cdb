package gnss

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// longestBacklog is the most that a line can fall behind and still vouch for pulses.
const longestBacklog = 30 * time.Second

// Message takes a decoded frame, and reports whether that can have changed an account.
func (s *Source) Message(m *report.Message) (news bool) {
	s.fix.note(s.now, m)
	s.word.note(s.now, m)
	if m.Time != nil {
		verdict := s.timeMessage(m)
		s.messageTally[verdict]++
		news = verdict != noFix && (verdict != redundant || m.Time.Assurance == report.Confirmed)
	}
	// The time may move while the fix is lost. ZDA does not count: a stall alone can make it void.
	if s.fix.lost && (m.Fix != nil && m.Fix.Mode == report.NoFix || m.Time != nil && m.Time.Rank > report.RankZDA) {
		s.messages.hint(s.now)
	}
	if m.Leap != nil {
		s.leapMessage(*m.Leap)
	}
	return news
}

func (s *Source) timeMessage(frame *report.Message) Verdict {
	said, began := frame.Time, frame.Time.Began
	// A kind of message that names now the next pulse and now the last repeats itself without a jump.
	repeated := (!said.MayNameNext || s.current == nil || s.current.open) && s.messages.repeats(frame)
	if repeated {
		// The epoch of this name that began earlier was another one.
		began = frame.Arrived
	}
	if verdict := s.fix.admit(s.now, frame.Name, said); verdict != Used {
		return verdict
	}
	// Whole eras of receiver.time_offset bear on the date, and the rest runs through leap seconds.
	offset := time.Duration(s.cfg.Receiver.TimeOffset)
	eras := offset.Round(calendar.Era)
	utc := leap.Resolve(said.UTC.Add(eras), said.ShortYear, s.Floor)
	if said.HasLeapCount {
		s.hearCount(said.LeapCount)
	}
	if said.InLeap || said.Assurance == report.Confirmed && s.fix.assured == 1 {
		s.messages.hint(s.now)
	}
	if said.InLeap && s.leads() {
		s.calendar.SawInsertion(utc, s.current.read(began).Add(eras-offset), -s.current.gate(s.now), longestBacklog)
	}
	named := s.calendar.FromUTC(utc, said.InLeap)
	if said.LeapCountAssumed {
		named = s.calendar.FromGPS(utc, said.LeapCount)
	}
	named = s.resolve(said, named.Add(offset-eras), began)
	m, isNew := s.messages.add(named, began, repeated)
	s.heedWord()
	if !isNew {
		// It may be the only kind that vouches for the epoch.
		s.confirm()
		return redundant
	}
	fixWasLost := s.fix.takeLoss()
	verdict := unpaired
	if s.current != nil {
		verdict = s.judge(m)
		if verdict == backlogged && s.slipIsJump(m) {
			m = s.messages.restart()
			verdict = s.judge(m)
		}
		s.noteOvertaking(m, verdict)
		s.act(m, verdict, fixWasLost)
	}
	if s.pairAfresh(verdict) {
		verdict = Used
	}
	s.catchUp(m)
	s.confirm()
	s.takeAsLeap()
	if verdict == backlogged && !s.current.isRough() {
		return Used
	}
	return verdict
}

// compare says whether a message is early, in time or late for a hypothesis.
func (s *Source) compare(h *hypothesis, m message) Verdict {
	if h.isRough() {
		return h.rough.judge(m, h == s.current && s.messages.run.wholeSinceAgreed)
	}
	switch delay, slack := h.fine.read(m.arrived).Sub(m.time), h.gate(s.now); {
	case delay < -slack:
		return tooEarly
	case delay < time.Second+slack:
		return Used
	default:
		return tooLate
	}
}

// judge compares a message with the current hypothesis.
func (s *Source) judge(m message) Verdict {
	h := s.current
	verdict := s.compare(h, m)
	if verdict == tooLate && h.read(m.arrived).Sub(m.time) < longestBacklog && (s.messages.run.agreed() || !h.isRough() && s.lineFull()) {
		return backlogged
	}
	return verdict
}

// slipIsJump reports whether a backlog that began abruptly is to be paired afresh, as a jump back.
// The messages alone cannot tell. Where nothing else does either, both times are offered.
func (s *Source) slipIsJump(m message) bool {
	run, h := &s.messages.run, s.current
	if run.slippedAt == 0 || !run.agreed() {
		return false
	}
	lasted := s.now.Sub(run.slippedAt)
	_, leapShows := s.calendar.MonthEnd()
	// An inserted second would show in the first message after it.
	afterMonthEnd := h.read(run.slippedAt).Sub(leapShows)
	switch {
	case s.messages.hintedAt.Sub(run.slippedAt).Abs() < together:
		return true
	case s.leads() && s.calendar.Unsettled() && afterMonthEnd > 0 && afterMonthEnd < longestSilence:
		return lasted > calendar.Grace
	case lasted < s.slipPatience() || h.standing == account.Established:
		return false
	}
	fitsEarlier := slices.ContainsFunc(s.hypotheses, func(earlier *hypothesis) bool { return earlier != h && s.compare(earlier, m) == Used })
	// A network may slow down by just a second, while a time that is vouched for has no correction to come.
	s.slipped = fitsEarlier || run.slippedWhole && (!s.remote || !h.vouched) || h.standing == account.Unproven
	return s.slipped
}

func (s *Source) act(m message, verdict Verdict, fixWasLost bool) {
	run, h := &s.messages.run, s.current
	if m.skips {
		h.rough.skip(m.arrived)
	}
	switch verdict {
	case Used:
		s.agreeing, s.slipped = s.agreeing+1, false
		run.agree()
		run.wholeSinceAgreed = run.wholeSinceAgreed || s.agreeing >= enoughAgreeing
		s.settleMonthEnd(m.time)
	case backlogged:
		if s.agreeing++; !run.smoothSince(run.agreedAt) {
			s.agreeing = 0
		}
		if _, leapShows := s.calendar.MonthEnd(); run.smoothSince(leapShows - calendar.Second) {
			s.settleMonthEnd(m.time)
		}
		run.lag()
	default:
		if s.agreeing = 0; s.leads() {
			s.calendar.Dispute(m.time, h.read(s.now))
		}
		return
	}
	h.tell(s.now)
	if h.hasPulses {
		s.vouch(m.time.Floor(), fixWasLost)
	}
	if verdict == Used && m.steady {
		s.measureRoughly(m)
	}
}

// Traffic says that one read of the serial port returned so many bytes.
func (s *Source) Traffic(bytes int) { s.line.add(s.now, bytes) }

func (s *Source) lineFull() bool { return s.line.full(s.now, s.messages.interval) }

// sinceMessage is the time by the last message, if that is recent.
func (s *Source) sinceMessage() (utc timebase.UnixNano, ok bool) {
	recent := s.messages.recent
	if len(recent) == 0 {
		return 0, false
	}
	last := recent[len(recent)-1]
	age := s.now.Sub(last.arrived)
	return s.calendar.UTC(last.time.Add(age)), age < window
}
