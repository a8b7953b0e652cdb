// Package engine joins the decoder to the disciplined clock. The daemon, replay
// and the tests all drive it. It does no I/O and reads no clock, so the same
// inputs always lead to the same decisions.
package engine

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/latency"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Input is what happened at one instant. It is also a line of a recording.
type Input struct {
	// At counts from the engine's start.
	At timebase.Instant `json:"t"`

	Pulse bool `json:"pulse,omitempty"`
	// Late is how long before At the pulse was stamped, if other inputs overtook it.
	Late  time.Duration    `json:"late_ns,omitempty"`
	Stamp discipline.Stamp `json:"stamp,omitempty"`
	// Poll is zero unless the edge was also seen by polling the pin.
	Poll latency.Poll `json:"poll,omitzero"`
	// System is the system clock at the stamp, if known. It decides nothing, so it is not recorded.
	System timebase.UnixNano `json:"-"`

	// PulseChanged says that gnsstime has changed the pulse, or the edge watched. Edge is a new finding on that edge.
	PulseChanged bool             `json:"pulse_changed,omitempty"`
	Edge         *discipline.Edge `json:"edge,omitempty"`

	// Card is from a network card's clock.
	Card *Card `json:"card,omitempty"`

	// Serial is what one read returned.
	Serial      []byte                  `json:"serial,omitempty"`
	Temperature *timebase.Celsius       `json:"temp_c,omitempty"`
	Peers       []discipline.PeerSample `json:"peers,omitempty"`
	LeapTable   *leap.Table             `json:"leap_table,omitempty"`
	// PeerList replaces the peers of the configuration.
	PeerList *PeerList `json:"peer_list,omitempty"`
	// Suspended says that the machine has slept.
	Suspended bool `json:"suspended,omitempty"`
	// Probe changes nothing; it asks replay what an NTP client would be told.
	Probe bool `json:"probe,omitempty"`
}

// Decoder turns a receiver's bytes into messages, as receivers.Decoder does.
type Decoder interface {
	Feed(at timebase.Instant, data []byte, each func(*report.Message))
	Summary(now timebase.Instant) report.Summary
}

// Engine is not safe for concurrent use.
type Engine struct {
	lateness lateness
	decoder  Decoder
	clock    *discipline.Clock
	now      timebase.Instant
	sawtooth sawtooth
	driver   driver
	cardEdge timebase.Instant
}

// New returns an engine at instant 0.
func New(cfg config.Config, start discipline.Start, decoder Decoder, observer discipline.Observer) *Engine {
	return &Engine{lateness: newLateness(cfg), driver: newDriver(cfg.PPS), decoder: decoder, clock: discipline.New(cfg, start, observer)}
}

// Handle applies an input. Inputs come in order of At.
func (e *Engine) Handle(in *Input) {
	e.now = in.At
	e.clock.Advance(in.At)
	if in.Suspended {
		e.clock.Suspended()
	}
	if in.LeapTable != nil {
		e.clock.LeapTable(*in.LeapTable)
	}
	if in.PeerList != nil {
		e.clock.SetPeers(in.PeerList.section())
	}
	if in.Temperature != nil {
		e.clock.Temperature(*in.Temperature)
	}
	if in.PulseChanged {
		e.clock.PulseChanged()
	}
	if in.Edge != nil {
		e.driver.heed(in.Edge.Finding)
		e.clock.Edge(*in.Edge)
	}
	if in.Pulse && e.driver.admitsOwn(in.At.Add(-in.Late)) {
		e.pulse(in)
	}
	if in.Card != nil && in.Card.Valid(in.At) {
		e.card(in.Card)
	}
	if len(in.Serial) > 0 {
		e.clock.Traffic(len(in.Serial))
		e.decoder.Feed(in.At, in.Serial, e.message)
	}
	if len(in.Peers) > 0 {
		e.clock.Peers(in.Peers)
	}
}

func (e *Engine) pulse(in *Input) {
	delay := e.delay(in)
	p := discipline.Pulse{At: in.At.Add(-in.Late - delay), Stamp: in.Stamp, Allowance: e.ownLatency().Allowance}
	if in.System != 0 {
		p.System = in.System.Add(-delay)
	}
	p.Late = e.sawtooth.of(p.At)
	e.clock.Pulse(p)
}

func (e *Engine) message(m *report.Message) {
	e.sawtooth.note(m)
	e.clock.Message(m)
}

// Now is the instant of the last input.
func (e *Engine) Now() timebase.Instant { return e.now }

// Clock is for reading: its inputs go through Handle.
func (e *Engine) Clock() *discipline.Clock { return e.clock }

// Receiver returns the latest that the receiver has said.
func (e *Engine) Receiver() report.Summary { return e.decoder.Summary(e.now) }
