package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/receiver"
	"github.com/gnsstime/gnsstime/receivers"
)

// receiverFlags override the [receiver] section of a configuration.
type receiverFlags struct {
	config, device, model string
	baud                  int
}

// load reads --config, or else the system's file if there is one, and lets edit apply a command's own flags.
func (f *receiverFlags) load(cmd *cobra.Command, edit func(*config.Receiver)) (config.Config, error) {
	cfg, err := loadConfig(configOrSystem(f.config))
	if err != nil {
		return cfg, err
	}
	if cmd.Flags().Changed("device") {
		cfg.Receiver.Device = f.device
	}
	if cmd.Flags().Changed("model") {
		cfg.Receiver.Model = config.Model(strings.ToLower(f.model))
	}
	if cmd.Flags().Changed("baud") {
		cfg.Receiver.Baud = f.baud
	}
	edit(&cfg.Receiver)
	if err := cfg.Receiver.Validate(); err != nil {
		return cfg, usageError{err}
	}
	if cfg.Receiver.Device == config.DeviceNone {
		return cfg, usageError{errors.New(`receiver.device is "none", so there is no receiver to talk to; name a port with --device`)}
	}
	return cfg, nil
}

func receiverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "receiver",
		Short:   "Look at, configure or restart the receiver",
		Long:    "Look at, configure or restart the receiver. monitor and send go through the running daemon;\nthe others need the port, so stop the daemon first.",
		Example: "  gnsstime receiver info --device /dev/ttyUSB0\n  sudo gnsstime receiver monitor",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	f := new(receiverFlags)
	flags := cmd.PersistentFlags()
	flags.StringVarP(&f.config, "config", "c", "", "take the settings from `FILE` (default: "+systemConfig+" if there is one)")
	flags.StringVarP(&f.device, "device", "d", "", "the serial `PORT`, or a tcp:// or gpsd:// address (default: receiver.device)")
	flags.StringVar(&f.model, "model", "", "the `MODEL`: "+inWords(config.Models(), "or")+" (default: receiver.model)")
	flags.IntVar(&f.baud, "baud", 0, "the receiver's present `RATE`; 0 detects it (default: receiver.baud)")
	cmd.AddCommand(receiverInfoCommand(f), receiverConfigureCommand(f), receiverResetCommand(f), receiverMonitorCommand(f), receiverSendCommand(f))
	return cmd
}

func receiverInfoCommand(f *receiverFlags) *cobra.Command {
	var asJSON, listenOnly bool
	cmd := &cobra.Command{
		Use:     "info",
		Short:   "Find the receiver, and show its model, version, fix and position",
		Example: "  gnsstime receiver info\n  gnsstime receiver info --device /dev/ttyUSB0 --listen-only --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := f.load(cmd, func(r *config.Receiver) { r.Configure = r.Configure && !listenOnly })
			if err != nil {
				return err
			}
			findings, err := receiver.Info(cmd.Context(), cfg.Receiver, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			return findings.Show(cmd.OutOrStdout(), asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().BoolVar(&listenOnly, "listen-only", false, "send nothing, not even a query, as with receiver.configure = false")
	return cmd
}

func receiverConfigureCommand(f *receiverFlags) *cobra.Command {
	var save bool
	var targetBaud int
	cmd := &cobra.Command{
		Use:   "configure",
		Short: "Apply the configuration's settings once, and show what became of each",
		Long: "Apply the configuration's settings once, even with receiver.configure = false, and show what became of each.\n" +
			"It exits 1 if the receiver did not take one.",
		Example: "  gnsstime receiver configure\n  gnsstime receiver configure --target-baud 115200 --save",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := f.load(cmd, func(r *config.Receiver) {
				if cmd.Flags().Changed("save") {
					r.Save = save
				}
				if cmd.Flags().Changed("target-baud") {
					r.TargetBaud = targetBaud
				}
			})
			if err != nil {
				return err
			}
			return receiver.Configure(cmd.Context(), cfg.Receiver, receivers.PulseEdge(cfg.WithCardPulse().PPS), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().BoolVar(&save, "save", false, "store the settings in the receiver, so that they outlast its power (default: receiver.save)")
	cmd.Flags().IntVar(&targetBaud, "target-baud", 0, "move the receiver to `RATE` (default: receiver.target_baud)")
	return cmd
}

func receiverResetCommand(f *receiverFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "reset [hot|warm|cold|factory]",
		Short: "Restart the receiver",
		Long: "Restart the receiver. A hot start, the default, forgets nothing; a warm one the satellites' orbits;\n" +
			"a cold one also the almanac and the leap count, which take 13 minutes to return; a factory one also the saved settings.",
		Example:   "  gnsstime receiver reset\n  gnsstime receiver reset factory --device /dev/ttyUSB0",
		ValidArgs: []string{string(receivers.HotStart), string(receivers.WarmStart), string(receivers.ColdStart), string(receivers.FactoryStart)},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := f.load(cmd, func(*config.Receiver) {})
			if err != nil {
				return err
			}
			start := receivers.HotStart
			if len(args) == 1 {
				start = receivers.Start(args[0])
			}
			return receiver.Reset(cmd.Context(), cfg.Receiver, start, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
}
