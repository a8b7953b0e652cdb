package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/command/configimport"
)

func importCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE...",
		Short: "Make a configuration from the files of chrony, ntpd and gpsd",
		Long: "Read chrony.conf, ntp.conf and /etc/default/gpsd, with the files that they include, and print a\n" +
			"configuration for gnsstime. Comments say what to check, and name each line that is dropped and why.\n" +
			"It changes no file. For a file of another kind it exits 2.",
		Example: "  gnsstime config import /etc/chrony/chrony.conf /etc/default/gpsd > gnsstime.toml",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, err := configimport.Import(args...)
			if err != nil {
				return usageError{err}
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), text)
			return err
		},
	}
}
