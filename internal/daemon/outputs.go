package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/status/statlog"
)

// observer passes the engine's decisions on. It runs with the daemon's lock held.
type observer struct{ *Daemon }

func (o observer) Noted(e discipline.Event) {
	level := slog.LevelInfo
	if e.Kind == discipline.EventJump {
		level = slog.LevelWarn
	}
	o.log.Log(context.Background(), level, e.Text, "event", e.Kind)
}

func (o observer) Decided(pulse discipline.Decision) {
	reading, servo := o.published.At(o.engine.Now()), o.engine.Clock().Scalars()
	o.statistics.Write(statlog.Pulse{
		Second: pulse.Second.Time(), State: o.published.State, Verdict: string(pulse.Verdict),
		Offset: servo.Offset, Jitter: servo.Jitter, Frequency: float64(servo.Frequency),
		Temperature: o.temperature, ErrorBound: reading.Bound,
	})
	if pulse.Verdict != discipline.Used {
		o.log.Debug("pulse rejected", "reason", pulse.Verdict, "second", pulse.Second.Time())
	}
	// A reader cannot tell an inserted second from the one before it.
	middle := o.published.At(pulse.Pulse.At.Add(time.Second / 2))
	if pulse.Trusted && !middle.InLeap {
		sample := feed.Sample{
			System: pulse.Pulse.System.Add(-time.Duration(pulse.Pulse.Late)), UTC: pulse.Second,
			Leap: middle.Leap, Precision: time.Duration(servo.Jitter),
		}
		o.feeds.Send(sample)
		o.gpsdPulse(pulse, sample)
	}
}
