// Package timebase has the types that keep the project's time scales apart.
package timebase

import "time"

// Instant is a reading of the free-running oscillator (CLOCK_MONOTONIC_RAW) in
// nanoseconds from an arbitrary origin. Nothing steps or slews it.
type Instant int64

// Add returns the instant d after i.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d) }

// Sub returns the oscillator time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration { return time.Duration(i - earlier) }

// UnixNano is POSIX time in nanoseconds: every day has 86,400 seconds, so an
// inserted leap second repeats 23:59:59.
type UnixNano int64

// FromTime converts t, which must lie between the years 1678 and 2262.
func FromTime(t time.Time) UnixNano { return UnixNano(t.UnixNano()) }

// Time returns u in UTC.
func (u UnixNano) Time() time.Time { return time.Unix(0, int64(u)).UTC() }

// Add returns the time d after u.
func (u UnixNano) Add(d time.Duration) UnixNano { return u + UnixNano(d) }

// Sub returns u minus earlier, counting no leap second.
func (u UnixNano) Sub(earlier UnixNano) time.Duration { return time.Duration(u - earlier) }

// PPB is a fractional frequency in parts per billion, which is nanoseconds a second.
type PPB float64

// Over returns the nanoseconds that p accumulates in d.
func (p PPB) Over(d time.Duration) float64 { return float64(p) * float64(d) * 1e-9 }

// Celsius is a temperature.
type Celsius float64
