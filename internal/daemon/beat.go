package daemon

import (
	"cmp"
	"context"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
)

const beatInterval = time.Second

func every(ctx context.Context, interval time.Duration, work func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			work()
		}
	}
}

// beat keeps the engine's time moving when no input does, and tells the log and
// systemd how things stand. It needs the engine's lock, so the watchdog sees a hang.
func (d *Daemon) beat(ctx context.Context) {
	const beatsToReport = 5
	notify(systemd.SdNotifyReady)
	defer notify(systemd.SdNotifyStopping)
	beats := 0
	var logged map[health.Code]bool
	every(ctx, beatInterval, func() {
		d.handle(hostclock.Now(), engine.Input{Probe: true})
		d.findEdge(hostclock.Now(), false)
		if beats++; beats%beatsToReport != 1 {
			return
		}
		report := d.Report()
		d.store.observe(report, beatsToReport*beatInterval)
		logged = d.logChanges(logged, report.Warnings)
		notify(systemd.SdNotifyWatchdog + "\nSTATUS=" + string(report.State) + ": " + cmp.Or(report.Reason, "within "+report.ErrorBound.String()))
	})
}

// notify does nothing outside systemd, and a lost message is followed by another.
func notify(message string) { _, _ = systemd.SdNotify(false, message) }

func (d *Daemon) logChanges(logged map[health.Code]bool, warnings []health.Warning) map[health.Code]bool {
	present := make(map[health.Code]bool, len(warnings))
	for _, w := range warnings {
		present[w.Code] = true
		if !logged[w.Code] {
			d.log.Warn(w.Message, "code", w.Code, "remedy", w.Remedy)
		}
	}
	for code := range logged {
		if !present[code] {
			d.log.Info("warning cleared", "code", code)
		}
	}
	return present
}
