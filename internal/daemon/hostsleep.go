package daemon

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// roundLength is longer than a peer's reply can take from its query to the engine.
const roundLength = 3 * time.Second

// awakeClock is d.clock for a reader that does not hold the lock. The oscillator stands still while the
// machine sleeps, so a snapshot from before a sleep looks fresh, and is behind by the sleep's length.
type awakeClock struct{ d *Daemon }

func (c awakeClock) Load() *discipline.Snapshot {
	c.d.noticeSleep()
	return c.d.clock.Load()
}

// awakeCard is the same for the card's map.
type awakeCard struct{ d *Daemon }

func (c awakeCard) At(stamp cardclock.Stamp) cardclock.Reading {
	c.d.noticeSleep()
	return c.d.card.clock.At(stamp)
}

func (c awakeCard) Now(now timebase.Instant) cardclock.Reading {
	c.d.noticeSleep()
	return c.d.card.clock.Now(now)
}

// noticeSleep returns once d.clock allows for every sleep so far. It takes the lock only after one.
func (d *Daemon) noticeSleep() {
	if d.options.Slept()-time.Duration(d.slept.Load()) > hostclock.LeastSleep {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.noticeSleepLocked()
	}
}

func (d *Daemon) noticeSleepLocked() {
	slept := d.options.Slept()
	length := slept - time.Duration(d.slept.Load())
	if length <= hostclock.LeastSleep {
		return
	}
	d.woke = hostclock.Now()
	d.apply(d.woke, engine.Input{Suspended: true})
	// Only now may other readers pass without the lock.
	d.slept.Store(int64(slept))
	d.log.Info("the machine has slept, so the time must be found again", "for", length.Round(time.Millisecond))
}

// mayPredateSleep reports whether in holds a measurement that may be from before the last sleep.
func (d *Daemon) mayPredateSleep(at timebase.Instant, in *engine.Input) bool {
	if len(in.Peers) > 0 {
		at = at.Add(-roundLength)
	}
	return d.woke != 0 && at < d.woke && (in.Pulse || len(in.Serial) > 0 || len(in.Peers) > 0)
}
