package receivers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/driver"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
	"github.com/gnsstime/gnsstime/receivers/internal/session"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// sweeps is a quick pass over the baud rates and a patient one.
	sweeps = 2
	// skyWait is the longest that a configured receiver takes to list its satellites, and listTime how long the list takes.
	skyWait, listTime = 6 * time.Second, time.Second
	// bootTime is how long a restarted receiver may take to speak again.
	bootTime = 10 * time.Second
)

// Findings are what is on a port. Baud is 0, and Model empty, if no message was found at any rate.
// Over the network, Baud is only what the configuration says.
type Findings struct {
	Device string       `json:"device"`
	Model  config.Model `json:"model"`
	Baud   int          `json:"baud"`
	// Bytes counts all that arrived, at any rate.
	Bytes int64 `json:"bytes"`
	report.Summary
}

// Probe listens to a port and writes nothing. It takes a few seconds if a receiver is there,
// and about 20 if none is. An error is one of the port or of ctx.
func Probe(ctx context.Context, cfg config.Receiver) (Findings, error) {
	cfg.Configure = false
	s, err := open(ctx, cfg, config.EdgeRising, io.Discard)
	if err != nil {
		return Findings{Device: cfg.Device}, err
	}
	defer s.Close()
	if !s.FindBaud(1) {
		return Findings{Device: cfg.Device, Bytes: s.BytesHeard()}, s.Err()
	}
	s.Identify()
	return observe(s, cfg), s.Err()
}

// Inspect finds the receiver and, unless cfg forbids writing, asks for its version. It changes no setting.
// Like Configure and Restart, it needs the port to itself, and writes a line to progress at each stage.
func Inspect(ctx context.Context, cfg config.Receiver, progress io.Writer) (Findings, error) {
	s, err := find(ctx, cfg, config.EdgeRising, progress)
	if err != nil {
		return Findings{}, err
	}
	defer s.Close()
	if cfg.Configure && cfg.Configurable() == nil {
		s.AskIdentity()
	}
	fmt.Fprintln(progress, "listening for the fix and the satellites")
	return observe(s, cfg), s.Err()
}

func observe(s *session.Session, cfg config.Receiver) Findings {
	s.Await(skyWait, func(*serialline.Message) bool { return len(s.Summary().Satellites) > 0 })
	s.Listen(listTime)
	return Findings{Device: cfg.Device, Model: s.Model, Baud: s.Baud(), Bytes: s.BytesHeard(), Summary: s.Summary()}
}

// Setup is what came of configuring a receiver.
type Setup struct {
	Model    config.Model
	Baud     int
	Outcomes []Outcome
	// Deaf says that the receiver answered nothing, so that the later settings were not tried.
	Deaf bool
}

// Outcome is what became of one setting.
type Outcome struct {
	Setting string
	// Err says why it did not take. That is no fault, and Failed is false, if many models lack the setting.
	Err    error
	Failed bool
	// Blind says that it could not be read back.
	Blind bool
	// Was is its old value, if that was read and had to change. Remark is anything else that the user should know.
	Was, Remark string
}

// Configure applies once the settings that a Link would, whatever cfg.Configure says.
// A setting that does not take is no error: its Outcome tells.
func Configure(ctx context.Context, cfg config.Receiver, edge config.Edge, progress io.Writer) (Setup, error) {
	if err := cfg.Configurable(); err != nil {
		return Setup{}, err
	}
	cfg.Configure = true
	s, err := find(ctx, cfg, edge, progress)
	if err != nil {
		return Setup{}, err
	}
	defer s.Close()
	result := s.Configure()
	setup := Setup{Model: s.Model, Baud: s.Baud(), Deaf: result.Deaf}
	for _, o := range result.Outcomes {
		setup.Outcomes = append(setup.Outcomes, Outcome{Setting: o.Setting, Err: o.Err, Failed: o.Failed(), Blind: o.Blind, Was: o.Was, Remark: o.Remark})
	}
	return setup, s.Err()
}

// Start is how much a receiver forgets when it restarts.
type Start string

// HotStart forgets nothing, WarmStart the ephemerides, ColdStart all that came from the sky, and FactoryStart the saved settings too.
const (
	HotStart     = Start(driver.Hot)
	WarmStart    = Start(driver.Warm)
	ColdStart    = Start(driver.Cold)
	FactoryStart = Start(driver.Factory)
)

// Restart restarts the receiver, and returns its model and the rate at which it speaks again.
// The rate is 0 if the restart closed the port, as it may on USB.
func Restart(ctx context.Context, cfg config.Receiver, start Start, progress io.Writer) (model config.Model, baud int, err error) {
	if err := cfg.Configurable(); err != nil {
		return "", 0, err
	}
	cfg.Configure = true
	s, err := find(ctx, cfg, config.EdgeRising, progress)
	if err != nil {
		return "", 0, err
	}
	defer s.Close()
	fmt.Fprintf(progress, "restarting the %s receiver\n", s.Model)
	seen, err := s.Restart(driver.Start(start), bootTime)
	switch {
	case err != nil:
		return s.Model, 0, err
	case !seen:
		return s.Model, 0, fmt.Errorf("the command was sent, but the %s receiver gave no sign of a restart: check that the board's TX goes to the module's RX", s.Model)
	case ctx.Err() == nil && s.Err() != nil:
		return s.Model, 0, nil
	case !s.FindBaud(sweeps):
		return s.Model, 0, errors.Join(s.Err(), errors.New("the receiver has not spoken since its restart"))
	}
	return s.Model, s.Baud(), nil
}

// find returns a session with an identified receiver.
func find(ctx context.Context, cfg config.Receiver, edge config.Edge, progress io.Writer) (*session.Session, error) {
	s, err := open(ctx, cfg, edge, progress)
	if err != nil {
		return nil, err
	}
	if s.FindBaud(sweeps) {
		s.Identify()
	} else if s.Err() == nil {
		s.Close()
		return nil, fmt.Errorf("%s\n%s", s.Trouble.Message, s.Trouble.Remedy)
	}
	if err := s.Err(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func open(ctx context.Context, cfg config.Receiver, edge config.Edge, progress io.Writer) (*session.Session, error) {
	var shown string
	return session.Open(ctx, session.Options{
		Receiver:   cfg,
		Edge:       edge,
		Families:   families,
		Open:       session.OpenSerial,
		NewDecoder: func() serialline.Decoder { return NewDecoder() },
		Deliver:    func(timebase.Instant, []byte) {},
		Publish: func(state session.State) {
			if n := len(state.Jobs); n > 0 && state.Jobs[n-1].Name != "survey" && state.Jobs[n-1].Detail != shown {
				shown = state.Jobs[n-1].Detail
				fmt.Fprintf(progress, "%s: %s\n", state.Jobs[n-1].Name, shown)
			}
		},
	})
}
