package daemon

import (
	"context"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/store/state"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// dateInterval is the most of the date that a power cut loses.
const dateInterval = time.Minute

// keepDate saves the system clock's date for the next boot. It follows a step at once,
// and backwards too, so that a wrong date in the future lasts only until the next lock.
func (d *Daemon) keepDate(ctx context.Context) {
	var saved timebase.UnixNano
	failing := false
	save := func() {
		saved = hostclock.Read().System
		err := state.SaveDate(d.cfg.StateDir)
		if err != nil && !failing {
			d.log.Warn("the date cannot be saved for the next boot", "error", err)
		}
		failing = err != nil
	}
	save()
	every(ctx, beatInterval, func() {
		if age := hostclock.Read().System.Sub(saved); age < 0 || age >= dateInterval {
			save()
		}
	})
	save()
}
