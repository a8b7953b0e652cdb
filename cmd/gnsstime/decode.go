package main

import (
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/decode"
	"github.com/gnsstime/gnsstime/receivers"
)

func decodeCommand() *cobra.Command {
	var options decode.Options
	var near string
	cmd := &cobra.Command{
		Use:   "decode [--json] [--near DATE] FILE",
		Short: "Show what a receiver's raw bytes say",
		Long: "Decode " + inWords(receivers.Protocols(), "and") + ` messages, in any mix, from FILE or from
standard input (-). It prints a line for each message as it arrives, then a
summary of frames and errors. With --json the summary goes to standard error.
FILE holds raw bytes, a hex dump or NMEA in UTF-16, and may be packed with gzip.`,
		Example: `  gnsstime decode capture.bin
  gnsstime decode --json --near 2026-06-01 capture.bin
  stty -F /dev/serial0 9600 raw -echo && gnsstime decode /dev/serial0`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			var date config.Date
			if err := date.UnmarshalText([]byte(near)); err != nil {
				return usageError{fmt.Errorf("--near: %w", err)}
			}
			options.Near = date.Midnight
			in, summary := cmd.InOrStdin(), cmd.OutOrStdout()
			if options.JSON {
				summary = cmd.ErrOrStderr()
			}
			if args[0] != "-" {
				file, err := os.OpenFile(args[0], os.O_RDONLY|syscall.O_NOCTTY, 0)
				if err != nil {
					return err
				}
				defer file.Close()
				in = file
			}
			return decode.Run(cmd.Context(), in, cmd.OutOrStdout(), summary, options)
		},
	}
	cmd.Flags().BoolVar(&options.JSON, "json", false, "print one JSON object for each message")
	cmd.Flags().StringVar(&near, "near", "", "pick the week era and century closest to `DATE`, such as 2026-06-01 (default: dates as sent)")
	return cmd
}
