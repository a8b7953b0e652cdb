package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// Start is what a clock knows at instant 0, apart from the configuration.
type Start struct {
	// Wall is the system clock, right or wrong.
	Wall timebase.UnixNano
	// WallError, unless zero, is the bound within which the kernel called Wall synchronised.
	WallError time.Duration
	// JustBooted says that Wall has only been set from an RTC or a saved date.
	JustBooted bool
	// Kept, unless nil, says that gnsstime itself last set or fed the system clock, and on what evidence.
	Kept *Evidence
	// VirtualMachine says that the oscillator may stand still unseen.
	VirtualMachine bool
	// Floor is the earliest date that a receiver can mean.
	Floor  timebase.UnixNano
	Table  leap.Table
	Memory Memory
}

// Instant is a reading of the free-running oscillator, CLOCK_MONOTONIC_RAW, in
// nanoseconds. Every package of this module gives such readings in this type.
type Instant = timebase.Instant

// Memory is what the servo keeps for a warm start. The zero value knows nothing.
type Memory = servo.Memory

// Observer hears a clock's decisions. It must give the clock no input.
type Observer interface {
	// Decided is called once for each pulse.
	Decided(Decision)
	// Noted is called for a change of state, a step and the like.
	Noted(Event)
}

// Event is something that belongs in a log.
type Event struct {
	At   timebase.Instant
	Kind EventKind
	Text string
}

// EventKind sorts events.
type EventKind string

// The kinds of event.
const (
	EventState EventKind = "state"
	EventStep  EventKind = "step"
	EventJump  EventKind = "jump"
	EventLeap  EventKind = "leap"
	// EventSource is a change of the source that is served.
	EventSource EventKind = "source"
)

// Stamp says what timed a pulse, which sets the latency to allow for.
type Stamp string

// The places where an edge can be stamped.
const (
	StampKernel  Stamp = ""
	StampUser    Stamp = "user"
	StampCarrier Stamp = "carrier"
	// StampCard is a network card's, crossed to the host's oscillator. Such a pulse brings its own allowance.
	StampCard Stamp = "card"
)

// allowance covers the constant latency of a stamp, which no servo can see.
func (s Stamp) allowance(configured config.Duration) time.Duration {
	switch {
	case configured > 0:
		return time.Duration(configured)
	case s == StampUser:
		return 500 * time.Microsecond
	case s == StampCarrier:
		return gnss.PolledAllowance
	default:
		return 15 * time.Microsecond
	}
}
