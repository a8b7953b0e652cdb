// Package stampclock moves packets' kernel timestamps from the system clock to
// the oscillator, cheaply enough to do so for every batch.
//
// NTP's error bound holds as long as a receive time is not too early and a
// transmit time is not too late. So whatever a step or a slew of the system
// clock leaves uncertain is settled toward the middle of the exchange.
package stampclock

import (
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// tight is the width of a reading that was not interrupted.
	tight = 2 * time.Microsecond
	// leastStep is the smallest step that is told from the noise of reading.
	leastStep = time.Microsecond
	// leastSpan is the shortest over which a rate is measured.
	leastSpan = 500 * time.Millisecond
	// reckoning is how long Now goes by the slewed clock before it reads the oscillator again.
	reckoning = 60 * time.Microsecond
)

var start = time.Now()

// reading is the system clock at some point between two instants.
type reading struct {
	before, after timebase.Instant
	system        timebase.UnixNano
	// slewed is CLOCK_MONOTONIC, which is slewed with the system clock but never stepped.
	slewed time.Duration
}

// clocks is the host, or a simulation of one.
type clocks interface {
	read() reading
	oscillator() timebase.Instant
	slewed() time.Duration
}

type host struct{}

func (host) oscillator() timebase.Instant { return hostclock.Now() }

func (host) slewed() time.Duration { return time.Since(start) }

func (host) read() (r reading) {
	for range 3 {
		r.before = hostclock.Now()
		now := time.Now()
		r.after = hostclock.Now()
		r.system, r.slewed = timebase.FromTime(now), now.Sub(start)
		if r.width() <= tight {
			break
		}
	}
	return r
}

func (r reading) width() time.Duration { return r.after.Sub(r.before) }

// gainSince returns how far the system clock has been slewed ahead of a steady rate.
func (r reading) gainSince(earlier reading, rate timebase.PPB) time.Duration {
	span := r.after.Sub(earlier.after)
	return r.slewed - earlier.slewed - span - time.Duration(rate.Over(span))
}

func (r reading) steppedSince(earlier reading) bool {
	step := r.system.Sub(earlier.system) - (r.slewed - earlier.slewed)
	return step.Abs() > leastStep
}

// anchors are the last two readings of a Tracker, and the system clock's rate before them.
type anchors struct {
	older, newer reading
	rate         timebase.PPB
}

// Tracker follows the rate of the system clock.
type Tracker struct {
	clocks
	anchors atomic.Pointer[anchors]
}

// NewTracker starts following the host's clocks.
func NewTracker() *Tracker { return newTracker(host{}) }

func newTracker(c clocks) *Tracker {
	t, now := &Tracker{clocks: c}, c.read()
	t.anchors.Store(&anchors{older: now, newer: now})
	return t
}

// Tick is due about once a second. A late one costs accuracy, and not safety.
func (t *Tracker) Tick() {
	last := t.anchors.Load()
	next := &anchors{older: last.newer, newer: t.read()}
	if next.newer.after.Sub(next.older.after) < leastSpan {
		return
	}
	if span := last.newer.after.Sub(last.older.after); span > 0 {
		next.rate = timebase.PPB(last.newer.gainSince(last.older, 0).Seconds() / span.Seconds() * 1e9)
	}
	t.anchors.Store(next)
}

// Converter serves one goroutine.
type Converter struct {
	// Stepped, if set, is called when Refresh finds that the system clock was stepped.
	Stepped func()

	tracker *Tracker
	now     reading
	rate    timebase.PPB
	// fix is the last reading of the oscillator, and fixSlewed one of the slewed clock just after.
	fix       timebase.Instant
	fixSlewed time.Duration
	// Stamps from before trustedFrom may be on the far side of a step, or of the anchors.
	trustedFrom timebase.Instant
	// gain and loss bound how far the system clock has strayed from rate since the anchors.
	gain, loss time.Duration
}

// NewConverter returns a converter for stamps taken from now on.
func (t *Tracker) NewConverter() *Converter { return &Converter{tracker: t, now: t.read()} }

// Refresh reads the clocks, and returns the instant. It comes after the
// stamps are received, and before they are converted.
func (c *Converter) Refresh() timebase.Instant {
	a, now := c.tracker.anchors.Load(), c.tracker.read()
	if now.steppedSince(c.now) {
		c.trustedFrom = now.after
		if c.Stepped != nil {
			c.Stepped()
		}
	}
	c.now, c.rate, c.trustedFrom = now, a.rate, max(c.trustedFrom, a.older.after)
	c.fix, c.fixSlewed = now.before, now.slewed
	long, short := now.gainSince(a.older, a.rate), now.gainSince(a.newer, a.rate)
	c.gain, _ = c.unslew(max(long, short))
	c.loss, _ = c.unslew(max(-long, -short))
	return now.after
}

// Now returns an instant that is at most uncertainty ahead of the oscillator. Reading
// that takes a system call, so for a while Now reckons by the slewed clock, which does not.
func (c *Converter) Now() (now timebase.Instant, uncertainty time.Duration) {
	if elapsed := c.tracker.slewed() - c.fixSlewed; elapsed < reckoning {
		elapsed, uncertainty = c.unslew(elapsed)
		return max(c.fix.Add(elapsed), c.now.after), uncertainty
	}
	c.fix = c.tracker.oscillator()
	c.fixSlewed = c.tracker.slewed()
	return c.fix, 0
}

// unslew returns a span of the system clock as the oscillator's at the steady rate, and the
// most that a change of rate can have added or taken. The kernel slews by up to a tenth.
func (c *Converter) unslew(span time.Duration) (steady, uncertainty time.Duration) {
	span = max(span, 0)
	return time.Duration(float64(span) / (1 + float64(c.rate)*1e-9)), span / 4
}

// Arrival returns an instant that is not before stamp, nor after Refresh. A zero stamp is none.
func (c *Converter) Arrival(stamp timebase.UnixNano) timebase.Instant {
	if stamp == 0 {
		return c.now.after
	}
	age, uncertainty := c.unslew(c.now.system.Sub(stamp))
	return max(c.now.after.Add(min(c.gain, uncertainty)-age), c.trustedFrom)
}

// Departure returns an instant that is not after stamp, for a packet that was handed to the kernel after sent.
func (c *Converter) Departure(stamp timebase.UnixNano, sent timebase.Instant) timebase.Instant {
	if stamp == 0 || sent < c.trustedFrom || stamp > c.now.system {
		return sent
	}
	age, uncertainty := c.unslew(c.now.system.Sub(stamp))
	return max(c.now.before.Add(-min(c.loss, uncertainty)-age), sent)
}
