// Package receiver runs the one-off jobs on a receiver, and words what came of them. It also shows, and talks to, a running daemon's.
package receiver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/serialport"
	"github.com/gnsstime/gnsstime/receivers"
)

// Findings are what is on a port, with a way to show them.
type Findings receivers.Findings

// Info finds the receiver and, unless cfg forbids writing, asks for its version. It changes no setting.
func Info(ctx context.Context, cfg config.Receiver, progress io.Writer) (Findings, error) {
	found, err := receivers.Inspect(ctx, cfg, progress)
	return Findings(found), withRemedy(err)
}

// Configure applies the settings that the daemon would, writes what became of each to out, and fails if any did not take.
func Configure(ctx context.Context, cfg config.Receiver, edge config.Edge, out, progress io.Writer) error {
	setup, err := receivers.Configure(ctx, cfg, edge, progress)
	if err != nil {
		return withRemedy(err)
	}
	if err := writeOutcomes(out, setup); err != nil {
		return err
	}
	switch {
	case setup.Deaf:
		return errors.New("the receiver answers no request: check that the board's TX goes to the module's RX")
	case slices.ContainsFunc(setup.Outcomes, func(o receivers.Outcome) bool { return o.Failed }):
		return errors.New("the receiver did not take every setting")
	}
	return nil
}

// Reset restarts the receiver, waits for it to speak again, and writes to out what was seen.
func Reset(ctx context.Context, cfg config.Receiver, start receivers.Start, out, progress io.Writer) error {
	model, baud, err := receivers.Restart(ctx, cfg, start, progress)
	switch {
	case err != nil:
		return withRemedy(err)
	case baud == 0:
		_, err = fmt.Fprintf(out, "The %s receiver made a %s start, which closed its port.\n", model, start)
	default:
		_, err = fmt.Fprintf(out, "The %s receiver made a %s start, and speaks at %d baud.\n", model, start, baud)
	}
	return err
}

func withRemedy(err error) error {
	if errors.Is(err, serialport.ErrBusy) {
		return fmt.Errorf("%w; if that is gnsstime, see `gnsstime status` or `gnsstime receiver monitor`, or stop it first", err)
	}
	return err
}
