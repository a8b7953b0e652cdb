package ptp

import (
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// The card is read every crossingInterval, and its rate is taken over crossingReadings.
	crossingInterval = 250 * time.Millisecond
	crossingReadings = 16
	// crossingReach is the furthest from the latest reading that a stamp is converted.
	crossingReach = time.Second
	// crossingWander is the most that two crystals are taken to part from their mean ratio of the last few seconds.
	crossingWander timebase.PPB = 1000
	// crossingGrain covers the card's tick, and the error of a cross-stamp, which has no bracket.
	crossingGrain = 100 * time.Nanosecond
)

// crossing carries the stamps of a card that has no pulse onto the host's oscillator, through bracketed readings of its clock.
type crossing struct{ readings []phc.Reading }

// add starts afresh if the reading shows that the card's clock was stepped or steered.
func (c *crossing) add(r phc.Reading) {
	if len(c.readings) >= 2 {
		if at, within := c.project(r.Card); at.Sub(r.Middle()).Abs() > within+errorOf(r) {
			c.readings = c.readings[:0]
		}
	}
	if n := len(c.readings); n > 0 && r.Card <= c.readings[n-1].Card {
		c.readings = c.readings[:0]
	} else if n == crossingReadings {
		c.readings = slices.Delete(c.readings, 0, 1)
	}
	c.readings = append(c.readings, r)
}

func errorOf(r phc.Reading) time.Duration { return (r.Width()+1)/2 + crossingGrain }

func (c *crossing) latest() phc.Reading { return c.readings[len(c.readings)-1] }

// ready says that a rate has been measured, and that a later reading has borne it out.
func (c *crossing) ready() bool { return len(c.readings) >= 3 }

func (c *crossing) project(t timebase.CardTime) (at timebase.Instant, within time.Duration) {
	first, last := c.readings[0], c.latest()
	span, age := float64(last.Card.Sub(first.Card)), t.Sub(last.Card)
	rate := float64(last.Middle().Sub(first.Middle())) / span
	drift := float64(errorOf(first)+errorOf(last))/span*float64(age.Abs()) + crossingWander.Over(age.Abs())
	return last.Middle().Add(time.Duration(math.Round(rate * float64(age)))), errorOf(last) + time.Duration(math.Ceil(drift))
}

// convert returns the instant of a stamp, and the most by which that is wrong.
func (c *crossing) convert(t timebase.CardTime) (at timebase.Instant, within time.Duration, ok bool) {
	if !c.ready() || t.Sub(c.latest().Card).Abs() > crossingReach {
		return 0, 0, false
	}
	at, within = c.project(t)
	return at, within, true
}

// worst is the widest error of a conversion until the next reading.
func (c *crossing) worst(now timebase.Instant) (within time.Duration, ok bool) {
	if !c.ready() || now.Sub(c.latest().Latest) > crossingReach {
		return 0, false
	}
	_, within = c.project(c.latest().Card.Add(crossingReach))
	return within, true
}
