package board

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// CardKind names the driver that the server's card behaves as.
type CardKind string

const (
	// I210 stamps any packet, one at a time when sending, and both edges on any of four pins.
	I210 CardKind = "igb"
	// I226 is an I210 with four transmit stamps in flight, and an exact read. The stations' cards are of this kind.
	I226 CardKind = "igc"
	// CM5 stamps PTP 2.0 events alone, is polled for its pulse, and takes 218 µs to read.
	CM5 CardKind = "cm5"
	// Pi5 stamps any packet, and has no pin.
	Pi5 CardKind = "macb"
	// Pi4 has no clock.
	Pi4 CardKind = "genet"
)

const (
	// Interface is the server's card.
	Interface = "eth0"
	// ServerAddress is that card's address.
	ServerAddress = subnet + "1"
	// Stations is how many other machines share its segment.
	Stations = 4
	// WireDelay is a frame's time from any card to any other.
	WireDelay = 500 * time.Nanosecond

	subnet         = "192.0.2."
	cardModule     = "labcard"
	cardParameters = "/sys/module/" + cardModule + "/parameters/"
)

// Card is the server's network card, with the segment that it is on.
type Card struct {
	tap      *os.File
	frames   []byte
	stations []*Station
	cut      atomic.Bool
}

// PlugCard makes a card that nothing has set up yet, with the pulse's wire on the given pin.
func PlugCard(kind CardKind, pin int) (*Card, error) {
	if err := Guard(); err != nil {
		return nil, err
	}
	module, err := os.ReadFile("/lab/" + cardModule + ".ko")
	if err != nil {
		return nil, err
	}
	if err := unix.InitModule(module, fmt.Sprintf("kind=%s wired_pin=%d", kind, pin)); err != nil {
		return nil, fmt.Errorf("loading %s: %w", cardModule, err)
	}
	c := &Card{frames: make([]byte, 256*tappedSize)}
	if c.tap, err = os.Open("/dev/lab-tap"); err != nil {
		return nil, err
	}
	return c, bringUp(0)
}

// Unplug fails while a program has one of the clocks open.
func (c *Card) Unplug() error {
	err := errors.Join(c.tap.Close(), unix.DeleteModule(cardModule, unix.O_NONBLOCK))
	for _, s := range c.stations {
		close(s.work)
	}
	return err
}

// Device is the server's clock; empty if it has none.
func (c *Card) Device() string {
	if paths, _ := filepath.Glob("/dev/ptp[0-9]"); len(paths) > Stations {
		return paths[Stations]
	}
	return ""
}

func (c *Card) set(name string, values ...any) error {
	return os.WriteFile(cardParameters+name, fmt.Append(nil, values...), 0)
}

// Pulse makes p on the wired pin, unless it is too late. It suits simulator.Options.Pulse.
func (c *Card) Pulse(p simulator.Pulse) {
	if c.cut.Load() {
		return
	}
	falling := 0
	if p.Falling {
		falling = 1
	}
	_ = c.set("pulse", int64(p.At), int64(p.At.Add(p.Width)), falling)
}

// SetWired cuts or mends the pulse's wire to the card alone.
func (c *Card) SetWired(wired bool) { c.cut.Store(!wired) }

// SetCarrier pulls the server's cable or puts it back. A card with a pin loses its time by that.
func (c *Card) SetCarrier(up bool) error { return c.set("carrier", up) }

// CardFaults are what can be wrong with the server's card. An "every" of 0 is never.
type CardFaults struct {
	// PulseDelay is between the receiver and the pin.
	PulseDelay time.Duration
	// StampDelay makes the report of each transmit stamp late.
	StampDelay time.Duration
	// LoseStampEvery loses transmit stamps. On Intel's cards each one lost blocks its register for 15 s.
	LoseStampEvery int
	// TimeOutEvery makes reads of a CM5's clock fail.
	TimeOutEvery int
	// Drift changes the crystal's frequency, in ppb each second.
	Drift int
}

// SetFaults replaces the faults.
func (c *Card) SetFaults(f CardFaults) error {
	return errors.Join(c.set("pulse_delay_ns", int64(f.PulseDelay)), c.set("stamp_delay_ns", int64(f.StampDelay)),
		c.set("lose_stamp_every", f.LoseStampEvery), c.set("time_out_every", f.TimeOutEvery), c.set("drift_ppb_per_s", f.Drift))
}

// CardCounts are what has happened to the server's card.
type CardCounts struct {
	// Steered counts each attempt to set, step or tune its clock.
	Steered int
	// CapturesDestroyed are the pulses lost to a read of a CM5's clock, and StaleEvents those repeated without a carrier.
	CapturesDestroyed, StaleEvents int
	StampsLost, Timeouts           int
	// TapOverruns are the frames that Frames has missed.
	TapOverruns int
}

// Counts returns the counts since the card was plugged in.
func (c *Card) Counts() (CardCounts, error) {
	var n CardCounts
	for name, count := range map[string]*int{
		"steered": &n.Steered, "captures_destroyed": &n.CapturesDestroyed, "stale_events": &n.StaleEvents,
		"stamps_lost": &n.StampsLost, "timeouts": &n.Timeouts, "tap_overruns": &n.TapOverruns,
	} {
		text, err := os.ReadFile(cardParameters + name)
		if err != nil {
			return n, err
		}
		if *count, err = strconv.Atoi(strings.TrimSpace(string(text))); err != nil {
			return n, err
		}
	}
	return n, nil
}

// Clocks is what every clock showed at one instant.
type Clocks struct {
	At     timebase.Instant
	System timebase.UnixNano
	// Cards has the server's first, then each station's by its Number.
	Cards [1 + Stations]timebase.CardTime
}

// Clocks reads them all, with no error and no effect on any.
func (c *Card) Clocks() (Clocks, error) {
	var all Clocks
	text, err := os.ReadFile(cardParameters + "clocks")
	if err != nil {
		return all, err
	}
	fields := []any{&all.At, &all.System}
	for i := range all.Cards {
		fields = append(fields, &all.Cards[i])
	}
	_, err = fmt.Sscan(string(text), fields...)
	return all, err
}
