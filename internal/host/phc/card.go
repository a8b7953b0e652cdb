// Package phc is the kernel's interface to a network card and to its clock, the
// PTP hardware clock. It reads that clock, and has no way to set or steer it.
package phc

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// The reasons for which a card cannot do what is asked.
var (
	ErrNoInterface = errors.New("there is no such network interface")
	ErrNoClock     = errors.New("the card has no clock")
	ErrNoPin       = errors.New("the card has no such pulse pin")
	ErrNoStamps    = errors.New("the card cannot stamp packets")
)

// Card is what a network interface can do for timing.
type Card struct {
	Interface string
	// Driver is the MAC's, such as igb, or bcmgenet on a CM4, whose clock is in the PHY. It may be empty.
	Driver string
	// Index is the N of /dev/ptpN; negative if the card has no clock.
	Index int
	// Receives is the widest class of received packets that the card can stamp.
	Receives Filter
	// Transmits says that it can stamp what it sends, and SoftwareTransmits that its driver says the kernel can.
	Transmits, SoftwareTransmits bool
	// Inputs is what its clock offers, unless InputsErr says why that could not be asked.
	Inputs
	InputsErr error
}

// Inputs is what a clock offers.
type Inputs struct {
	// Pins holds the pins' names, by index.
	Pins []string
	// Channels is how many pulses it can capture at once. With no pins, they are wired for good.
	Channels int
	// CrossStamps says that the card can be read at one instant with the host's clock.
	CrossStamps bool
}

// Find asks the kernel about an interface. It needs no right, and changes nothing.
func Find(name string) (Card, error) {
	card := Card{Interface: name, Index: -1}
	err := withSocket(func(fd int) error {
		info, err := unix.IoctlGetEthtoolTsInfo(fd, name)
		if errors.Is(err, unix.EOPNOTSUPP) {
			return nil
		} else if err != nil {
			return err
		}
		card.learn(info)
		if driver, err := unix.IoctlGetEthtoolDrvinfo(fd, name); err == nil {
			card.Driver = plaintext.Clean(unix.ByteSliceToString(driver.Driver[:]))
		}
		return nil
	})
	if err != nil {
		return card, interfaceError(name, err)
	}
	if card.HasClock() {
		var clock *Clock
		if clock, card.InputsErr = card.OpenToRead(); card.InputsErr == nil {
			card.Inputs = clock.Inputs
			clock.Close()
		}
	}
	return card, nil
}

func (c *Card) learn(info *unix.EthtoolTsInfo) {
	has := func(flags uint32) bool { return info.So_timestamping&flags == flags }
	c.Index = int(info.Phc_index)
	c.SoftwareTransmits = has(unix.SOF_TIMESTAMPING_TX_SOFTWARE)
	c.Transmits = has(unix.SOF_TIMESTAMPING_TX_HARDWARE|unix.SOF_TIMESTAMPING_RAW_HARDWARE) && info.Tx_types&(1<<unix.HWTSTAMP_TX_ON) != 0
	if has(unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE) {
		c.Receives = widest(info.Rx_filters)
	}
}

// HasClock reports whether the card has a clock of its own.
func (c Card) HasClock() bool { return c.Index >= 0 }

// Device is the path of the card's clock; empty if it has none.
func (c Card) Device() string {
	if !c.HasClock() {
		return ""
	}
	return "/dev/ptp" + strconv.Itoa(c.Index)
}

// StampsPTP reports whether the card can stamp a grandmaster's packets, both ways.
func (c Card) StampsPTP() bool { return c.HasClock() && c.Transmits && c.Receives.PTP() }

// String says in plain words what the card can do.
func (c Card) String() string {
	name := c.Interface
	if c.Driver != "" {
		name += " (" + c.Driver + ")"
	}
	if !c.HasClock() {
		return name + " has no clock of its own, so only the kernel can stamp its packets"
	}
	stamps := "stamps " + c.Receives.String() + " that it receives"
	if !c.Transmits {
		stamps += " and none that it sends"
	} else {
		stamps += " and can stamp those that it sends"
	}
	pins := c.Inputs.String()
	if c.InputsErr != nil {
		pins = fmt.Sprintf("pins that cannot be listed (%v)", c.InputsErr)
	}
	return fmt.Sprintf("%s has the clock %s, %s, and has %s", name, c.Device(), stamps, pins)
}

// String names the pulse inputs.
func (in Inputs) String() string {
	switch {
	case in.Channels == 0:
		return "no pulse pin"
	case len(in.Pins) == 0:
		return fmt.Sprintf("unnamed pulse inputs, numbered 0 to %d", in.Channels-1)
	case len(in.Pins) == 1:
		return "the pulse pin " + in.Pins[0]
	}
	return "the pulse pins " + strings.Join(in.Pins, ", ")
}

// Pin returns the index of a pin given by its name, in either case, or by its number. An empty name is the first pin.
func (in Inputs) Pin(name string) (int, error) {
	count := len(in.Pins)
	if count == 0 || in.Channels == 0 {
		count = in.Channels
	}
	index := slices.IndexFunc(in.Pins, func(pin string) bool { return strings.EqualFold(pin, name) })
	if number, err := strconv.Atoi(name); name == "" || index < 0 && err == nil {
		index = number
	}
	if index < 0 || index >= count {
		return 0, fmt.Errorf("%w: it has %s", ErrNoPin, in)
	}
	return index, nil
}

// withSocket lends a socket for the ioctls that name an interface.
func withSocket(use func(fd int) error) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return os.NewSyscallError("socket", err)
	}
	defer unix.Close(fd)
	return use(fd)
}

func interfaceError(name string, err error) error {
	if errors.Is(err, unix.ENODEV) || len(name) >= unix.IFNAMSIZ {
		err = ErrNoInterface
	}
	return fmt.Errorf("%s: %w", name, err)
}
