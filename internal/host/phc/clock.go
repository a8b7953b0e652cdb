package phc

import (
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// maxPins is more than any card has.
const maxPins = 64

// Clock is a card's open clock. It serves one goroutine.
type Clock struct {
	Inputs
	path string
	fd   int
	// ioctl is the kernel's, but for tests.
	ioctl func(request uintptr, argument unsafe.Pointer) error
	// method is the best way of reading that the kernel has not refused.
	method Method
	// channel is the one that Capture turned on.
	channel uint32
}

// Open opens the card's clock for writing, which the kernel demands of those who use a pin. It takes no capability.
func (c Card) Open() (*Clock, error) { return c.open(os.O_RDWR) }

// OpenToRead opens the clock for Read alone.
func (c Card) OpenToRead() (*Clock, error) { return c.open(os.O_RDONLY) }

func (c Card) open(mode int) (*Clock, error) {
	if !c.HasClock() {
		return nil, interfaceError(c.Interface, ErrNoClock)
	}
	return open(c.Device(), mode)
}

func open(path string, mode int) (*Clock, error) {
	fd, err := unix.Open(path, mode|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	c := &Clock{path: path, fd: fd, ioctl: func(request uintptr, argument unsafe.Pointer) error { return ioctl(fd, request, argument) }}
	if err := c.list(); err != nil {
		c.Close()
		return nil, c.failed("listing the pins", err)
	}
	return c, nil
}

func (c *Clock) list() error {
	var caps unix.PtpClockCaps
	if err := c.ioctl(unix.PTP_CLOCK_GETCAPS, unsafe.Pointer(&caps)); err != nil {
		return err
	}
	c.Channels, c.CrossStamps = int(caps.N_ext_ts), caps.Cross_timestamping != 0
	if !c.CrossStamps {
		c.method = Extended
	}
	for index := range min(int(caps.N_pins), maxPins) {
		pin, err := c.pin(index)
		if err != nil {
			return err
		}
		c.Pins = append(c.Pins, plaintext.Clean(unix.ByteSliceToString(pin.Name[:])))
	}
	return nil
}

func (c *Clock) pin(index int) (unix.PtpPinDesc, error) {
	pin := unix.PtpPinDesc{Index: uint32(index)}
	err := c.ioctl(unix.PTP_PIN_GETFUNC, unsafe.Pointer(&pin))
	return pin, err
}

// Close leaves capture on. Switching it off can deadlock bcm-phy-ptp, and would take the pulse from other programs.
func (c *Clock) Close() {
	_ = unix.Close(c.fd)
	c.fd = -1
}

func (c *Clock) failed(doing string, err error) error {
	return fmt.Errorf("%s: %s: %w", c.path, doing, err)
}

func nanoseconds(t unix.PtpClockTime) int64 { return t.Sec*int64(time.Second) + int64(t.Nsec) }

func cardTime(t unix.PtpClockTime) timebase.CardTime { return timebase.CardTime(nanoseconds(t)) }
