package gnss

import (
	"fmt"
	"math"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
)

const (
	maxHypotheses = 4
	// idleAfter is how long a hypothesis goes unmeasured before the receiver is heard without it.
	idleAfter = 2500 * time.Millisecond
	// A jump of the pulses by less than smallJump may be a fault of the oscillator's counter.
	smallJump = 128 * time.Millisecond
)

// pairAfresh pairs pulses and messages without the help of the current hypothesis, when there is
// none or it lacks pulses. last is the verdict on the last message. It reports whether the time changed.
func (s *Source) pairAfresh(last Verdict) bool {
	h, named := s.current, s.messages.run.last.time.Floor()
	content := h != nil && !h.maybeLate && (s.now.Sub(h.fine.lastUsed) < idleAfter || !s.usesPulses && s.now.Sub(h.rough.at) < idleAfter)
	if content || named == s.lastTried {
		return false
	}
	s.lastTried = named
	found, maybeLate := s.pair()
	found = s.sinceMove(found)
	switch {
	case found == nil:
		return false
	case h == nil, last != Used && last != backlogged, s.moved(h, found):
	case found.hasPulses() && !h.hasPulses && last == Used:
		// The pulse has come.
	default:
		h.maybeLate = h.maybeLate && (maybeLate || !s.fits(h, found) || s.now < h.lateUntil)
		return false
	}
	if maybeLate && h != nil && h.standing > account.Unproven {
		if last != Used || offsetOf(found, h).Abs() >= time.Second/2 {
			return false
		}
		// The messages are in time for a second that is credible.
		maybeLate = false
	}
	s.follow(found, maybeLate)
	return true
}

// sinceMove cuts off the pairs from before the pulses moved. It returns nil until enough are left:
// stray edges can carry on a train that has ended, and wander from it.
func (s *Source) sinceMove(found candidate) candidate {
	if found == nil || s.current == nil || !s.moved(s.current, found) {
		return found
	}
	first := len(found) - 1
	for first > 0 && s.moved(s.current, found[:first]) {
		first--
	}
	if first > 0 && (s.noisy() || len(found)-first < cleanPairs) {
		return nil
	}
	return found[first:]
}

// offsetOf is the time by found less the time by h.
func offsetOf(found candidate, h *hypothesis) time.Duration {
	p := found.last()
	if p.edge == nil {
		return p.second.Add(h.rough.delay).Sub(h.read(p.at))
	}
	return p.second.Sub(h.read(p.at))
}

// moved reports whether the pulses have left h's seconds.
func (s *Source) moved(h *hypothesis, found candidate) bool {
	return h.hasPulses && found.hasPulses() && calendar.Fraction(offsetOf(found, h)).Abs() > h.gate(s.now)
}

// fits reports whether found is h's time.
func (s *Source) fits(h *hypothesis, found candidate) bool {
	if found.hasPulses() && offsetOf(found, h).Abs() > h.gate(s.now) {
		return false
	}
	return found.hasPulses() && h.hasPulses || s.compare(h, s.messages.run.last) == Used
}

// seenToMove reports whether the current hypothesis has seen the pulses of found move away
// from h's. The bound of a long holdover must not let such a move in.
func (s *Source) seenToMove(found candidate, h *hypothesis) bool {
	now := s.current
	if now == nil || now == h || !h.hasPulses || !now.hasPulses || !found.hasPulses() {
		return false
	}
	if !s.moved(now, found) {
		return now.restsOnPulses() && !h.moved
	}
	return calendar.Fraction(now.read(s.now).Sub(h.read(s.now))).Abs()+now.gate(s.now) < offsetOf(found, h).Abs()
}

// prefers reports whether found is to be taken for the later of two hypotheses that it may fit.
// Messages name only the second: within one, a return to the earlier would withdraw the later for no reason.
func (s *Source) prefers(found candidate, later, earlier *hypothesis) bool {
	if !found.hasPulses() && later.read(s.now).Sub(earlier.read(s.now)).Abs() < time.Second/2 {
		return true
	}
	return offsetOf(found, later).Abs() < offsetOf(found, earlier).Abs()
}

// follow makes the time that was found the current hypothesis.
func (s *Source) follow(found candidate, maybeLate bool) {
	var same *hypothesis
	for _, h := range s.hypotheses {
		// The receiver is not taken to have moved while what it says still fits.
		closer := same == nil || h == s.current || same != s.current && s.prefers(found, h, same)
		if h.disowned == s.word.disowned && s.fits(h, found) && !s.seenToMove(found, h) && closer {
			same = h
		}
	}
	run, h := &s.messages.run, s.current
	switch {
	case same != nil && (same.hasPulses || !found.hasPulses()):
		s.returnTo(same)
	case same != nil:
		s.returnTo(same)
		s.replace(same, found)
	case h != nil && run.wholeSinceLock && offsetOf(found, h) > 0 && !s.moved(h, found) && h.hasPulses == found.hasPulses():
		s.observer.Jumped(fmt.Sprintf("the messages have become %v prompter and skipped no second, so the line was behind before",
			offsetOf(found, h).Round(time.Second)))
		if !s.mayLagEarlier(found) {
			h.lateUntil = 0
		}
		s.replace(h, found)
		s.drift.interrupt()
	default:
		s.jump(found, maybeLate)
	}
	s.agreeing, s.slipped = enoughAgreeing, false
	run.agree()
	run.wholeSinceLock, run.wholeSinceAgreed = same == nil, true
	s.takePairs(found)
}

// replace is for a receiver that is now understood better: its pulse has come, or its line has
// caught up. Its own evidence stands, and what other origins made of the old time must be weighed anew.
func (s *Source) replace(old *hypothesis, found candidate) {
	h := s.start(found, old)
	h.evidence = old.evidence
	s.add(h)
	s.drop(func(h *hypothesis) bool { return h == old })
}

// takePairs gives the current hypothesis the pulses that it has not had.
func (s *Source) takePairs(found candidate) {
	h := s.current
	fresh := h.fine.lastSecond == 0
	for _, p := range found {
		// After a gap, readmit decides.
		if p.edge != nil && (fresh || p.second > h.fine.lastSecond && p.at.Sub(h.fine.Followed) <= edgeWait) {
			p.edge.second, p.edge.vouched = p.second, true
			s.use(p.edge)
		}
	}
}

// start returns a hypothesis for found, with what before has learnt of the oscillator. before may be nil.
func (s *Source) start(found candidate, before *hypothesis) *hypothesis {
	h := &hypothesis{servo: *s.BestServo(), hasPulses: found.hasPulses(), fine: fineTrack{lastUsed: account.Never}, open: s.open, edge: s.edge}
	if before != nil && before.hasPulses && h.hasPulses && !s.moved(before, found) && found[0].at.Sub(before.fine.Followed) <= edgeWait {
		// Only the seconds' names have changed.
		h.servo, h.fine, h.edge = before.servo, before.fine, before.edge
		h.shift(offsetOf(found, before).Round(time.Second))
	} else {
		h.servo.Restart()
		h.fine.base = found[0].second - calendar.Time(found[0].at)
	}
	s.startRough(h, found)
	return h
}

// jump starts a hypothesis for a time that the receiver has not told before.
func (s *Source) jump(found candidate, maybeLate bool) {
	before := s.current
	h := s.start(found, before)
	slipped := s.slipped || s.mayLagEarlier(found)
	h.disowned, h.maybeLate, h.toldAt = s.word.disowned, maybeLate || slipped, s.now
	if slipped {
		h.lateUntil = s.now.Add(time.Duration(s.cfg.Clock.JumpWait))
	}
	for _, earlier := range s.hypotheses {
		if earlier.standing > account.Unproven || earlier.id == s.naming.of {
			h.moved = h.moved || s.moved(earlier, found) || s.seenToMove(found, earlier)
			h.maybeOscillator = h.maybeOscillator || h.disowned == 0 && s.mayBeOscillator(found, earlier)
		}
	}
	if before != nil && before.standing > account.Unproven {
		s.observer.Jumped(fmt.Sprintf("the receiver's time jumped by %v", offsetOf(found, before).Round(time.Microsecond)))
	}
	s.add(h)
	s.drift.interrupt()
	// The wait is for one correction, of the leap count. It proves nothing of a time that came otherwise, or later.
	if before != nil {
		offset := offsetOf(found, before)
		corrected := offset < 0 && offset > -calendar.LargestCountError && !s.moved(before, found) && !before.waitedOut
		if offset.Abs() >= time.Second/2 && !corrected {
			s.fix.waited = s.now.Sub(found[0].at)
		}
	}
}

// mayBeOscillator reports whether the oscillator, and not the receiver, can have made the jump from h to found.
func (s *Source) mayBeOscillator(found candidate, h *hypothesis) bool {
	offset := offsetOf(found, h)
	if s.VirtualMachine && (offset > 0 || s.pulseAlone) {
		// A guest's oscillator stands still while it is paused.
		return true
	}
	if !s.moved(h, found) || offset.Abs() >= smallJump {
		return false
	}
	// The oscillator would have moved the messages too.
	shortest, longest := time.Duration(math.MaxInt64), time.Duration(0)
	for _, m := range s.messages.recent {
		if m.arrived >= found[0].at {
			delay := h.fine.read(m.arrived).Sub(m.time)
			shortest, longest = min(shortest, delay), max(longest, delay)
		}
	}
	return (shortest-h.rough.delay).Abs() > offset.Abs()/4 || longest-shortest > offset.Abs()/2
}

// add makes h the current hypothesis, under a new name.
func (s *Source) add(h *hypothesis) {
	s.serial++
	h.id, h.since, h.standing = account.ID{Origin: account.Receiver, Serial: s.serial}, s.now, account.Unproven
	if s.current != nil {
		s.current.waited = s.fix.waited
	}
	s.hypotheses, s.current = append(s.hypotheses, h), h
	if len(s.hypotheses) > maxHypotheses {
		weakest := s.weakest()
		s.drop(func(h *hypothesis) bool { return h == weakest })
	}
	if h.fine.lastSecond == 0 {
		// Until takePairs has given the servo its pulses, the base is the estimate.
		h.fine.Estimate, h.fine.asOf = servo.Estimate{}, s.now
	}
	s.renumber()
	s.supersede()
}

// supersede notes which seconds the receiver has taken back, by naming another.
func (s *Source) supersede() {
	for _, h := range s.hypotheses {
		if s.current.disowned == 0 {
			h.superseded = h.read(s.now).Sub(s.current.read(s.now)).Abs() >= time.Second/2
		}
	}
}

// twin returns an earlier hypothesis for the same time as h, which the receiver did not disown; nil if there is none.
func (s *Source) twin(h *hypothesis) *hypothesis {
	for _, other := range s.hypotheses {
		apart := other.read(s.now).Sub(h.read(s.now)).Abs()
		if other != h && other.disowned == 0 && other.hasPulses == h.hasPulses && apart <= min(other.gate(s.now), time.Second/2) {
			return other
		}
	}
	return nil
}

// returnTo makes h current again. If h had standing, the receiver has thereby withdrawn what it said since.
func (s *Source) returnTo(h *hypothesis) {
	if h == s.current {
		return
	}
	withdraws := h.standing > account.Unproven || h.waitedOut
	if withdraws {
		s.observer.Jumped("the receiver agrees with its earlier time again")
	}
	if s.current != nil {
		s.current.waited = s.fix.waited
	}
	s.current, s.fix.waited = h, h.waited
	s.messages.run.wholeSinceLock = false
	s.drop(func(later *hypothesis) bool {
		return withdraws && later.since > h.since && later.standing < account.Established
	})
	s.drift.interrupt()
	s.renumber()
	s.supersede()
}
