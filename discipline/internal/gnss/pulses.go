package gnss

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// debounce is the time after an edge in which another is ringing.
	debounce = 200 * time.Microsecond
	// Of two edges within longestStrayGap, one is not the pulse.
	longestStrayGap = 900 * time.Millisecond
	// edgeWait is how long an edge waits for a message to vouch for it.
	edgeWait = 10 * time.Second
	// window is how far back pairing looks, at no more than maxEdges edges.
	window   = 16 * time.Second
	maxEdges = 512
	// gateMargin widens the error bound into the gate for pulses. Within it the servo judges.
	gateMargin = 2 * time.Millisecond
	// PolledAllowance is for a USB adapter, which reports the line once in a 1 ms frame at best.
	PolledAllowance = 2 * time.Millisecond
)

// Pulse is one edge, its delay already removed.
type Pulse struct {
	At timebase.Instant
	// Late is the receiver's own estimate of how late the edge was, in nanoseconds.
	Late float64
	// Allowance covers the constant latency of its stamp.
	Allowance time.Duration
	// Stamp and System only come back in the Decision.
	Stamp  string
	System timebase.UnixNano
}

// Decision is the fate of one pulse.
type Decision struct {
	Pulse   Pulse
	Verdict Verdict
	// Second is the nearest one by the receiver's current account; 0 if it has none.
	Second calendar.Time
	// Leads says that the account which took the pulse is the one that the output follows.
	Leads bool
}

type edge struct {
	Pulse
	// second is the one that the edge marks, by the current hypothesis; 0 while that cannot tell.
	second calendar.Time
	// vouched says that a valid message has covered second.
	vouched bool
	decided bool
}

type edgeWindow struct {
	recent          []edge
	last, lastStray timebase.Instant
}

// Pulse takes an edge.
func (s *Source) Pulse(p Pulse) {
	fresh := edge{Pulse: p}
	gap := p.At.Sub(s.edges.last)
	switch age := s.now.Sub(p.At); {
	case age > edgeWait || age < -time.Second || gap < 0:
		s.decide(&fresh, stale)
		return
	case s.edge == EdgeTrailing:
		s.edges.last = p.At
		s.decide(&fresh, trailing)
		return
	case gap < debounce:
		s.decide(&fresh, ringing)
		return
	case gap > longestEcho && gap < longestStrayGap:
		s.edges.lastStray = p.At
	}
	s.edges.last = p.At
	if len(s.edges.recent) == maxEdges {
		s.decide(&s.edges.recent[0], flood)
		s.edges.recent = s.edges.recent[1:]
	}
	if s.numbers() && !s.number(&fresh) {
		s.decide(&fresh, offTime)
	}
	s.edges.recent = append(s.edges.recent, fresh)
}

// noisy reports whether edges have lately come between the seconds.
func (s *Source) noisy() bool { return s.now.Sub(s.edges.lastStray) < window }

// numbers reports whether the current hypothesis can tell which second a pulse marks.
func (s *Source) numbers() bool { return s.current != nil && s.current.hasPulses }

// number gives e the nearest second, and reports whether e is close enough to mark it.
func (s *Source) number(e *edge) bool {
	e.second = s.current.fine.read(e.At).Round()
	return s.offset(e).Abs() <= s.current.gate(s.now)
}

// offset is the time by e less the time by the current hypothesis.
func (s *Source) offset(e *edge) time.Duration { return e.second.Sub(s.current.fine.read(e.At)) }

// renumber gives the edges that still wait their seconds by a new current hypothesis.
func (s *Source) renumber() {
	for i := range s.edges.recent {
		e := &s.edges.recent[i]
		e.second, e.vouched = 0, false
		if s.numbers() && !s.number(e) {
			e.second = 0
		}
	}
}

// vouch uses the edges up to the second that a valid message has just named.
func (s *Source) vouch(through calendar.Time, fixWasLost bool) {
	s.cover(through, fixWasLost)
	for i := range s.edges.recent {
		e := &s.edges.recent[i]
		if e.decided || e.vouched || e.second == 0 || e.second > through {
			continue
		}
		if fixWasLost && e.second < through {
			s.decide(e, noFix)
			continue
		}
		e.vouched = true
		switch {
		case e.second <= s.current.fine.lastSecond:
			s.decide(e, extra)
		case e.At.Sub(s.current.fine.Followed) > edgeWait:
			s.readmit(i)
		case s.hasCloserRival(i):
			s.decide(e, extra)
		default:
			s.use(e)
		}
	}
}

func (s *Source) hasCloserRival(i int) bool {
	e := &s.edges.recent[i]
	return slices.ContainsFunc(s.edges.recent[i+1:], func(rival edge) bool {
		return rival.second == e.second && !rival.decided && s.offset(&rival).Abs() < s.offset(e).Abs()
	})
}

// readmit ends a gap once several edges agree: by then the gate is wide enough
// for noise to pass, and the servo would believe any of it.
func (s *Source) readmit(latest int) {
	const frequencyError timebase.PPB = 50_000
	need := 3
	if s.noisy() {
		need = 6
	}
	tolerance := 100*time.Microsecond + time.Duration(8*s.current.servo.Scalars().Jitter)
	previous := &s.edges.recent[latest]
	agreeing := []*edge{previous}
	for i := latest - 1; i >= 0; i-- {
		e := &s.edges.recent[i]
		drift := time.Duration(frequencyError.Over(previous.At.Sub(e.At)))
		if e.vouched && e.second < previous.second && (s.offset(e)-s.offset(previous)).Abs() <= tolerance+drift {
			agreeing, previous = append(agreeing, e), e
		}
	}
	if len(agreeing) < need {
		return
	}
	for _, e := range slices.Backward(agreeing) {
		if !e.decided && e.second > s.current.fine.lastSecond {
			s.use(e)
		}
	}
}

// use hands a numbered edge to the current hypothesis.
func (s *Source) use(e *edge) {
	verdict := outlier
	if s.current.takePulse(s.now, e) {
		verdict, s.pulsedAt = Used, s.now
	}
	if k := &s.current.fine; s.current.servo.Polled() && s.cfg.Servo.LatencyAllowance == 0 {
		k.allowance = max(k.allowance, PolledAllowance)
	}
	s.decide(e, verdict)
}

func (s *Source) expireEdges() {
	keepFrom := 0
	for i := range s.edges.recent {
		e := &s.edges.recent[i]
		age := s.now.Sub(e.At)
		switch {
		case age <= edgeWait:
		case s.fix.lostAt(e.At):
			s.decide(e, noFix)
		default:
			s.decide(e, unpaired)
		}
		if age > window {
			keepFrom = i + 1
		}
	}
	s.edges.recent = slices.Delete(s.edges.recent, 0, keepFrom)
}

// decide counts and reports an edge's first verdict.
func (s *Source) decide(e *edge, verdict Verdict) {
	if e.decided {
		return
	}
	e.decided = true
	s.pulseTally[verdict]++
	decision := Decision{Pulse: e.Pulse, Verdict: verdict}
	if h := s.current; h != nil && !h.unlabelled {
		decision.Second = h.read(e.At).Round()
		decision.Leads = s.lead == h.id || s.lead == Named && s.naming.of == h.id
	}
	s.observer.Decided(decision)
}
