package session

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/receivers/internal/driver"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	reopenInterval = 250 * time.Millisecond
	watchInterval  = 500 * time.Millisecond
	// lostAfter is how long frames may stay away before the rate is searched for again;
	// with garbage in their place, pauseLimit is enough.
	lostAfter = 4 * time.Second
	// vanishedAfter is how long a message of every second may stay away while others come.
	vanishedAfter = 5 * time.Second
	// The output is thinned when the line is full this often within overflowWindow.
	overflowLimit  = 2
	overflowWindow = 30 * time.Second
	// Reconfiguring in quick succession is spaced out, up to maxHoldOff, which is also how often unanswered settings are tried again.
	maxHoldOff = 5 * time.Minute
	// settledAfter is how long a configuration must last for the next not to count as a quick succession.
	settledAfter = 20 * time.Second
)

// Run keeps the port open and the receiver configured until ctx ends.
func Run(ctx context.Context, o Options) {
	keeper := keeper{saved: map[config.Model]bool{}}
	var lastFailure string
	retry := newRetry(o.Receiver.IsRemote())
	if err := o.Receiver.Configurable(); err != nil && o.Receiver.Configure {
		o.Log.Info("the receiver is not configured", "reason", err)
	}
	for {
		s, err := Open(ctx, o)
		if err == nil {
			// A server may take each connection only to drop it.
			if !o.Receiver.IsRemote() {
				o.Log.Info("receiver port open", "device", o.Receiver.Device)
			}
			keeper.keep(s)
			if err = s.Err(); !o.Receiver.IsRemote() || s.Model != "" {
				lastFailure = ""
				retry.reset()
			}
			s.Close()
			o.Pulse.unsettle(false)
		}
		if ctx.Err() != nil {
			o.Publish(State{})
			return
		}
		warning := o.warning(health.DeviceUnavailable, "%v", err)
		o.Publish(State{Warnings: []health.Warning{warning}})
		if warning.Message != lastFailure {
			o.Log.Info("waiting for the receiver port", "reason", warning.Message)
			lastFailure = warning.Message
		}
		select {
		case <-ctx.Done():
		case <-time.After(retry.next()):
		}
	}
}

// keeper remembers what must outlast a session, as a reset can close a USB port.
type keeper struct {
	// saved spares the receiver's flash: it is written once in a run.
	saved map[config.Model]bool
}

func (k *keeper) keep(s *Session) {
	var holdOff time.Duration
	var previous State
	for s.FindBaud(math.MaxInt) {
		s.options.Pulse.unsettle(true)
		if s.Identify(); s.Err() != nil {
			return
		}
		if s.Model != previous.Model || s.Baud() != previous.Baud {
			s.options.Log.Info("receiver found", "model", s.Model, "baud", s.Baud())
			s.want.Thrift, s.result = 0, driver.Result{}
		}
		if s.suspicion = ""; s.want.Configure {
			k.configure(s)
		}
		previous = State{Model: s.Model, Baud: s.Baud()}

		reason, calm := s.watch(holdOff)
		if s.Err() != nil {
			return
		}
		s.options.Pulse.unsettle(false)
		s.options.Log.Info("checking the receiver again", "reason", reason)
		if holdOff = min(2*holdOff+time.Second, maxHoldOff); calm > settledAfter {
			holdOff = 0
		}
	}
}

func (k *keeper) configure(s *Session) {
	s.want.Save = s.options.Receiver.Save && !k.saved[s.Model]
	result := s.Configure()
	logChanges(s.options.Log, result)
	if s.Err() != nil || len(result.Outcomes) == 0 {
		return
	}
	failed := 0
	for _, o := range result.Outcomes {
		s.options.Log.Debug("receiver setting", "setting", o.Setting, "error", o.Err)
		if o.Failed() {
			failed++
		}
	}
	// Saving is the last setting. One that may have worked is not repeated.
	if err := result.Outcomes[len(result.Outcomes)-1].Err; s.want.Save && (err == nil || errors.Is(err, driver.ErrSentAsText)) {
		k.saved[s.Model] = true
	}
	s.options.Log.Info("receiver configured", "model", s.Model, "baud", s.Baud(), "settings_not_taken", failed)
}

// logChanges keeps what a user needs to put the receiver back as it was.
func logChanges(log *slog.Logger, result driver.Result) {
	var unread []string
	for _, o := range result.Outcomes {
		switch {
		case o.Was != "" && o.Err == nil:
			log.Info("receiver setting changed", "setting", o.Setting, "was", o.Was)
		case o.Was != "":
			log.Info("receiver setting may have changed", "setting", o.Setting, "was", o.Was, "error", o.Err)
		case o.Unread && (o.Err == nil || errors.Is(o.Err, driver.ErrSentAsText)):
			unread = append(unread, o.Setting)
		}
		if o.Remark != "" {
			log.Warn(o.Remark, "setting", o.Setting)
		}
	}
	if len(unread) > 0 {
		log.Info("receiver settings written; it cannot be asked for their old values", "settings", strings.Join(unread, ", "))
	}
}

// watch listens until there is a reason to detect and configure again, and returns it with how long there was none.
// Only the loss of all frames cuts holdOff short.
func (s *Session) watch(holdOff time.Duration) (reason string, calm time.Duration) {
	began := time.Now()
	load := loadWatch{since: began, overflows: s.Overflows}
	for s.Err() == nil {
		s.Await(watchInterval, func(*serialline.Message) bool { return s.options.Pulse.pending() })
		s.reshapePulse()
		s.relay()
		s.result.Outcomes, s.unrestored = append(s.result.Outcomes, s.unrestored...), nil
		s.forgiveLateOutput()
		s.publish()
		if quiet := time.Since(s.LastFrame); quiet > lostAfter || quiet > pauseLimit && s.Unframed >= garbageLimit {
			return "its messages stopped", calm
		}
		if s.suspicion == "" {
			s.suspicion, calm = s.change(began), time.Since(began)
		}
		if s.suspicion == "" && load.overflowing(s.Overflows) && s.result.CanThin && !s.result.Deaf {
			s.want.Thrift++
			s.suspicion = "the line is full"
		}
		if s.suspicion != "" && time.Since(began) >= holdOff {
			break
		}
	}
	return s.suspicion, calm
}

// change names what differs from the state in which the receiver was left at configured.
func (s *Session) change(configured time.Time) string {
	vanished := func(kind serialline.Kind) bool { return s.LastFrame.Sub(s.Heard(kind)) > vanishedAfter }
	returned := func(kind serialline.Kind) bool { return s.Heard(kind).After(configured) }
	unanswered := func(o driver.Outcome) bool { return o.Failed() && errors.Is(o.Err, driver.ErrNoAnswer) }
	switch {
	case s.want.Model == config.ModelAuto && s.sign != "" && s.sign != s.Model:
		return "it speaks like another model"
	case slices.ContainsFunc(s.result.Flowing, vanished), slices.ContainsFunc(s.result.Stopped, returned):
		return "its output changed"
	case s.result.WantsFix && s.Summary().Fix != report.NoFix:
		return "it has a fix now"
	case time.Since(configured) > maxHoldOff && slices.ContainsFunc(s.result.Outcomes, unanswered):
		return "some settings went unanswered"
	}
	return ""
}

// forgiveLateOutput withdraws the warning about a message that has started after all, as some do only with a fix.
func (s *Session) forgiveLateOutput() {
	for i, o := range s.result.Outcomes {
		if o.Awaited != (serialline.Kind{}) && time.Since(s.Heard(o.Awaited)) < time.Second {
			s.result.Outcomes[i] = driver.Outcome{Setting: o.Setting}
			s.result.Flowing = append(s.result.Flowing, o.Awaited)
		}
	}
}

// loadWatch counts the seconds in which the line was full, over a window.
type loadWatch struct {
	since     time.Time
	overflows int
}

func (w *loadWatch) overflowing(total int) bool {
	if time.Since(w.since) > overflowWindow {
		w.since, w.overflows = time.Now(), total
	}
	return total-w.overflows >= overflowLimit
}
