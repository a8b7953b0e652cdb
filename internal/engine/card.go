package engine

import (
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Card is what a network card's clock had to say at one instant. Each part may be missing.
type Card struct {
	// Lost says that the card has gone or lost its carrier, so that its time may not run on from before.
	Lost bool `json:"lost,omitempty"`
	// Edge is its stamp of an edge, and Read a reading from after that.
	Edge *timebase.CardTime      `json:"edge_ns,omitempty"`
	Read *discipline.CardReading `json:"read,omitempty"`
	// System, unless nil, gives the system clock at a recent instant. It decides nothing, so it is not recorded.
	System func(timebase.Instant) timebase.UnixNano `json:"-"`
}

// Valid reports whether the times are ones that a card can have given by the instant at.
func (c *Card) Valid(at timebase.Instant) bool {
	// The year 2116, which keeps every difference within range.
	possible := func(t timebase.CardTime) bool { return t >= 0 && t < math.MaxInt64/2 }
	r := c.Read
	return (c.Edge == nil || possible(*c.Edge)) && (r == nil || possible(r.Card) && r.Earliest >= 0 && r.Earliest <= r.Latest && r.Latest <= at.Add(time.Second))
}

const (
	// handover is how long after its last pulse one input leaves the host's clock to the other. It allows for a missed one.
	handover = 2500 * time.Millisecond
	// beatTolerance admits a USB adapter's stamps.
	beatTolerance = 3 * time.Millisecond
)

// driver chooses the pulse that drives the host's clock: the host's own while it comes once a second, and otherwise the card's.
type driver struct {
	// own has the host's latest edges.
	own []timebase.Instant
	// Until ownUntil the card's pulses are not needed. Until cardUntil they have the clock; the last was at cardAt.
	ownUntil, cardUntil, cardAt timebase.Instant
	allowance                   time.Duration
	// fromCard says that the last pulse was the card's.
	fromCard bool
	// ownIsTrailing says that the host's own input gives the wrong edge, so that any pulse of the card is better.
	ownIsTrailing bool
}

func newDriver(cfg config.PPS) driver {
	if cfg.Source == config.SourceNone {
		return driver{}
	}
	// The host's own gets the time to show itself.
	return driver{ownUntil: timebase.Instant(2 * handover)}
}

// admitsOwn reports whether an edge of the host's own input is to be used.
func (d *driver) admitsOwn(at timebase.Instant) bool {
	// Among more than calmEdges, a beat may be chance, or the mains.
	const memory, calmEdges = 4*time.Second + beatTolerance, 16
	d.own = slices.DeleteFunc(d.own, func(old timebase.Instant) bool { return at.Sub(old) > memory })
	var seconds [5]bool
	for _, old := range d.own {
		if apart := at.Sub(old); apart > 0 && (apart-apart.Round(time.Second)).Abs() <= beatTolerance {
			seconds[apart.Round(time.Second)/time.Second] = true
		}
	}
	if n := len(d.own); n == 0 || at.Sub(d.own[n-1]) > beatTolerance {
		d.own = append(slices.Delete(d.own, 0, max(n-calmEdges, 0)), at)
	}
	if seconds[2] && (seconds[1] || seconds[4]) && len(d.own) <= calmEdges && !d.ownIsTrailing {
		d.ownUntil, d.cardUntil = at.Add(handover), 0
	}
	// The card's stamp of this very pulse may have come first.
	d.fromCard = d.fromCard && (at < d.cardUntil || at.Sub(d.cardAt) <= time.Second/2)
	return !d.fromCard
}

// heed takes a finding on the edge of whichever input has the clock.
func (d *driver) heed(finding discipline.Finding) {
	if !d.fromCard && finding != discipline.EdgeTesting {
		d.ownIsTrailing = finding == discipline.EdgeTrailing
	}
}

// admitsCard reports whether a pulse of the card is to be used.
func (d *driver) admitsCard(p discipline.Pulse) bool {
	if p.At < d.ownUntil {
		return false
	}
	d.fromCard, d.cardAt, d.cardUntil, d.allowance = true, p.At, p.At.Add(handover), p.Allowance
	return true
}

func (e *Engine) card(in *Card) {
	if in.Lost {
		e.clock.CardLost()
	}
	if in.Read != nil {
		e.clock.CardRead(*in.Read)
	}
	if in.Edge == nil {
		return
	}
	p, leading := e.clock.CardEdge(*in.Edge, e.sawtooth.of)
	e.cardEdge = max(e.cardEdge, p.At)
	if !leading || !e.driver.admitsCard(p) {
		return
	}
	if in.System != nil {
		p.System = in.System(p.At)
	}
	e.clock.Pulse(p)
}

// CardDrives reports whether the last pulse for the host's clock came from the card, and when the card's last edge of any kind was.
func (e *Engine) CardDrives() (lastEdge timebase.Instant, drives bool) {
	return e.cardEdge, e.driver.fromCard
}
