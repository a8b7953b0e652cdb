package receivers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/driver"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
	"github.com/gnsstime/gnsstime/receivers/internal/session"
)

// Link keeps a receiver's port open, finds its baud rate and model, and keeps it configured.
// The port may be on the network: see config.Receiver.Remote and Configurable.
type Link struct {
	cfg    config.Receiver
	edge   config.Edge
	log    *slog.Logger
	pulse  *session.PulseControl
	outbox session.Outbox

	mu    sync.Mutex
	state session.State
}

// LinkStatus is the state of a Link.
type LinkStatus struct {
	Device string
	// Connected says that the port is open.
	Connected bool
	// Model and Baud are zero until they are found. Over the network, Baud is only what the configuration says.
	Model config.Model
	Baud  int
	// Jobs are the detection, configuration and survey under way.
	Jobs     []status.Job
	Warnings []health.Warning
}

// PulseEdge returns the edge to give NewLink and Configure. If no pulse is used, that
// is a value with which they leave the receiver's pulse and update rate alone.
func PulseEdge(pps config.PPS) config.Edge {
	if pps.Source == config.SourceNone {
		return driver.NoPulse
	}
	return pps.Edge
}

// NewLink returns a link that does nothing until Run. The receiver is told to mark the second with edge.
func NewLink(cfg config.Receiver, edge config.Edge, log *slog.Logger) *Link {
	return &Link{cfg: cfg, edge: edge, log: log, outbox: make(session.Outbox)}
}

// PulseShape is how the pulse departs from the configuration, while its edge is tested or once it is turned over.
type PulseShape = session.PulseShape

// PulseState is what can be done with the receiver's pulse, and what has been.
type PulseState = session.PulseState

// ControlPulse has a link that configures its receiver keep the pulse in the shape that
// is wanted, and tell of each new state. Call it before Run, whose goroutine calls both.
func (l *Link) ControlPulse(wanted func() PulseShape, tell func(PulseState)) {
	l.pulse = &session.PulseControl{Wanted: wanted, Tell: tell}
}

// Run works until ctx ends, waiting for the device whenever it is missing. It stamps each read and hands it
// to deliver at once, during detection and configuration too. The calls never overlap, and data is valid only during one.
func (l *Link) Run(ctx context.Context, deliver func(at timebase.Instant, data []byte)) {
	session.Run(ctx, session.Options{
		Receiver:   l.cfg,
		Edge:       l.edge,
		Log:        l.log,
		Families:   families,
		Open:       session.OpenSerial,
		NewDecoder: func() serialline.Decoder { return NewDecoder() },
		Deliver:    deliver,
		Pulse:      l.pulse,
		Outbox:     l.outbox,
		Publish: func(state session.State) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.state = state
		},
	})
}

// Send has a running link write frame between its own dialogues, even one that does not configure its receiver.
// It waits for that until ctx ends. The link calls writing just before it writes: what is delivered later may be the reply.
func (l *Link) Send(ctx context.Context, frame []byte, writing func()) error {
	if l.cfg.Device == config.DeviceNone {
		return errors.New(`receiver.device is "none", so there is no receiver to talk to`)
	}
	if remote, err := l.cfg.Remote(); err == nil && remote.GPSD {
		return l.cfg.Configurable()
	}
	if err := l.whyClosed(); err != nil {
		return err
	}
	taken, err := l.outbox.Post(ctx, frame, writing)
	if taken {
		return err
	}
	if jobs := l.Status().Jobs; len(jobs) > 0 {
		job := jobs[len(jobs)-1]
		return fmt.Errorf("the port is busy with %s (%s)", job.Name, job.Detail)
	}
	return cmp.Or(l.whyClosed(), err)
}

// whyClosed is nil while the port is open, and before the first attempt to open it.
func (l *Link) whyClosed() error {
	if s := l.Status(); !s.Connected && len(s.Warnings) > 0 {
		return errors.New(s.Warnings[0].Message)
	}
	return nil
}

// Status may be called from any goroutine.
func (l *Link) Status() LinkStatus {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.state
	return LinkStatus{
		Device: l.cfg.Device, Connected: s.Connected, Model: s.Model, Baud: s.Baud,
		Jobs: slices.Clone(s.Jobs), Warnings: slices.Clone(s.Warnings),
	}
}
