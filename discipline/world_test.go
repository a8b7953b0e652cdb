package discipline_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// morning is far from a month's end, and before the built-in leap table expires.
var morning = timebase.FromTime(time.Date(2027, time.February, 10, 11, 0, 0, 0, time.UTC))

// world is a receiver without noise and a board, in virtual time. A test may change its fields between runs.
type world struct {
	t     *testing.T
	clock *discipline.Clock

	// The next true second is utc, and comes when the oscillator reads at.
	utc timebase.UnixNano
	at  timebase.Instant
	// frequency is the oscillator's error: positive runs fast.
	frequency timebase.PPB

	// latency is how late a pulse is stamped, unknown to the clock; sawtooth is more, which the receiver owns up to.
	latency, sawtooth time.Duration
	stamp             discipline.Stamp
	// delay is how long after the second its message arrives, and wrongBy what the message adds to UTC.
	delay, wrongBy time.Duration
	assurance      report.Assurance
	// edit, if set, changes each message.
	edit func(*report.Message)
	// silent stops both the pulses and the messages.
	silent bool
	// excused suspends the check of the bound, while a fault is too young to be seen.
	excused bool

	decisions []discipline.Decision
}

// newWorld starts with a host clock that is right, and a receiver that vouches for UTC.
func newWorld(t *testing.T, cfg config.Config) *world {
	return newWorldFrom(t, cfg, discipline.Start{Wall: morning.Add(-startPhase)})
}

// startPhase is the oscillator's reading at the first true second.
const startPhase = 1300 * time.Millisecond

func newWorldFrom(t *testing.T, cfg config.Config, start discipline.Start) *world {
	w := &world{
		t: t, utc: morning, at: timebase.Instant(startPhase),
		frequency: 12_000, delay: 100 * time.Millisecond, assurance: report.Confirmed,
	}
	start.Floor, start.Table = morning.Add(-365*24*time.Hour), leap.Builtin()
	w.clock = discipline.New(cfg, start, w)
	return w
}

func (w *world) Decided(d discipline.Decision) { w.decisions = append(w.decisions, d) }
func (w *world) Noted(discipline.Event)        {}

// instant reads the oscillator at a true time after the next second.
func (w *world) instant(after time.Duration) timebase.Instant {
	return w.at.Add(after + time.Duration(math.Round(w.frequency.Over(after))))
}

// run plays so many seconds, and fails the test if a synchronised answer is outside its bound.
func (w *world) run(seconds int) {
	w.t.Helper()
	for range seconds {
		if !w.silent {
			w.send()
		}
		for _, after := range []time.Duration{w.delay + time.Millisecond, 970 * time.Millisecond} {
			w.clock.Advance(w.instant(after))
			if r, off := w.read(after); r.Synced && off.Abs() > r.Bound && !w.excused {
				w.t.Fatalf("at %v the clock is off by %v, and claims %v", w.utc.Add(after).Sub(morning), off, r.Bound)
			}
		}
		w.at, w.utc = w.instant(time.Second), w.utc.Add(time.Second)
	}
}

func (w *world) send() {
	stamped, arrived := w.at.Add(w.latency+w.sawtooth), w.instant(w.delay)
	w.clock.Advance(stamped)
	if w.stamp != noPulse {
		w.clock.Pulse(discipline.Pulse{At: stamped, Late: float64(w.sawtooth), Stamp: w.stamp})
	}
	w.clock.Advance(arrived)
	m := &report.Message{
		Name: "NAV-TIMEUTC", Arrived: arrived, Fix: &report.Fix{Mode: report.Fix3D},
		Time: &report.Time{UTC: w.utc.Add(w.wrongBy), Valid: true, Assurance: w.assurance, Rank: report.RankFlagged, Began: arrived},
	}
	if w.edit != nil {
		w.edit(m)
	}
	w.clock.Message(m)
}

// noPulse stands for a receiver that has no pulse output.
const noPulse discipline.Stamp = "none"

// read returns the clock's answer at a true time after the next second, and how far ahead of the truth it is.
func (w *world) read(after time.Duration) (r discipline.Reading, off time.Duration) {
	snapshot := w.clock.Snapshot()
	r = snapshot.At(w.instant(after))
	return r, r.UTC.Sub(w.utc.Add(after))
}

func (w *world) bound() time.Duration {
	r, _ := w.read(0)
	return r.Bound
}

func (w *world) synced() bool {
	r, _ := w.read(0)
	return r.Synced
}

// lock runs until the servo has settled.
func (w *world) lock() *world {
	w.t.Helper()
	w.run(300)
	w.want(discipline.Locked)
	return w
}

func (w *world) want(state discipline.State) {
	w.t.Helper()
	if snapshot := w.clock.Snapshot(); snapshot.StateAt(w.at) != state {
		w.t.Fatalf("at %v the clock is %s, want %s: %s", w.utc.Sub(morning), snapshot.StateAt(w.at), state, w.clock.Status().Reason)
	}
}

func (w *world) wantWarning(code health.Code) {
	w.t.Helper()
	status := w.clock.Status()
	if status.Reason == "" || !slices.ContainsFunc(status.Warnings, func(warning health.Warning) bool { return warning.Code == code }) {
		w.t.Errorf("want a reason and the warning %s, got %q and %v", code, status.Reason, status.Warnings)
	}
}

func wantNear[T ~int64 | ~float64](t *testing.T, what string, got, want, tolerance T) {
	t.Helper()
	if near := got >= want-tolerance && got <= want+tolerance; !near {
		t.Errorf("%s is %v, want %v to within %v", what, got, want, tolerance)
	}
}
