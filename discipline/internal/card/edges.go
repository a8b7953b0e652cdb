package card

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// edgeMemory is how far back an edge is compared, with at most maxEdges others.
	edgeMemory, maxEdges = 4*time.Second + beatTolerance, 128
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

// Witness is what another clock reads at an edge, to within Bound. The zero value says nothing.
type Witness struct {
	Time  calendar.Time
	Bound time.Duration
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
}

// Forget is for when the card's time may have been lost.
func (e *Edges) Forget() { *e = Edges{Width: e.Width, recent: e.recent[:0]} }

// Sort takes an edge that is later than all before it.
func (e *Edges) Sort(at timebase.CardTime, witness Witness) Side {
	e.recent = slices.DeleteFunc(e.recent, func(old timebase.CardTime) bool { return at.Sub(old) > edgeMemory })
	if n := len(e.recent); n > 0 && at.Sub(e.recent[n-1]) < narrowPulse {
		return Trailing
	}
	if len(e.recent) == maxEdges {
		e.recent = slices.Delete(e.recent, 0, 1)
	}
	e.recent = append(e.recent, at)
	// By an edge's third showing, the pulse's other edge has had two.
	if e.beats(at) < 3 {
		return Stray
	}
	side, width := Leading, e.untilOther(at)
	if width != 0 {
		side = e.choose(at, width, witness)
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

// untilOther is the time from at to the next edge of another train; 0 if there is none.
func (e *Edges) untilOther(at timebase.CardTime) time.Duration {
	for _, other := range slices.Backward(e.recent) {
		if !onBeat(at, other) && e.beats(other) >= 2 {
			return time.Second - at.Sub(other)%time.Second
		}
	}
	return 0
}

// choose judges an edge after which the line holds for width. The best evidence comes first.
func (e *Edges) choose(at timebase.CardTime, width time.Duration, witness Witness) Side {
	rest := time.Second - width
	marks := func(after time.Duration) bool {
		t := witness.Time.Add(after)
		return witness.Time != 0 && t.Sub(t.Round()).Abs() <= witness.Bound
	}
	matches := func(d time.Duration) bool { return (d - e.Width).Abs() <= widthTolerance }
	// Many modules have a narrow pulse that cannot be set, and none rests so briefly.
	narrower := func(d time.Duration) bool { return d < e.Width && e.Width < time.Second/2-widthTolerance }
	continues := func(edge timebase.CardTime) bool {
		return e.hasLeading && at.Sub(e.leading) <= edgeMemory && onBeat(edge, e.leading)
	}
	for _, says := range [...][2]bool{
		{marks(0), marks(width)},
		{matches(width), matches(rest)},
		{continues(at), continues(at.Add(width))},
		{narrower(width), narrower(rest)},
	} {
		switch this, other := says[0], says[1]; {
		case this && !other:
			return Leading
		case other && !this:
			return Trailing
		}
	}
	return Unclear
}
