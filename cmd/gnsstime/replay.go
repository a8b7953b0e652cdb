package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/command/replay"
)

func replayCommand() *cobra.Command {
	var options replay.Options
	var configPath string
	cmd := &cobra.Command{
		Use:   "replay RECORDING",
		Short: "Run the engine over a recording, in virtual time",
		Long: "Run the engine over a recording made by 'run --record', and print its decisions.\n" +
			"It touches no device, socket, clock or state. '-' is standard input.\n" +
			"The recording may be packed with gzip.",
		Example: "  gnsstime replay trouble.jsonl\n  gnsstime replay --json --config other.toml trouble.jsonl",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if configPath != "" {
				cfg, err := loadConfig(configPath)
				if err != nil {
					return err
				}
				options.Config = &cfg
			}
			in := cmd.InOrStdin()
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer func() { _ = file.Close() }()
				in = file
			}
			if err := replay.Run(cmd.Context(), in, cmd.OutOrStdout(), options); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&options.JSON, "json", false, "print one JSON object for each probe and event")
	cmd.Flags().StringVarP(&configPath, "config", "c", "", "use the configuration in `FILE`, not the recording's own")
	return cmd
}
