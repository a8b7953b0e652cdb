// Package session finds a receiver on a serial port or the network, configures it, and keeps it so.
package session

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/serialport"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/driver"
	"github.com/gnsstime/gnsstime/receivers/internal/family"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Options say which receiver to control, and how.
type Options struct {
	Receiver config.Receiver
	Edge     config.Edge
	Log      *slog.Logger
	// Families are those that may be found, and that NewDecoder reads.
	Families *family.Table
	// Open opens a local port; see OpenSerial.
	Open       func(path string, baud int) (serialline.Port, error)
	NewDecoder func() serialline.Decoder
	// Deliver gets every read at once, with its time.
	Deliver func(at timebase.Instant, data []byte)
	// Publish gets the state whenever it may have changed, and may keep it.
	Publish func(State)
	// Pulse and Outbox may be nil.
	Pulse  *PulseControl
	Outbox Outbox
}

// OpenSerial opens a real port.
func OpenSerial(path string, baud int) (serialline.Port, error) {
	port, err := serialport.Open(path, baud)
	if err != nil {
		return nil, err
	}
	return port, nil
}

// State is what is known of the port and the receiver. Model and Baud are zero until they are found.
type State struct {
	Connected bool
	Model     config.Model
	Baud      int
	Jobs      []status.Job
	Warnings  []health.Warning
}

// pauseLimit is the longest pause between frames that does not suggest a reset or a swap.
const pauseLimit = 2500 * time.Millisecond

// Session is the dealings with whatever is on one open port.
type Session struct {
	*serialline.Line
	options Options
	want    driver.Request

	// Model is empty until Identify.
	Model  config.Model
	found  bool // frames arrive at the line's rate
	result driver.Result
	pulse  driver.PulseSetting
	// unrestored is the failure to put the pulse back after a test, until it joins result.
	unrestored []driver.Outcome
	job        *status.Job
	// Trouble is why nothing is found, if that has lasted.
	Trouble *health.Warning

	// sign is the family that last gave itself away, at signed.
	sign       config.Model
	signed     time.Time
	suspicion  string // why the receiver may have lost its settings, if it may
	hushed     bool   // nothing arrived at the last rate tried
	bytesHeard int64  // at the rates that detection has left
}

// Open opens the port and starts to deliver what it reads.
func Open(ctx context.Context, o Options) (*Session, error) {
	port, err := o.openPort(ctx)
	if err != nil {
		return nil, err
	}
	o.Receiver.Configure = o.Receiver.Configure && o.Receiver.Configurable() == nil
	if o.Receiver.IsRemote() {
		o.Receiver.TargetBaud = 0
	}
	s := &Session{options: o, want: driver.Request{Receiver: o.Receiver, Edge: o.polarity(false)}}
	s.Line = serialline.Start(ctx, port, serialline.Options{NewDecoder: o.NewDecoder, Describe: o.Families.Describe, ListenOnly: !o.Receiver.Configure, Deliver: o.Deliver, Observe: s.observe})
	return s, nil
}

// BytesHeard counts what has arrived at any rate.
func (s *Session) BytesHeard() int64 { return s.bytesHeard + s.Bytes }

func (s *Session) observe(m *serialline.Message) {
	now := time.Now()
	if !s.LastFrame.IsZero() && now.Sub(s.LastFrame) > pauseLimit {
		s.sign, s.suspicion = "", "its output paused"
	}
	if m.Restarted {
		s.suspicion = "it restarted"
	}
	if sign := s.options.Families.Sign(m); sign != "" {
		s.sign, s.signed = sign, now
	}
}

// Configure applies the settings to the receiver that Identify named.
func (s *Session) Configure() driver.Result {
	s.suspicion = ""
	observer := driver.Observer{Pulse: s.pulseObserver(), Progress: func(setting string, done float64) {
		s.setJob(&status.Job{Name: "configuration", Detail: setting, Done: done})
	}}
	// Slow settings need not hold up a test, unless its width might be saved.
	if s.options.Pulse != nil && !s.want.Save {
		observer.Idle = s.reshapePulse
	}
	s.result = s.options.Families.Driver(s.Model).Configure(s.Line, s.want, observer)
	s.setJob(nil)
	return s.result
}

// AskIdentity has the receiver that Identify named state its version, which then shows in the summary.
func (s *Session) AskIdentity() {
	if ask := s.options.Families.Driver(s.Model).AskIdentity; ask != nil {
		ask(&driver.Job{Line: s.Line})
	}
}

// Restart restarts the receiver that Identify named, and reports whether it showed a sign of doing so within wait:
// an announcement, a pause in its messages, the loss of its fix, or the end of its port.
func (s *Session) Restart(start driver.Start, wait time.Duration) (seen bool, err error) {
	s.Listen(quickDwell)
	hadFix := s.Summary().Fix != report.NoFix
	s.suspicion = ""
	s.want.Baud = 0 // it may come back at another rate
	if err := s.sendRestart(start); err != nil {
		return false, err
	}
	lostFix := func(m *serialline.Message) bool { return hadFix && m.Fix != nil && m.Fix.Mode == report.NoFix }
	for began := time.Now(); !seen && time.Since(began) < wait; {
		seen = s.Await(watchInterval, lostFix) || s.suspicion != "" || time.Since(s.LastFrame) > pauseLimit || s.Err() != nil
	}
	return seen, nil
}

// sendRestart awaits no answer: few receivers give one.
func (s *Session) sendRestart(start driver.Start) error {
	var command []byte
	var known bool
	if restart := s.options.Families.Driver(s.Model).Restart; restart != nil {
		command, known = restart(&driver.Job{Line: s.Line}, start)
	}
	if !known {
		return fmt.Errorf("no command for a %s start is known for the %s model", start, s.Model)
	}
	if err := s.Err(); err != nil {
		return err
	}
	s.Send(command)
	return nil
}

func (s *Session) setJob(job *status.Job) {
	s.job = job
	s.publish()
}

func (s *Session) publish() {
	state := State{Connected: true, Model: s.Model}
	if s.found {
		state.Baud = s.Baud()
		state.Jobs = surveyJobs(s.Summary().Survey, s.want.Receiver)
		state.Warnings = refusals(s.Model, s.result)
	}
	if s.job != nil {
		state.Jobs = append(state.Jobs, *s.job)
	}
	if s.Trouble != nil {
		state.Warnings = append(state.Warnings, *s.Trouble)
	}
	s.options.Publish(state)
}
