// Package cardclock turns the stamps of a network card's clock into UTC, for the servers that use them.
package cardclock

import (
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// Map is what the daemon knows of the card's clock at one moment.
type Map struct {
	// Card maps the card's time to UTC: its instants are the card's own readings.
	Card discipline.Snapshot
	// Host maps the host's oscillator to UTC.
	Host discipline.Snapshot
	// Then is the host's oscillator at about Card.Origin.
	Then timebase.Instant
}

// Clock hands the latest Map to readers, who take no lock. The zero value, like a nil pointer, is never synchronised.
type Clock struct{ latest atomic.Pointer[Map] }

// Publish replaces the map.
func (c *Clock) Publish(m Map) { c.latest.Store(&m) }

// Stamp is a packet's time on the card's clock. It was made between From and To on the host's oscillator.
// The closer those are, the smaller is the step of the card's clock that shows before the next pulse.
type Stamp struct {
	Card     timebase.CardTime
	From, To timebase.Instant
}

// Reading is what the card's clock means. Unless it is Synced, nothing else in it may be served.
type Reading struct {
	discipline.Reading
	// State is Locked or Holdover exactly if the reading is Synced.
	State discipline.State
}

// TAI is the reading on PTP's scale, in nanoseconds from 1970. It is not for a smeared reading.
func (r Reading) TAI() int64 { return int64(r.UTC) + int64(r.TAIOffset)*int64(time.Second) }

// At returns true UTC at a stamp.
func (c *Clock) At(s Stamp) Reading {
	m := c.load()
	card := m.Card.At(timebase.Instant(s.Card))
	return m.reading(card, m.fits(card, s))
}

// Served returns what an NTP client is told of a stamp: At, with any smear.
func (c *Clock) Served(s Stamp) Reading {
	m := c.load()
	at := timebase.Instant(s.Card)
	return m.reading(m.Card.Served(at), m.fits(m.Card.At(at), s))
}

// Now returns the state, bound and leap warning of a stamp made at about now. Its UTC is only as good as the host's clock.
func (c *Clock) Now(now timebase.Instant) Reading {
	m := c.load()
	return m.reading(m.Card.At(m.Card.Origin.Add(now.Sub(m.Then))), m.Host.At(now).Synced)
}

var unpublished = Map{Card: discipline.Snapshot{State: discipline.Acquiring}}

func (c *Clock) load() *Map {
	if c != nil {
		if m := c.latest.Load(); m != nil {
			return m
		}
	}
	return &unpublished
}

// fits reports whether the host's clock is synchronised, and leaves room for the card's reading.
func (m *Map) fits(card discipline.Reading, s Stamp) bool {
	from, to := m.Host.At(s.From), m.Host.At(s.To)
	tai := Reading{Reading: card}.TAI()
	return to.Synced &&
		tai >= Reading{Reading: from}.TAI()-int64(from.Bound+card.Bound) &&
		tai <= Reading{Reading: to}.TAI()+int64(to.Bound+card.Bound)
}

func (m *Map) reading(r discipline.Reading, fits bool) Reading {
	if r.Synced && fits {
		return Reading{r, m.Card.State}
	}
	r.Synced, r.Leap = false, leap.Unsynchronised
	if m.Card.State == discipline.Acquiring {
		return Reading{r, discipline.Acquiring}
	}
	return Reading{r, discipline.Unsynchronised}
}
