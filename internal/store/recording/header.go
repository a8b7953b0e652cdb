// Package recording reads and writes the engine's inputs as JSON Lines.
// docs/recordings.md has the format.
package recording

import (
	"errors"
	"fmt"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/store/state"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const formatVersion = 1

// Header is all that the engine knew before its first input.
type Header struct {
	Config config.Config
	Start  discipline.Start
}

type headerLine struct {
	Version   int               `json:"gnsstime_recording"`
	Wall      time.Time         `json:"wall"`
	NotBefore time.Time         `json:"not_before"`
	Config    string            `json:"config,omitempty"`
	LeapTable *leap.Table       `json:"leap_table,omitempty"`
	Servo     discipline.Memory `json:"servo,omitzero"`

	WallError      time.Duration        `json:"wall_error_ns,omitempty"`
	JustBooted     bool                 `json:"just_booted,omitempty"`
	Kept           *discipline.Evidence `json:"kept,omitempty"`
	VirtualMachine bool                 `json:"virtual_machine,omitempty"`
}

func (h Header) line() headerLine {
	// The other keys decide nothing, and may name what a bug report should not.
	cfg := config.Default()
	cfg.PPS, cfg.Clock, cfg.Servo, cfg.Leap, cfg.Peers = h.Config.PPS, h.Config.Clock, h.Config.Servo, h.Config.Leap, h.Config.Peers
	if cfg.Receiver.TimeOffset = h.Config.Receiver.TimeOffset; h.Config.Receiver.Device == config.DeviceNone {
		cfg.Receiver.Device = config.DeviceNone
	} else if h.Config.Receiver.IsRemote() {
		// That the messages cross a network decides something; where from does not.
		cfg.Receiver.Device = "tcp://remote.invalid:1"
	}
	if h.Config.PHC.Interface != "" {
		cfg.PHC, cfg.Receiver.PulseWidth = h.Config.PHC, h.Config.Receiver.PulseWidth
	}
	s := &h.Start
	return headerLine{formatVersion, s.Wall.Time(), s.Floor.Time(), cfg.String(), &s.Table, s.Memory, s.WallError, s.JustBooted, s.Kept, s.VirtualMachine}
}

func (l headerLine) header() (Header, error) {
	switch {
	case l.Version == 0:
		return Header{}, errors.New(`this is no recording: "gnsstime_recording" is missing`)
	case l.Version != formatVersion:
		return Header{}, fmt.Errorf("the recording has version %d, and this gnsstime reads version %d", l.Version, formatVersion)
	case l.WallError < 0 || l.WallError > longestSpan:
		return Header{}, errors.New(`"wall_error_ns" is negative, or more than 30 years`)
	}
	h := Header{Start: discipline.Start{
		Floor: state.BuiltinFloor, Table: leap.Builtin(), Memory: l.Servo,
		WallError: l.WallError, JustBooted: l.JustBooted, Kept: l.Kept, VirtualMachine: l.VirtualMachine,
	}}
	var err error
	if h.Start.Wall, err = headerTime("wall", l.Wall, 0); err != nil {
		return h, err
	}
	if h.Start.Floor, err = headerTime("not_before", l.NotBefore, h.Start.Floor); err != nil {
		return h, err
	}
	if l.LeapTable != nil {
		h.Start.Table = *l.LeapTable
	}
	if err = h.Start.Table.Validate(); err != nil {
		return h, fmt.Errorf(`"leap_table": %w`, err)
	}
	if h.Config, err = parseConfig(l.Config); err != nil {
		return h, fmt.Errorf(`"config": %w`, err)
	}
	return h, nil
}

func headerTime(key string, t time.Time, absent timebase.UnixNano) (timebase.UnixNano, error) {
	switch {
	case t.IsZero():
		return absent, nil
	case t.Year() < 1969 || t.Year() > 2200:
		return 0, fmt.Errorf("%q is outside the years 1970 to 2200", key)
	default:
		return timebase.FromTime(t), nil
	}
}
