package sysclock

import (
	"math"
	"math/bits"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// kernel is the system clock.
type kernel interface {
	read() hostclock.Reading
	// slept is how long the machine has been suspended since it booted.
	slept() time.Duration
	// adjust applies the fields that t.modes selects, and fills t with the state that results.
	adjust(t *timex) error
	// permitted reports whether this process may adjust the clock.
	permitted() bool
}

// timex is the kernel's struct __kernel_timex. Unlike unix.Timex it has 64-bit
// fields everywhere, so a 32-bit program can step by more than 68 years.
type timex struct {
	modes                            uint32
	_                                uint32
	offset, freq, maxError, estError int64
	status                           int32
	_                                uint32
	constant                         int64
	_                                [2]int64
	seconds, nanoseconds             int64
	tick                             int64
	_                                [8]int64
	tai                              int32
	_                                [11]int32
}

const (
	// The kernel's frequency has two parts: freq, in 2^-16 ppm up to maxFreq, and tick.
	freqPerPPB               = 65.536
	maxFreq     timebase.PPB = 500e3
	nominalTick              = 10000
	ppbPerTick  timebase.PPB = 100e3
	// unknownError is the error, in microseconds, of a clock that is not synchronised.
	unknownError = 16e6
)

func (t *timex) setRate(rate timebase.PPB) {
	ticks := 0.0
	if rate > maxFreq || rate < -maxFreq {
		ticks = math.Round(float64(rate / ppbPerTick))
	}
	t.modes |= unix.ADJ_FREQUENCY | unix.ADJ_TICK
	t.tick = nominalTick + int64(ticks)
	t.freq = int64(math.Round((float64(rate) - ticks*float64(ppbPerTick)) * freqPerPPB))
}

func (t *timex) rate() timebase.PPB {
	return timebase.PPB(t.tick-nominalTick)*ppbPerTick + timebase.PPB(float64(t.freq)/freqPerPPB)
}

// stepBy spells a step as the kernel wants it: the nanoseconds are never negative.
func stepBy(d time.Duration) timex {
	seconds, rest := int64(d/time.Second), d%time.Second
	if rest < 0 {
		seconds, rest = seconds-1, rest+time.Second
	}
	return timex{modes: unix.ADJ_SETOFFSET | unix.ADJ_NANO, seconds: seconds, nanoseconds: int64(rest)}
}

// Step moves the system clock by d. It is for a program that runs no Steerer.
func Step(d time.Duration) error {
	t := stepBy(d)
	return linux{}.adjust(&t)
}

func microsecondsUp(d time.Duration) int64 {
	return min(int64((d+time.Microsecond-1)/time.Microsecond), unknownError)
}

// linux is the real kernel.
type linux struct{}

func (linux) read() hostclock.Reading { return hostclock.ReadAll() }

func (linux) slept() time.Duration { return hostclock.Slept() }

func (linux) adjust(t *timex) error {
	const clockAdjtime64 = 405 // the same on every 32-bit architecture
	call := uintptr(unix.SYS_CLOCK_ADJTIME)
	if bits.UintSize == 32 {
		call = clockAdjtime64
	}
	if _, _, errno := unix.Syscall(call, unix.CLOCK_REALTIME, uintptr(unsafe.Pointer(t)), 0); errno != 0 {
		return errno
	}
	return nil
}

func (linux) permitted() bool {
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err != nil || sets[0].Effective&(1<<unix.CAP_SYS_TIME) != 0
}
