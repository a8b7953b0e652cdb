package phc

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Method is a way of reading the card's clock against the host's.
type Method int

// The methods, best first.
const (
	Precise        Method = iota // the hardware latches both clocks
	Extended                     // the driver reads the oscillator on either side of the card's register
	ExtendedSystem               // the same with the system clock, before Linux 6.12
	Basic                        // the kernel reads the system clock on either side of the driver
)

func (m Method) String() string {
	return [...]string{"cross-stamp", "bracket", "bracket on the system clock", "bracket around the driver"}[m]
}

var (
	errStepped = errors.New("the system clock was stepped meanwhile")
	errBracket = errors.New("the driver's bracket lies outside the call")
)

// Reading says that the card's clock read Card at some instant from Earliest to Latest. It need not be the middle.
type Reading struct {
	Card             timebase.CardTime
	Earliest, Latest timebase.Instant
	Method           Method
}

// Width is the bracket. It is zero for a cross-stamp, whose error the kernel does not state.
func (r Reading) Width() time.Duration { return r.Latest.Sub(r.Earliest) }

// Middle is within half of Width of the instant.
func (r Reading) Middle() timebase.Instant { return r.Earliest.Add(r.Width() / 2) }

// Read returns the narrowest of up to 25 samples. On a CM4 or CM5 each suspends capture and destroys an
// edge that is waiting, so read just after an event. An error, such as ETIMEDOUT, may be gone at the next call.
func (c *Clock) Read(samples int) (Reading, error) {
	count := uint32(min(max(samples, 1), unix.PTP_MAX_SAMPLES))
	for method := c.method; ; method++ {
		reading, err := c.readBy(method, count)
		switch {
		case err == nil:
			return reading, nil
		case method == Basic || method != Precise && !refused(err) && !errors.Is(err, errBracket):
			return Reading{}, c.failed("reading the clock", err)
		case refused(err) && method == c.method:
			c.method++
		}
		// A cross-stamp that fails, or a bracket that is nonsense, leaves the next method.
	}
}

func (c *Clock) readBy(method Method, count uint32) (Reading, error) {
	before := hostclock.ReadAll()
	samples, err := c.sample(method, count)
	after := hostclock.ReadAll()
	if err != nil {
		return Reading{}, err
	}
	return narrowest(samples, method, before, after)
}

// sample returns the host's clock, the card's and the host's again, for each sample.
func (c *Clock) sample(method Method, count uint32) ([][3]unix.PtpClockTime, error) {
	switch method {
	case Precise:
		var both unix.PtpSysOffsetPrecise
		err := c.ioctl(unix.PTP_SYS_OFFSET_PRECISE, unsafe.Pointer(&both))
		return [][3]unix.PtpClockTime{{both.Monoraw, both.Device, both.Monoraw}}, err
	case Basic:
		series := unix.PtpSysOffset{Samples: count}
		err := c.ioctl(unix.PTP_SYS_OFFSET, unsafe.Pointer(&series))
		samples := make([][3]unix.PtpClockTime, count)
		for i := range samples {
			samples[i] = [3]unix.PtpClockTime(series.Ts[2*i:])
		}
		return samples, err
	}
	extended := unix.PtpSysOffsetExtended{Samples: count}
	if method == Extended {
		extended.Clockid = unix.CLOCK_MONOTONIC_RAW
	}
	err := c.ioctl(unix.PTP_SYS_OFFSET_EXTENDED, unsafe.Pointer(&extended))
	return extended.Ts[:count], err
}

// narrowest puts the samples on the oscillator, given readings of the host's clocks from either side of the call.
func narrowest(samples [][3]unix.PtpClockTime, method Method, before, after hostclock.Reading) (Reading, error) {
	// The oscillator was ahead of the samples' clock by between least and most.
	var least, most int64
	if method >= ExtendedSystem {
		if after.StepSince(before) != 0 {
			return Reading{}, errStepped
		}
		early, late := int64(before.At)-int64(before.System), int64(after.At)-int64(after.System)
		slack := int64(max(before.Width, after.Width)+1) / 2
		least, most = min(early, late)-slack, max(early, late)+slack
	}
	best, err := Reading{}, errBracket
	for _, s := range samples {
		r := Reading{
			Card: cardTime(s[1]), Method: method,
			Earliest: timebase.Instant(nanoseconds(s[0]) + least), Latest: timebase.Instant(nanoseconds(s[2]) + most),
		}
		// A driver that takes no bracket leaves zeros, and one that ignores the choice of clock is years out.
		plausible := r.Width() >= 0 && r.Latest >= before.At.Add(-before.Width) && r.Earliest <= after.At.Add(after.Width)
		if plausible && (err != nil || r.Width() < best.Width()) {
			best, err = r, nil
		}
	}
	return best, err
}
