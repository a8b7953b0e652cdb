package config

import (
	"slices"
	"strings"
	"time"
)

// Receiver is the [receiver] section.
type Receiver struct {
	// Device is the receiver's port, its address (see Remote), or DeviceNone.
	Device     string     `toml:"device"`
	Model      Model      `toml:"model"`
	Baud       int        `toml:"baud" zero:"auto"`
	Configure  bool       `toml:"configure"`
	TimingMode TimingMode `toml:"timing_mode"`
	// TimeOffset is added to the time that each message names.
	TimeOffset Duration `toml:"time_offset"`

	// Latitude and Longitude (degrees, north and east positive) and Height (metres
	// above the WGS 84 ellipsoid) place the antenna for TimingFixed.
	Latitude  *float64 `toml:"latitude,omitempty"`
	Longitude *float64 `toml:"longitude,omitempty"`
	Height    *float64 `toml:"height,omitempty"`
	// A survey lasts at least SurveyDuration, and until it is within SurveyAccuracy metres.
	SurveyDuration Duration `toml:"survey_duration"`
	SurveyAccuracy float64  `toml:"survey_accuracy"`

	// ElevationMask is in degrees above the horizon.
	ElevationMask int `toml:"elevation_mask"`
	// Constellations lists the systems to use; empty keeps the receiver's choice.
	Constellations []Constellation `toml:"constellations"`
	PulseWidth     Duration        `toml:"pulse_width"`
	// PinPulseWidth forbids the change of width that tests the edge.
	PinPulseWidth bool         `toml:"pin_pulse_width"`
	PulsePolarity Polarity     `toml:"pulse_polarity"`
	SiRFProtocol  SiRFProtocol `toml:"sirf_protocol"`
	// TargetBaud is the rate to move the receiver to; 0 keeps its rate.
	TargetBaud int `toml:"target_baud"`
	// Save stores the settings in the receiver, so that they outlast its power.
	Save bool `toml:"save"`
}

// DeviceNone is the Receiver.Device of a host that gets no messages: the peers name the seconds.
const DeviceNone = "none"

// maxTimeOffset has room for four eras of 1024 weeks.
const maxTimeOffset = Duration(700_000 * time.Hour)

// Model is a family of receivers.
type Model string

// ModelAuto detects the family.
const (
	ModelAuto     Model = "auto"
	ModelNMEA     Model = "nmea"
	ModelCASIC    Model = "casic"
	ModelSiRF     Model = "sirf"
	ModelGoke     Model = "goke"
	ModelLOCOSYS  Model = "locosys"
	ModelSony     Model = "sony"
	ModelUblox    Model = "ublox"
	ModelMediaTek Model = "mediatek"
	ModelTrimble  Model = "trimble"
)

// Models lists the values that receiver.model takes.
func Models() []Model {
	return []Model{ModelAuto, ModelNMEA, ModelCASIC, ModelSiRF, ModelGoke, ModelMediaTek, ModelLOCOSYS, ModelSony, ModelUblox, ModelTrimble}
}

// TimingMode says how the receiver treats its position.
type TimingMode string

// TimingKeep leaves the receiver's own setting alone.
const (
	TimingKeep   TimingMode = "keep"
	TimingMobile TimingMode = "mobile"
	TimingSurvey TimingMode = "survey"
	TimingFixed  TimingMode = "fixed"
)

// Constellation is a global satellite system.
type Constellation string

// The systems that can be chosen.
const (
	GPS     Constellation = "gps"
	GLONASS Constellation = "glonass"
	Galileo Constellation = "galileo"
	BeiDou  Constellation = "beidou"
)

// Polarity is the edge with which the receiver marks the second, at its own pin.
type Polarity string

// PolarityAuto starts as PPS.Edge, and is turned over if the edge watched proves to end the pulse.
const (
	PolarityAuto    Polarity = "auto"
	PolarityRising  Polarity = "rising"
	PolarityFalling Polarity = "falling"
)

// SiRFProtocol is the protocol in which a SiRF receiver is left.
type SiRFProtocol string

// SiRFAuto is binary if the receiver then sends message 52, which vouches for UTC, and otherwise what it spoke before.
const (
	SiRFAuto   SiRFProtocol = "auto"
	SiRFBinary SiRFProtocol = "binary"
	SiRFNMEA   SiRFProtocol = "nmea"
)

func defaultReceiver() Receiver {
	return Receiver{
		Device:         "/dev/serial0",
		Model:          ModelAuto,
		Configure:      true,
		TimingMode:     TimingKeep,
		SurveyDuration: Duration(30 * time.Minute),
		SurveyAccuracy: 10,
		ElevationMask:  10,
		Constellations: []Constellation{},
		PulseWidth:     Duration(100 * time.Millisecond),
		PulsePolarity:  PolarityAuto,
		SiRFProtocol:   SiRFAuto,
	}
}

// Validate checks a section that did not come from a file, as Load would have.
func (r *Receiver) Validate() error {
	var p problems
	r.check(&p)
	return p.located("", nil)
}

func (r *Receiver) check(p *problems) {
	if r.Device == "" {
		p.addf("receiver.device", "is empty; give a serial port such as /dev/serial0, or %q", DeviceNone)
	}
	if strings.EqualFold(strings.TrimSpace(r.Device), DeviceNone) {
		r.Device = DeviceNone
	}
	within(p, "receiver.time_offset", r.TimeOffset, -maxTimeOffset, maxTimeOffset)
	choice(p, "receiver.model", &r.Model, Models()...)
	choice(p, "receiver.timing_mode", &r.TimingMode, TimingKeep, TimingMobile, TimingSurvey, TimingFixed)
	choice(p, "receiver.sirf_protocol", &r.SiRFProtocol, SiRFAuto, SiRFBinary, SiRFNMEA)
	if r.PulsePolarity != "" {
		choice(p, "receiver.pulse_polarity", &r.PulsePolarity, PolarityAuto, PolarityRising, PolarityFalling)
	}
	for i := range r.Constellations {
		choice(p, "receiver.constellations", &r.Constellations[i], GPS, GLONASS, Galileo, BeiDou)
	}
	if r.Baud != 0 {
		within(p, "receiver.baud", r.Baud, 4800, 1000000)
	}
	// Only rates that detection tries: any other could strand the receiver.
	targets := []int{4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600}
	if r.TargetBaud != 0 && !slices.Contains(targets, r.TargetBaud) {
		p.addf("receiver.target_baud", "%d is not 0 or one of %v", r.TargetBaud, targets)
	}
	within(p, "receiver.survey_duration", r.SurveyDuration, Duration(time.Second), Duration(7*24*time.Hour))
	// u-blox 6 takes the square in mm², in 32 bits.
	within(p, "receiver.survey_accuracy", r.SurveyAccuracy, 0.01, 65)
	within(p, "receiver.elevation_mask", r.ElevationMask, 0, 60)
	within(p, "receiver.pulse_width", r.PulseWidth, Duration(time.Millisecond), Duration(900*time.Millisecond))
	r.checkPosition(p)
	r.checkRemote(p)
}

func (r *Receiver) checkPosition(p *problems) {
	for _, part := range []struct {
		key             string
		value           *float64
		lowest, highest float64
	}{
		{"receiver.latitude", r.Latitude, -90, 90},
		{"receiver.longitude", r.Longitude, -180, 180},
		{"receiver.height", r.Height, -1000, 10000},
	} {
		if part.value != nil {
			within(p, part.key, *part.value, part.lowest, part.highest)
		}
	}
	if r.TimingMode == TimingFixed && (r.Latitude == nil || r.Longitude == nil || r.Height == nil) {
		p.addf("receiver.timing_mode", `"fixed" needs receiver.latitude, receiver.longitude and receiver.height`)
	}
}
