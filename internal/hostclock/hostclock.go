// Package hostclock reads the host's clocks and moves kernel timestamps onto
// the free-running oscillator. It never adjusts a clock.
package hostclock

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Now reads the free-running oscillator.
func Now() timebase.Instant {
	var ts unix.Timespec
	// Cannot fail: the clock exists on every kernel that Go supports.
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC_RAW, &ts)
	return timebase.Instant(ts.Nano())
}

// Sample is one instant on the oscillator and on the system clock.
type Sample struct {
	At     timebase.Instant
	System timebase.UnixNano
}

// Read samples both clocks, keeping the tightest of a few tries so that a
// preemption does not show as an offset.
func Read() Sample {
	var best Sample
	narrowest := time.Duration(1<<63 - 1)
	for range 4 {
		before := Now()
		system := time.Now()
		width := Now().Sub(before)
		if width < narrowest {
			narrowest, best = width, Sample{At: before.Add(width / 2), System: timebase.FromTime(system)}
		}
	}
	return best
}
