package daemon

import (
	"context"
	"os"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// FakeCard stands in for a card in real time. Its clock runs 30 ppm fast.
type FakeCard struct {
	realCardHost
	NoCarrier atomic.Bool
	edges     chan timebase.Instant
}

// PlugInCard gives the daemon a fake card, under any name.
func (o *Options) PlugInCard() *FakeCard {
	c := &FakeCard{edges: make(chan timebase.Instant, 64)}
	o.cardHost = c
	return c
}

// CardClock is what the servers read.
func (d *Daemon) CardClock() *cardclock.Clock { return &d.card.clock }

// At is the card's time at an instant.
func (c *FakeCard) At(at timebase.Instant) timebase.CardTime {
	return timebase.CardTime(1e18 + at + at/100_000*3 + at%100_000*3/100_000)
}

// Edge has the card stamp one.
func (c *FakeCard) Edge(at timebase.Instant) {
	select {
	case c.edges <- at:
	default:
	}
}

func (c *FakeCard) find(name string) (phc.Card, error) {
	return phc.Card{Interface: name, Index: 999, Inputs: phc.Inputs{Pins: []string{"SDP0"}, Channels: 1}}, nil
}

func (c *FakeCard) link(string) (phc.Link, error) {
	return phc.Link{Up: true, Carrier: !c.NoCarrier.Load()}, nil
}

func (c *FakeCard) open(phc.Card) (cardDevice, error) { return c, nil }
func (c *FakeCard) enableStamping(phc.Card) error     { return nil }
func (c *FakeCard) Close()                            {}

func (c *FakeCard) Capture(context.Context, string, phc.Edges) (phc.Edges, error) {
	return phc.Rising, nil
}

func (c *FakeCard) Next(ctx context.Context, wait time.Duration) (timebase.CardTime, error) {
	select {
	case at := <-c.edges:
		c.sleep(ctx, at.Sub(hostclock.Now()))
		return c.At(at), nil
	case <-time.After(wait):
		return 0, os.ErrDeadlineExceeded
	}
}

func (c *FakeCard) Read(int) (phc.Reading, error) {
	now := hostclock.Now()
	return phc.Reading{Card: c.At(now), Earliest: now - 1000, Latest: now + 1000}, nil
}
