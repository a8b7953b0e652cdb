package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// systemConfig is the file that the packaged service runs with.
const systemConfig = "/etc/gnsstime/gnsstime.toml"

// configOrSystem returns path; or else the system's file, unless there is none.
func configOrSystem(path string) string {
	if _, err := os.Stat(systemConfig); path == "" && !errors.Is(err, fs.ErrNotExist) {
		return systemConfig
	}
	return path
}

// loadConfig returns the defaults if path is empty.
func loadConfig(path string) (config.Config, error) {
	if path == "" {
		return config.Default(), nil
	}
	cfg, err := config.Load(path)
	if err != nil {
		return cfg, usageError{err}
	}
	return cfg, nil
}

func configCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "config",
		Short:   "Check or import a configuration, or print the defaults",
		Example: "  gnsstime config check " + systemConfig + "\n  gnsstime config defaults",
		// Without these two, a mistyped subcommand would print the help and exit 0.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(importCommand(), &cobra.Command{
		Use:   "check FILE",
		Short: "Validate a file and print the effective configuration",
		Long: "Validate a file and print the effective configuration: every key, as TOML.\n" +
			"For a bad file it lists each problem with its line and key, and exits 2.\n" +
			"A setting that loads, but cannot work or is unwise, gets a warning on standard error.",
		Example: "  gnsstime config check " + systemConfig,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := config.Load(args[0])
			if err != nil {
				return usageError{err}
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), cfg)
			for _, advice := range cfg.Advice() {
				cmd.PrintErrf("gnsstime: %s: warning: %v. %s\n", plaintext.Clean(args[0]), advice, advice.Remedy)
			}
			return err
		},
	}, &cobra.Command{
		Use:     "defaults",
		Short:   "Print every key with its default",
		Example: "  gnsstime config defaults > gnsstime.toml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprint(cmd.OutOrStdout(), config.Default())
			return err
		},
	})
	return cmd
}
