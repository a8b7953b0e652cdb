// Command gnsstime is a stratum-1 time server for a Linux board and a GNSS module.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// usageError marks an error of the user's flags, arguments or configuration.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// errReported is a failure that the command has already shown.
var errReported = errors.New("failed")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends a command that is slow to stop.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, rootCommand()))
}

func execute(ctx context.Context, root *cobra.Command) int {
	// Cobra checks flags and arguments before this hook: an earlier error is one of usage.
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errReported):
		return exitFailed
	}
	for line := range strings.Lines(err.Error()) {
		root.PrintErrln("gnsstime:", plaintext.Clean(strings.TrimSpace(line)))
	}
	if !started {
		root.PrintErrln(fmt.Sprintf("See '%s --help'.", cmd.CommandPath()))
	}
	if !started || errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailed
}
