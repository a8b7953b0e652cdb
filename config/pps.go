package config

import "time"

// PPS is the [pps] section.
type PPS struct {
	Source PulseSource `toml:"source"`
	Device string      `toml:"device"`
	Edge   Edge        `toml:"edge"`
	// Delay is subtracted from each stamp.
	Delay Duration `toml:"delay"`
}

// PulseSource is where pulses come from.
type PulseSource string

// SourceNone serves from the serial messages alone.
const (
	SourceAuto   PulseSource = "auto"
	SourceKernel PulseSource = "kernel"
	SourceGPIO   PulseSource = "gpio"
	SourceDCD    PulseSource = "dcd"
	SourceSocket PulseSource = "socket"
	SourceNone   PulseSource = "none"
)

// Edge is the edge of the pulse that marks the second.
type Edge string

// The two edges.
const (
	EdgeRising  Edge = "rising"
	EdgeFalling Edge = "falling"
)

func defaultPPS() PPS { return PPS{Source: SourceAuto, Edge: EdgeRising} }

func (c *PPS) check(p *problems) {
	choice(p, "pps.source", &c.Source, SourceAuto, SourceKernel, SourceGPIO, SourceDCD, SourceSocket, SourceNone)
	choice(p, "pps.edge", &c.Edge, EdgeRising, EdgeFalling)
	within(p, "pps.delay", c.Delay, Duration(-500*time.Millisecond), Duration(500*time.Millisecond))
}
