package daemon_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/command/replay"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func TestTheCardsPulseAloneDrivesBothClocks(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.cfg.PPS.Source, r.cfg.PPS.Device = config.SourceNone, ""
	r.cfg.PHC.Interface, r.cfg.PHC.NTPStamps, r.options.Record = "fake0", false, r.path("recording")
	card, truth := r.options.PlugInCard(), simulator.NewTruth(3*time.Hour, 0)
	r.run()
	// The one edge that the card catches is the wrong one, until the receiver has been turned over.
	r.simulate(truth, simulator.Input{Inverter: true}.Catch(func(p simulator.Pulse) { card.Edge(p.At) }))

	report := r.await("a lock on the card", func(report overview.Report) bool {
		return locked(report) && report.Card.State == discipline.Locked && report.Card.ErrorBound < time.Millisecond && report.Card.Follows == "pulse" && len(report.Warnings) == 0
	})
	if c := report.Card; !c.DrivesHost || c.Pin != "SDP0" || c.Bracket != 2*time.Microsecond || report.Pulses.Source != "card" {
		t.Errorf("%+v, %+v", c, report.Pulses)
	}
	now := hostclock.Now()
	reading := r.CardClock().At(cardclock.Stamp{Card: card.At(now), From: now, To: now})
	if off := reading.UTC.Sub(truth.At(now)); !reading.Synced || off.Abs() > 200 {
		t.Errorf("a stamp is %v off: %+v", off, reading)
	}

	card.NoCarrier.Store(true)
	report = r.await("the carrier's loss", func(report overview.Report) bool { return report.State == discipline.Holdover && !report.Card.Carrier })
	if report.Card.Synced || r.CardClock().Now(hostclock.Now()).Synced || !warns(health.CardNoCarrier)(report) || warns(health.NoPulses)(report) || !strings.Contains(report.Reason, "fake0") {
		t.Errorf("%+v, %+v", report, report.Card)
	}
	r.stop()

	recorded, err := os.Open(r.options.Record)
	if err != nil {
		t.Fatal(err)
	}
	defer recorded.Close()
	var told strings.Builder
	if err := replay.Run(t.Context(), recorded, &told, replay.Options{}); err != nil || !strings.Contains(told.String(), "locked;") || !strings.Contains(told.String(), "the card's edges: ") {
		t.Errorf("%v; replay said\n%s", err, &told)
	}
}
