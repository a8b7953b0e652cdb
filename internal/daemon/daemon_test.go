package daemon_test

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/beevik/ntp"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/daemon"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

func (r *rig) query() *ntp.Response {
	r.t.Helper()
	response, err := ntp.QueryWithOptions(r.Report().NTP.Listen[0], ntp.QueryOptions{Timeout: patience})
	if err != nil {
		r.t.Fatal(err)
	}
	return response
}

// A lock takes seconds of real time, so one daemon goes through all of this.
func TestLockSuspendAndWarmStart(t *testing.T) {
	t.Parallel()
	const ahead, oscillatorPPB = 20 * time.Minute, -30_000
	r := newRig(t)
	var slept atomic.Int64
	r.options.Slept = func() time.Duration { return time.Duration(slept.Load()) }
	r.run()
	truth := simulator.NewTruth(ahead, -oscillatorPPB/1000)
	device := r.simulate(truth, simulator.SocketPulses(r.cfg.PPS.Device, 0))
	atLock := r.await("a lock", locked).Pulses.Used

	before, report, response, after := truth.Now(), r.Report(), r.query(), truth.Now()
	for teller, said := range map[string]struct {
		time  time.Time
		bound time.Duration
	}{"the report": {report.Time, report.ErrorBound}, "NTP": {response.Time, response.RootDispersion}} {
		if utc := timebase.FromTime(said.time); utc < before.Add(-said.bound) || utc > after.Add(said.bound) {
			t.Errorf("%s says %v between %v and %v", teller, said, before.Time(), after.Time())
		}
	}
	if !report.Synced || response.Stratum != 1 || (report.Clock.SystemOffset+ahead).Abs() > time.Second {
		t.Errorf("stratum %d, with the system clock behind by %v: %+v", response.Stratum, ahead, report)
	}
	knowsFrequency := func(report overview.Report) bool { return math.Abs(report.Clock.Frequency-oscillatorPPB) < 2000 }
	r.await("the oscillator's frequency", knowsFrequency)
	// The servo remembers a frequency once its filters run.
	r.await("a settled servo", func(report overview.Report) bool { return report.Pulses.Used > atLock+13 })

	// Without the suspend, the clock would hold over for hours.
	device.SetSilent(true)
	slept.Add(int64(10 * time.Millisecond))
	if report := r.Report(); report.State != discipline.Unsynchronised {
		t.Errorf("the first report after a suspend: %+v", report)
	}
	if response := r.query(); response.Leap != ntp.LeapNotInSync {
		t.Errorf("after a suspend: %+v", response)
	}

	r.stop()
	device.Close()
	if r.run(); !knowsFrequency(r.Report()) {
		t.Errorf("a restart began with %+v", r.Report().Clock)
	}
}

func TestWithoutAReceiverItSaysWhyAndSavesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.run()
	report := r.await("the missing port", warns(health.DeviceUnavailable))
	if report.Synced || report.State != discipline.Acquiring || report.Reason != report.Warnings[0].Message {
		t.Errorf("%s, because %q; warnings %v", report.State, report.Reason, report.Warnings)
	}
	before := hostclock.Read().System.Time()
	if report := r.Report(); report.Time.Before(before) || report.Time.After(time.Now()) {
		t.Errorf("before the first lock, the time is %v", report.Time)
	}
	if response := r.query(); response.Leap != ntp.LeapNotInSync || response.Stratum != 0 {
		t.Errorf("NTP says %+v", response)
	}
	r.stop()
	if _, err := os.Stat(r.path("state.json")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a state was saved, with nothing learnt: %v", err)
	}
}

func TestABadFileIsOnlyAWarning(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		spoil func(*rig)
		want  health.Code
	}{
		"state":  {func(r *rig) { r.write("state.json", "{") }, health.Storage},
		"leaps":  {func(r *rig) { r.cfg.Leap.File = r.write("leaps", "1 2 3") }, health.LeapFile},
		"sensor": {func(r *rig) { r.cfg.Servo.Sensor = r.write("sensor", "warm") }, health.Storage},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			c.spoil(r)
			r.run()
			r.await("the warning", warns(c.want))
		})
	}
}

func TestASensorThatIsMissingAtBootIsTriedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.cfg.Servo.Sensor = r.path("sensor")
	r.run()
	r.await("the warning", warns(health.Storage))
	r.write("sensor", "47500")
	r.await("a reading, and no warning", func(report overview.Report) bool {
		return report.Clock.Temperature != nil && *report.Clock.Temperature == 47.5 && !warns(health.Storage)(report)
	})
}

func TestASecondDaemonFailsBeforeItTouchesTheRecording(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.run()
	cfg, options := r.cfg, r.options
	cfg.NTP.Listen, options.Record = r.Report().NTP.Listen, r.write("recording", "earlier")
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	err := daemon.Run(ctx, cfg, options)
	if kept, _ := os.ReadFile(options.Record); err == nil || string(kept) != "earlier" {
		t.Errorf("got %v, and a recording of %q", err, kept)
	}
}
