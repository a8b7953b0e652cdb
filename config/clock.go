package config

import (
	"strings"
	"time"
)

// Clock is the [clock] section.
type Clock struct {
	Mode ClockMode `toml:"mode"`
	// MaxError is the widest bound of a synchronised answer, messages alone apart.
	MaxError Duration `toml:"max_error"`
	// UTCWait is the time with a fix that confirms UTC when nothing else does; 0 waives it.
	UTCWait Duration `toml:"utc_wait"`
	// JumpWait is how long a receiver must insist on another time before it is followed.
	JumpWait Duration `toml:"jump_wait"`
	// HostClock says how far the system clock, as found at the start, is believed.
	HostClock HostClock `toml:"host_clock"`
	// NotBefore overrides the date floor.
	NotBefore Date `toml:"not_before"`
}

// ClockMode says which clock is disciplined.
type ClockMode string

// ModeInternal needs no privilege and leaves the system clock alone.
const (
	ModeSystem   ClockMode = "system"
	ModeInternal ClockMode = "internal"
)

// HostClock is how far the system clock is believed.
type HostClock string

// HostHint takes it for unsynchronised, whatever the kernel says.
const (
	HostAuto   HostClock = "auto"
	HostHint   HostClock = "hint"
	HostIgnore HostClock = "ignore"
)

// Servo is the [servo] section.
type Servo struct {
	// Kp and Ki fix the loop's gains for each pulse; both 0 lets them adapt.
	Kp float64 `toml:"kp"`
	Ki float64 `toml:"ki"`
	// Sensor is a file that holds millidegrees Celsius, SensorAuto or SensorNone.
	Sensor string `toml:"temperature_sensor" off:"none"`
	// MaxWanderPPM is how far the oscillator may move, unseen, during a holdover; 0 has it learnt.
	MaxWanderPPM float64 `toml:"max_wander_ppm"`
	// LatencyAllowance covers the part of the pulse's latency that pps.delay does
	// not remove; 0 picks one that suits the source.
	LatencyAllowance Duration `toml:"latency_allowance"`
}

// The values of Servo.Sensor that are not paths.
const (
	SensorAuto = "auto"
	SensorNone = "none"
)

// Leap is the [leap] section.
type Leap struct {
	// File is a leap-seconds.list; empty for the built-in table alone.
	File  string `toml:"file"`
	Smear bool   `toml:"smear"`
}

func defaultClock() Clock {
	return Clock{
		Mode:      ModeSystem,
		MaxError:  Duration(100 * time.Millisecond),
		UTCWait:   Duration(13 * time.Minute),
		JumpWait:  Duration(4 * time.Hour),
		HostClock: HostAuto,
	}
}

func defaultServo() Servo { return Servo{Sensor: SensorAuto} }

func defaultLeap() Leap { return Leap{File: "/usr/share/zoneinfo/leap-seconds.list"} }

func (c *Clock) check(p *problems) {
	choice(p, "clock.mode", &c.Mode, ModeSystem, ModeInternal)
	choice(p, "clock.host_clock", &c.HostClock, HostAuto, HostHint, HostIgnore)
	// Beyond 400 ms the coasting clock could no longer number the pulses.
	within(p, "clock.max_error", c.MaxError, Duration(10*time.Microsecond), Duration(400*time.Millisecond))
	within(p, "clock.utc_wait", c.UTCWait, 0, Duration(24*time.Hour))
	within(p, "clock.jump_wait", c.JumpWait, Duration(10*time.Second), Duration(365*24*time.Hour))
}

func (s *Servo) check(p *problems) {
	within(p, "servo.kp", s.Kp, 0, 1)
	within(p, "servo.ki", s.Ki, 0, 1)
	switch {
	case s.Kp == 0 && s.Ki > 0:
		p.addf("servo.ki", "needs servo.kp too")
	case s.Ki == 0 && s.Kp > 0:
		p.addf("servo.kp", "needs servo.ki too")
	case s.Ki > s.Kp:
		p.addf("servo.ki", "must not exceed servo.kp, or the loop rings")
	}
	if !strings.Contains(s.Sensor, "/") {
		choice(p, "servo.temperature_sensor", &s.Sensor, SensorAuto, SensorNone)
	}
	if s.MaxWanderPPM != 0 {
		within(p, "servo.max_wander_ppm", s.MaxWanderPPM, 0.001, 500)
	}
	within(p, "servo.latency_allowance", s.LatencyAllowance, 0, Duration(100*time.Millisecond))
}
