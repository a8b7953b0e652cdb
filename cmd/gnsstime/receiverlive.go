package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/receiver"
	"github.com/gnsstime/gnsstime/internal/serve/control"
)

// stateDir is where the running daemon has its socket.
func (f *receiverFlags) stateDir(cmd *cobra.Command) (string, error) {
	for _, name := range []string{"device", "model", "baud"} {
		if cmd.Flags().Changed(name) {
			return "", usageError{fmt.Errorf("--%s does not apply: %s goes through the running daemon, which --config names", name, cmd.Name())}
		}
	}
	cfg, err := f.load(cmd, func(*config.Receiver) {})
	return cfg.StateDir, err
}

func receiverMonitorCommand(f *receiverFlags) *cobra.Command {
	var raw, asJSON bool
	cmd := &cobra.Command{
		Use:   "monitor",
		Short: "Show the messages of the running daemon's receiver, live",
		Long: "Show the messages of the running daemon's receiver as `gnsstime decode` does, until it is interrupted.\n" +
			"It is for root, the daemon's user and its group.",
		Example: "  sudo gnsstime receiver monitor\n  sudo gnsstime receiver monitor --raw > capture.bin",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch dir, err := f.stateDir(cmd); {
			case raw && asJSON:
				return usageError{errors.New("give --raw or --json, not both")}
			case err != nil:
				return err
			case raw:
				return receiver.MonitorRaw(cmd.Context(), dir, cmd.OutOrStdout())
			default:
				return receiver.Monitor(cmd.Context(), dir, cmd.OutOrStdout(), cmd.ErrOrStderr(), asJSON)
			}
		},
	}
	cmd.Flags().BoolVar(&raw, "raw", false, `copy the bytes as they came; a terminal gets those that are not text as \xNN`)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object for each message")
	return cmd
}

func receiverSendCommand(f *receiverFlags) *cobra.Command {
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "send SENTENCE",
		Short: "Send a sentence to the running daemon's receiver, and show the replies",
		Long: "Send an NMEA sentence to the running daemon's receiver, and show the replies. The $ and the checksum are added\n" +
			"if they are missing. It is for root, the daemon's user and its group, and not for a receiver that gpsd owns.",
		Example: "  sudo gnsstime receiver send PMTK605\n  sudo gnsstime receiver send --wait 5s '$PCAS06,0*1B'",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			sentence, err := control.ParseSentence(args[0])
			if err != nil {
				return usageError{err}
			}
			if wait < 0 {
				return usageError{errors.New("--wait is negative")}
			}
			dir, err := f.stateDir(cmd)
			if err != nil {
				return err
			}
			return receiver.Send(cmd.Context(), dir, sentence, wait, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().DurationVar(&wait, "wait", 2*time.Second, "show replies for this `DURATION`")
	return cmd
}
