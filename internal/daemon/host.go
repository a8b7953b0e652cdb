package daemon

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/store/state"
)

const (
	// justBooted is how long the system clock is taken to have come straight from an RTC or a saved date.
	justBooted = 15 * time.Minute
	// leastHostError covers what the kernel's figure leaves out: some daemons set it to zero at each reply.
	leastHostError = 50 * time.Millisecond
)

// describeHost completes start with what is known of the system clock. kept is from the saved state.
func (d *Daemon) describeHost(start *discipline.Start, m hostclock.Machine, kept *state.Kept) {
	slept := d.options.Slept()
	d.slept.Store(int64(slept))
	start.VirtualMachine = m.Virtual
	if m.Restored && !m.Synchronised && (kept == nil || kept.Boot != m.Boot) {
		// A saved date is behind by however long the power was off: an echo with nothing behind it.
		start.Kept, start.JustBooted = &discipline.Evidence{Standing: "unproven"}, true
		d.log.Info("the system clock shows a restored date, which is no evidence of the time")
		return
	}
	if isEcho(m, kept) {
		start.Kept = &kept.Evidence
	} else if m.Synchronised {
		start.WallError = max(m.Error, leastHostError)
	}
	start.JustBooted = m.Uptime < justBooted && !m.Synchronised
	if start.Kept != nil {
		// It is the RTC that carries the clock across a sleep too.
		start.JustBooted = kept.Boot != m.Boot || slept-kept.Slept > hostclock.LeastSleep
	}
}

// isEcho reports whether the system clock still has its time from gnsstime.
func isEcho(m hostclock.Machine, kept *state.Kept) bool {
	switch {
	case kept == nil:
		return false
	case kept.Boot != m.Boot:
		// The kernel copies a synchronised clock to the RTC, and no other. Since the boot, only another daemon can have synchronised it.
		return !m.Synchronised && kept.Route != ""
	default:
		return kept.Setting == nil || hostclock.SameSetting(m.Setting, *kept.Setting)
	}
}

// kept returns what a later start must know of the system clock; nil if this run has neither set nor fed it.
// At a clean stop the clock's setting is known, and a later step can be told to be somebody else's.
func (d *Daemon) kept(stopping bool) *state.Kept {
	fed := slices.ContainsFunc(d.feeds.Status(), func(f status.Feed) bool { return f.Samples > 0 })
	if !fed && !d.steerer.HasSet() {
		return nil
	}
	d.mu.Lock()
	kept := &state.Kept{Evidence: d.engine.Clock().Evidence(), Boot: d.boot, Slept: time.Duration(d.slept.Load())}
	d.mu.Unlock()
	if stopping && !fed {
		kept.Setting = new(d.options.Machine().Setting)
	}
	return kept
}
