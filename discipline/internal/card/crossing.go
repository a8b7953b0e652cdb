// Package card follows a network card's clock, which runs free, and the pulses that it stamps.
// It knows no second of its own: package discipline names each pulse by the account that it has selected.
//
//	crossing.go   between the card's time and the host's oscillator
//	edges.go      which of a pulse's edges marks the second
//	track.go      the servo on the card's time
package card

import (
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// keptReadings reach past a few reads that fail or are slow.
const keptReadings = 8

// Reading pairs a time of the card with the host's oscillator, which was within Error of At.
type Reading struct {
	Card  timebase.CardTime
	At    timebase.Instant
	Error time.Duration
}

// Crossing puts the card's times on the host's oscillator, by a line through two readings.
type Crossing struct {
	// Wander is how far the two oscillators' frequencies may move apart unseen.
	Wander timebase.PPB
	// recent has the oldest first.
	recent []Reading
}

// Add takes a reading. If the earlier ones cannot lead to it, it forgets them, and returns how far ahead the card has jumped.
func (c *Crossing) Add(r Reading) (step time.Duration) {
	if expected, ok := c.Cross(r.Card); ok && expected.At.Sub(r.At).Abs() > expected.Error+r.Error {
		step = expected.At.Sub(r.At)
		c.Forget()
	}
	if len(c.recent) == keptReadings {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, r)
	return step
}

// Forget is for when the card's time may have been lost.
func (c *Crossing) Forget() { c.recent = c.recent[:0] }

// Cross returns the sharpest reading that can be worked out for t. It fails only if there has been none.
func (c *Crossing) Cross(t timebase.CardTime) (best Reading, ok bool) {
	for i, a := range c.recent {
		since := t.Sub(a.Card)
		r := Reading{t, a.At.Add(since), a.Error + time.Duration(account.WorstRate.Over(since.Abs()))}
		if !ok || r.Error < best.Error {
			best, ok = r, true
		}
		for _, b := range c.recent[i+1:] {
			if r, valid := c.through(a, b, t); valid && r.Error < best.Error {
				best = r
			}
		}
	}
	return best, ok
}

// through supposes nothing of where in its bracket either reading lies.
func (c *Crossing) through(a, b Reading, t timebase.CardTime) (Reading, bool) {
	span, since := b.Card.Sub(a.Card), t.Sub(a.Card)
	weight := float64(since) / float64(span)
	brackets := math.Abs(1-weight)*float64(a.Error) + math.Abs(weight)*float64(b.Error)
	bend := c.Wander.Over(min(since.Abs(), t.Sub(b.Card).Abs()))
	if span <= 0 || brackets+bend > math.MaxInt64/4 {
		return Reading{}, false
	}
	gained := time.Duration(math.Round(weight * float64(b.At.Sub(a.At)-span)))
	return Reading{t, a.At.Add(since + gained), time.Duration(math.Ceil(brackets + bend))}, true
}

// About returns roughly what the card reads at an instant, once there has been a reading.
func (c *Crossing) About(at timebase.Instant) (t timebase.CardTime, ok bool) {
	if len(c.recent) == 0 {
		return 0, false
	}
	last := c.recent[len(c.recent)-1]
	return last.Card.Add(at.Sub(last.At)), true
}

// Usual is the least error among the recent readings.
func (c *Crossing) Usual() (least time.Duration) {
	for i, r := range c.recent {
		if i == 0 || r.Error < least {
			least = r.Error
		}
	}
	return least
}
