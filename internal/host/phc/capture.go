package phc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Edges is a set of a pulse's edges.
type Edges uint32

// The kernel does not say which edge an event is, so with Both the caller must work it out.
const (
	Rising  Edges = unix.PTP_RISING_EDGE
	Falling Edges = unix.PTP_FALLING_EDGE
	Both          = Rising | Falling
)

// cancelCheck is the longest that Next takes to notice a cancellation.
const cancelCheck = 100 * time.Millisecond

// Capture has the card stamp the pulses on a pin, named as for Inputs.Pin, and returns the edges that
// it may report: Intel's cards give both, whatever is asked. Events from before the call are discarded.
// Call it again when the carrier has been lost, which resets some PHYs. It can take over a second.
func (c *Clock) Capture(ctx context.Context, pinName string, edges Edges) (Edges, error) {
	index, err := c.Pin(pinName)
	if err != nil {
		return 0, fmt.Errorf("%s: pin %q: %w", c.path, pinName, err)
	}
	// bcm-phy-ptp accepts any edges, and captures the rising one.
	broadcom := slices.Equal(c.Pins, []string{"SYNC_OUT"})
	if broadcom {
		if edges == Falling {
			return 0, c.failed("this card captures only the rising edge", errors.ErrUnsupported)
		}
		edges = Rising
	}
	assigned, err := c.assign(index)
	if err != nil {
		return 0, c.failed("making the pin an input", err)
	}
	c.discard()
	if broadcom && assigned {
		// Capture may be on. A request then deadlocks if it meets the driver's look for a pulse, and an event says that a look has just ended.
		if _, err := c.Next(ctx, 1300*time.Millisecond); ctx.Err() != nil {
			return 0, err
		}
	}
	if edges, err = c.request(edges); err != nil {
		return 0, c.failed("asking for the pulses", err)
	}
	return edges, nil
}

// assign gives the pin a channel, and reports whether it had one. It takes one from another
// pin only if none is free, since the kernel then switches that pin's capture off.
func (c *Clock) assign(index int) (already bool, err error) {
	if len(c.Pins) == 0 {
		c.channel = uint32(index)
		return true, nil
	}
	var taken []uint32
	for i := range c.Pins {
		pin, err := c.pin(i)
		switch {
		case err != nil:
			return false, err
		case pin.Func == unix.PTP_PF_EXTTS && i == index:
			c.channel = pin.Chan
			return true, nil
		case pin.Func == unix.PTP_PF_EXTTS:
			taken = append(taken, pin.Chan)
		}
	}
	var free, busy []uint32
	for channel := range uint32(min(c.Channels, maxPins)) {
		if slices.Contains(taken, channel) {
			busy = append(busy, channel)
		} else {
			free = append(free, channel)
		}
	}
	// Some drivers tie each pin to one channel, and refuse the others.
	for _, c.channel = range append(free, busy...) {
		pin := unix.PtpPinDesc{Index: uint32(index), Func: unix.PTP_PF_EXTTS, Chan: c.channel}
		if err = c.ioctl(unix.PTP_PIN_SETFUNC, unsafe.Pointer(&pin)); !errors.Is(err, unix.EOPNOTSUPP) {
			break
		}
	}
	return false, err
}

// request tries the call in which a driver must refuse edges that it cannot give, and then the old one, which promises nothing.
func (c *Clock) request(wanted Edges) (Edges, error) {
	ask := func(call uintptr, edges Edges) error {
		return c.ioctl(call, unsafe.Pointer(&unix.PtpExttsRequest{Index: c.channel, Flags: unix.PTP_ENABLE_FEATURE | uint32(edges)}))
	}
	for _, edges := range []Edges{wanted, Both} {
		if err := ask(unix.PTP_EXTTS_REQUEST2, edges); !refused(err) {
			return edges, err
		}
	}
	return Both, ask(unix.PTP_EXTTS_REQUEST, wanted)
}

// refused reports whether the kernel or the driver lacks a call, or this form of it.
func refused(err error) bool {
	return errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.ENOTTY) || errors.Is(err, unix.EINVAL)
}

// discard empties the queue, which before Linux 6.7 outlives its readers. It holds 128 events.
func (c *Clock) discard() {
	for range 128 {
		if _, got, _ := c.event(0); !got {
			return
		}
	}
}

// Next returns the card's time of the next captured edge, which may be a quarter of a second old.
// After wait without one, the error is os.ErrDeadlineExceeded.
func (c *Clock) Next(ctx context.Context, wait time.Duration) (timebase.CardTime, error) {
	for deadline := time.Now().Add(wait); ctx.Err() == nil; {
		event, got, err := c.event(min(max(time.Until(deadline), 0), cancelCheck))
		switch {
		case err != nil:
			return 0, c.failed("waiting for a pulse", err)
		case got && event.Index == c.channel && event.Flags&unix.PTP_EXT_OFFSET == 0:
			return cardTime(event.T), nil
		case time.Until(deadline) <= 0:
			return 0, os.ErrDeadlineExceeded
		}
	}
	return 0, ctx.Err()
}

// event polls first, because the kernel's read ignores O_NONBLOCK.
func (c *Clock) event(wait time.Duration) (event unix.PtpExttsEvent, got bool, err error) {
	timeout := unix.NsecToTimespec(int64(wait))
	ready, err := unix.Ppoll([]unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLIN}}, &timeout, nil)
	if ready > 0 {
		var n int
		buffer := unsafe.Slice((*byte)(unsafe.Pointer(&event)), unsafe.Sizeof(event))
		n, err = unix.Read(c.fd, buffer)
		if got = n == len(buffer); !got && err == nil {
			err = io.ErrUnexpectedEOF
		}
	}
	if errors.Is(err, unix.EINTR) || errors.Is(err, unix.EAGAIN) {
		err = nil
	}
	return event, got, err
}
