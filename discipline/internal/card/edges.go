package card

import (
	"cmp"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// edgeMemory is how far back an edge is compared, with at most maxEdges others.
	edgeMemory, maxEdges = 4*time.Second + beatTolerance, 128
	// A train needs calmBeats, by when the pulse's other edge has had two. Among more than calmEdges, so few may be chance.
	calmBeats, noisyBeats, calmEdges = 3, 5, 16
	// beatTolerance is how far from whole seconds apart the edges of one train may be.
	beatTolerance = time.Millisecond
	// An edge within narrowPulse of the last is ringing, or ends a narrow pulse.
	narrowPulse = 2 * beatTolerance
	// widthTolerance is how far a pulse may be from its configured width.
	widthTolerance = 5 * time.Millisecond
)

// Side is what an edge is taken for.
type Side uint8

// Only a Leading edge marks the second.
const (
	Leading Side = iota + 1
	Trailing
	// Stray is not, or not yet, part of a train of one edge a second.
	Stray
	// Unclear is one of two trains that nothing tells apart.
	Unclear
)

// Witness is what another clock reads at an edge, to within Bound.
type Witness struct {
	Time  calendar.Time
	Bound time.Duration
	// Echo says that the clock may only repeat what these edges were taken for before.
	Echo bool
}

// marks reports whether a second may begin so long after the edge.
func (w Witness) marks(after time.Duration) bool {
	t := w.Time.Add(after)
	return t.Sub(t.Round()).Abs() <= w.Bound
}

// Edges sorts the edges of a card that may report both, and does not say which is which.
type Edges struct {
	// Width is what the pulse is meant to have.
	Width time.Duration
	// Seen is the time from the last leading or unclear edge to the other; 0 if only one is reported.
	Seen time.Duration

	recent []timebase.CardTime
	// leading is the last such edge, if hasLeading.
	leading    timebase.CardTime
	hasLeading bool
	// proven is the width that other clocks have shown, or 0. shown is the last that they showed, so many times.
	proven, shown time.Duration
	showings      int
}

// Forget is for when the card's time may have been lost.
func (e *Edges) Forget() { e.recent, e.hasLeading, e.Seen = e.recent[:0], false, 0 }

// Sort takes an edge that is later than all before it.
func (e *Edges) Sort(at timebase.CardTime, witnesses []Witness) Side {
	e.recent = slices.DeleteFunc(e.recent, func(old timebase.CardTime) bool { return at.Sub(old) > edgeMemory })
	if n := len(e.recent); n > 0 && at.Sub(e.recent[n-1]) < narrowPulse {
		return Trailing
	}
	if len(e.recent) == maxEdges {
		e.recent = slices.Delete(e.recent, 0, 1)
	}
	e.recent = append(e.recent, at)
	need := calmBeats
	if len(e.recent) > calmEdges {
		need = noisyBeats
	}
	if e.beats(at) < need {
		return Stray
	}
	side, width := Leading, time.Duration(0)
	if others := e.otherTrains(at, need-1); others != nil {
		side, width = e.choose(at, others, witnesses), others[0]
	}
	if side != Trailing {
		e.Seen = width
	}
	if side == Leading {
		e.leading, e.hasLeading = at, true
	}
	return side
}

func onBeat(a, b timebase.CardTime) bool { return calendar.Fraction(a.Sub(b)).Abs() <= beatTolerance }

// beats counts the recent edges of at's train.
func (e *Edges) beats(at timebase.CardTime) (count int) {
	for _, other := range e.recent {
		if onBeat(at, other) {
			count++
		}
	}
	return count
}

// otherTrains returns how long after at each other train of so many beats has its edge.
func (e *Edges) otherTrains(at timebase.CardTime, beats int) (after []time.Duration) {
	for _, other := range slices.Backward(e.recent) {
		listed := func(d time.Duration) bool { return onBeat(at.Add(d), other) }
		if !listed(0) && e.beats(other) >= beats && !slices.ContainsFunc(after, listed) {
			after = append(after, time.Second-at.Sub(other)%time.Second)
		}
	}
	return after
}

// choose judges an edge against the others, which come so long after it. The best evidence comes first.
func (e *Edges) choose(at timebase.CardTime, others []time.Duration, witnesses []Witness) Side {
	weigh := func(fits func(after time.Duration) bool) int {
		return favours(fits(0), slices.ContainsFunc(others, fits))
	}
	var clocks, echo int
	for _, w := range witnesses {
		if w.Echo {
			echo += weigh(w.marks)
		} else {
			clocks += weigh(w.marks)
		}
	}
	inUse := weigh(func(after time.Duration) bool {
		return e.hasLeading && at.Sub(e.leading) <= edgeMemory && onBeat(at.Add(after), e.leading)
	})
	vote := cmp.Or(clocks, inUse, echo)
	// Among more than two trains, the pulse's width is unknown.
	if width, rest := others[0], time.Second-others[0]; len(others) == 1 {
		if clocks > 0 {
			e.confirm(width)
		}
		matches := func(known time.Duration) int {
			return favours(known != 0 && sameWidth(width, known), known != 0 && sameWidth(rest, known))
		}
		// Many modules have a narrow pulse that cannot be set, and none rests so briefly.
		narrower := func(d time.Duration) bool { return d < e.Width && e.Width < time.Second/2-widthTolerance }
		vote = cmp.Or(clocks, matches(e.proven), matches(e.Width), vote, favours(narrower(width), narrower(rest)))
	}
	switch {
	case vote > 0:
		return Leading
	case vote < 0:
		return Trailing
	}
	return Unclear
}

// favours is 1 for evidence that fits only this edge, -1 for evidence that fits only another, and else 0.
func favours(this, other bool) int {
	switch {
	case this == other:
		return 0
	case this:
		return 1
	}
	return -1
}

func sameWidth(a, b time.Duration) bool { return (a - b).Abs() <= widthTolerance }

// confirm notes that other clocks have shown a pulse of this width. A jump can fool them once or twice.
func (e *Edges) confirm(width time.Duration) {
	const enough = 5
	if !sameWidth(width, e.shown) {
		e.shown, e.showings = width, 0
	}
	if e.showings++; e.showings >= enough {
		e.proven = width
	}
}
