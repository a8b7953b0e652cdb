package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/demo"
	"github.com/gnsstime/gnsstime/internal/simulator"
)

func demoCommand() *cobra.Command {
	var options demo.Options
	var model string
	var verbose bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the time server against a simulated receiver, or a capture",
		Long: "Run the real time server against a simulated receiver on a pseudo-terminal, and show it lock.\n" +
			"It serves on loopback, needs no root, leaves the system clock alone and keeps no file.",
		Example: "  gnsstime demo\n  gnsstime demo --receiver ublox --duration 30s\n  gnsstime demo --capture receiver.bin",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			given := cmd.Flags().Changed
			options.Model, options.Program = config.Model(strings.ToLower(model)), demo.Program(os.Args[0])
			options.NTP.OrAny, options.Status.OrAny = !given("ntp-port"), !given("status-port")
			options.GPSD.OrAny = !given("gpsd-port")
			if verbose {
				options.Log = cmd.ErrOrStderr()
			}
			switch {
			case !slices.Contains(simulator.Models(), options.Model):
				return usageError{fmt.Errorf("--receiver: %q is not one of %q", model, simulator.Models())}
			case given("capture") && given("receiver"):
				return usageError{errors.New("give --receiver or --capture, not both")}
			case given("capture") && options.Capture == "":
				return usageError{errors.New("--capture needs a file")}
			case options.Duration < 0:
				return usageError{errors.New("--duration must not be negative")}
			}
			return demo.Run(cmd.Context(), cmd.OutOrStdout(), options)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&model, "receiver", string(config.ModelCASIC), "simulate a `MODEL`: "+strings.Trim(fmt.Sprint(simulator.Models()), "[]"))
	flags.StringVar(&options.Capture, "capture", "", "play the raw receiver bytes in `FILE`, and serve their time")
	flags.Uint16Var(&options.NTP.Number, "ntp-port", demo.DefaultNTPPort, "serve NTP on `PORT`; 0, or a default that is taken, picks a free one")
	flags.Uint16Var(&options.Status.Number, "status-port", demo.DefaultStatusPort, "serve the status on `PORT`, likewise")
	flags.Uint16Var(&options.GPSD.Number, "gpsd-port", demo.DefaultGPSDPort, "serve gpsd's clients on `PORT`, likewise")
	flags.DurationVar(&options.Duration, "duration", 0, "stop after this `TIME`, such as 30s (default: run until interrupted)")
	flags.BoolVarP(&verbose, "verbose", "v", false, "also show the daemon's log")
	return cmd
}
