package hostclock

import (
	"time"

	"golang.org/x/sys/unix"
)

// LeastSleep is the least growth of Slept that is more than the noise of reading it.
const LeastSleep = time.Millisecond

// Slept returns how long the machine has been suspended since it booted, to
// within 100 µs. The oscillator does not count that time.
func Slept() time.Duration {
	read := func(clock int32) time.Duration {
		var ts unix.Timespec
		// Cannot fail: both clocks exist on every kernel that Go supports.
		_ = unix.ClockGettime(clock, &ts)
		return time.Duration(ts.Nano())
	}
	for limit := 100 * time.Microsecond; ; limit += limit / 8 {
		before, withSleep := read(unix.CLOCK_MONOTONIC), read(unix.CLOCK_BOOTTIME)
		if read(unix.CLOCK_MONOTONIC)-before < limit {
			return withSleep - before
		}
	}
}
