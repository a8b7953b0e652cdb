package daemon

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
)

// card is the daemon's side of the network card of phc.interface.
type card struct {
	// watcher is nil without one.
	watcher *cardWatcher
	clock   cardclock.Clock
	// drives says that the host's clock takes its pulses from the card.
	drives atomic.Bool

	// published is guarded by the daemon's lock.
	published cardclock.Map
	// hostClocks is from an earlier delivery, and is the watcher's alone.
	hostClocks hostclock.Reading
}

func (d *Daemon) assembleCard() {
	if d.cfg.PHC.Interface != "" {
		d.card.watcher = &cardWatcher{cfg: d.cfg.PHC, edge: d.cfg.PPS.Edge, host: d.options.cardHost, log: d.log, deliver: d.cardEvent}
		if d.options.cardHost == nil {
			d.card.watcher.host = realCardHost{}
		}
	}
}

// ntpCard is the clock of the card whose stamps NTP is to use; nil if there is none.
func (d *Daemon) ntpCard() *cardclock.Clock {
	if d.card.watcher == nil || !d.cfg.PHC.NTPStamps {
		return nil
	}
	return &d.card.clock
}

func (d *Daemon) cardEvent(e cardEvent) {
	now := hostclock.ReadAll()
	in := engine.Card{Lost: e.lost, Edge: e.edge, System: d.card.systemClock(now, d.origin)}
	if r := e.read; r != nil {
		in.Read = &discipline.CardReading{Card: r.Card, Earliest: r.Earliest - d.origin, Latest: r.Latest - d.origin}
	}
	if !in.Valid(now.At - d.origin) {
		d.card.watcher.see(func(s *cardSight) { s.readFailures++ })
		return
	}
	d.mu.Lock()
	before, _ := d.engine.CardDrives()
	d.handleLocked(now.At, engine.Input{Card: &in})
	edge, drives := d.engine.CardDrives()
	d.mu.Unlock()
	// The search must see the edges that the engine sets aside too: one that its test has moved is among them.
	if drives && edge != before {
		d.findEdge(edge+d.origin, true)
	}
}

// systemClock returns what the system clock read shortly before now, at the rate at which it has lately been slewed.
func (c *card) systemClock(now hostclock.Reading, origin timebase.Instant) func(timebase.Instant) timebase.UnixNano {
	span := now.At.Sub(c.hostClocks.At)
	slew := timebase.PPB(float64(time.Duration(now.Monotonic-c.hostClocks.Monotonic)-span) / span.Seconds())
	if span > time.Second/2 {
		c.hostClocks = now
	}
	return func(at timebase.Instant) timebase.UnixNano {
		since := (at + origin).Sub(now.At)
		return now.System.Add(since + time.Duration(slew.Over(since)))
	}
}

// publishCard follows publish, with the daemon's lock held.
func (d *Daemon) publishCard() {
	if d.cfg.PHC.Interface == "" {
		return
	}
	snapshot, then := d.engine.Clock().CardSnapshot()
	if latest := (cardclock.Map{Card: snapshot, Host: *d.clock.Load(), Then: then + d.origin}); latest != d.card.published {
		d.card.published = latest
		d.card.clock.Publish(latest)
	}
	if _, drives := d.engine.CardDrives(); d.card.drives.Swap(drives) != drives {
		d.log.Info("the pulse for the host's clock has changed", "from_the_card", drives)
	}
}

// sight describes the input whose pulses drive the host's clock. A card does not show the line's level.
func (d *Daemon) sight() pps.Sight {
	if d.card.drives.Load() {
		return pps.Sight{Device: d.cfg.PHC.Interface, Edge: d.cfg.PPS.Edge}
	}
	return d.pulses.Sight()
}

// realCardHost is this machine.
type realCardHost struct{}

func (realCardHost) now() timebase.Instant              { return hostclock.Now() }
func (realCardHost) find(name string) (phc.Card, error) { return phc.Find(name) }
func (realCardHost) link(name string) (phc.Link, error) { return phc.LinkOf(name) }

func (realCardHost) sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (realCardHost) open(c phc.Card) (cardDevice, error) { return c.Open() }

func (realCardHost) enableStamping(c phc.Card) error {
	_, err := c.EnableStamping()
	return err
}
