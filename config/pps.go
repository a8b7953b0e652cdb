package config

import (
	"strings"
	"time"
)

// PPS is the [pps] section.
type PPS struct {
	Source PulseSource `toml:"source" off:"none"`
	Device string      `toml:"device" number:"GPIO%d"`
	Edge   Edge        `toml:"edge"`
	// Delay is subtracted from each stamp. It stands for the cable and the latency, so that is then not measured.
	Delay Duration `toml:"delay"`
	// GPIOStamp says who stamps the edges of the gpio source.
	GPIOStamp GPIOStamp `toml:"gpio_stamp"`
	// SocketMode is the permission of the socket source's file.
	SocketMode Permission `toml:"socket_mode"`
	// CableDelay is subtracted from each stamp, beside the measured latency.
	CableDelay Duration `toml:"cable_delay"`
	// MeasureLatency has the daemon poll the pin around the edge, to see how late the stamps are.
	MeasureLatency bool `toml:"measure_latency"`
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

// GPIOStamp is where a GPIO edge gets its time.
type GPIOStamp string

// StampKernel is taken in the interrupt; StampUser when periph's watcher wakes.
const (
	StampKernel GPIOStamp = "kernel"
	StampUser   GPIOStamp = "user"
)

// maxSocketPath is the room in a Unix socket's address.
const maxSocketPath = 107

func defaultPPS() PPS {
	return PPS{Source: SourceAuto, Edge: EdgeRising, GPIOStamp: StampKernel, SocketMode: Permission{0o660}, MeasureLatency: true}
}

func (c *PPS) check(p *problems, receiver string) {
	choice(p, "pps.source", &c.Source, SourceAuto, SourceKernel, SourceGPIO, SourceDCD, SourceSocket, SourceNone)
	choice(p, "pps.edge", &c.Edge, EdgeRising, EdgeFalling)
	within(p, "pps.delay", c.Delay, Duration(-500*time.Millisecond), Duration(500*time.Millisecond))
	within(p, "pps.cable_delay", c.CableDelay, 0, Duration(100*time.Microsecond))
	if c.Delay != 0 && c.CableDelay != 0 {
		p.addf("pps.cable_delay", "pps.delay already includes the cable's delay: set only one of them")
	}
	choice(p, "pps.gpio_stamp", &c.GPIOStamp, StampKernel, StampUser)
	if c.Source == SourceDCD && c.Device == "" && receiver == DeviceNone {
		p.addf("pps.source", "without a receiver's port, the dcd source needs pps.device, the port to watch")
	}
	if c.Source == SourceSocket {
		if c.Device == "" {
			p.addf("pps.source", "the socket source needs pps.device, the path to bind")
		}
		checkSocketPath(p, "pps.device", c.Device)
	}
}

func checkSocketPath(p *problems, key, path string) {
	switch {
	case len(path) > maxSocketPath:
		p.addf(key, "is %d bytes long; the limit for a socket is %d", len(path), maxSocketPath)
	case strings.HasPrefix(path, "@") || strings.ContainsRune(path, 0):
		p.addf(key, "%q is not a file's path; an abstract socket would be open to every user", path)
	}
}
