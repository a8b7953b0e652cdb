package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/restoredate"
)

func restoreDateCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "restore-date",
		Short: "Move the system clock on to the date that was saved before this boot",
		Long: "Move the system clock on to the date that the server last saved, for a board without a real-time clock.\n" +
			"It never sets the clock back, and leaves a synchronised one alone. The package runs it early in each boot.",
		Example: "  sudo gnsstime restore-date",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVarP(&path, "config", "c", "", "read state_dir from `FILE` (default: "+systemConfig+" if it exists)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := loadConfig(configOrSystem(path))
		if err != nil && path != "" {
			return err
		}
		if err != nil {
			// A mistake in the file must not cost the machine its date.
			cfg = config.Default()
			cmd.PrintErrf("gnsstime: %s does not load, so the date is looked for in %s\n", systemConfig, cfg.StateDir)
		}
		outcome, err := restoredate.Local().Restore(cfg.StateDir)
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), outcome)
		}
		return err
	}
	return cmd
}
