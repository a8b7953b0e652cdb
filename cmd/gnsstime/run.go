package main

import (
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/version"
	"github.com/gnsstime/gnsstime/internal/daemon"
)

func runCommand() *cobra.Command {
	var configPath, record string
	var recordMiB uint32
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the time server",
		Long: "Run the time server until SIGTERM or SIGINT. It logs to standard error.\n" +
			"SIGHUP makes it read the access lists, keys, peers and log level again.\n" +
			"A missing receiver or pulse source is waited for.",
		Example: "  gnsstime run --config " + systemConfig + "\n  gnsstime run --config gnsstime.toml --record trouble.jsonl",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			load := func() (config.Config, error) {
				// Once there is a file, its loss is an error, and not a return to the defaults.
				configPath = configOrSystem(configPath)
				return loadConfig(configPath)
			}
			cfg, err := load()
			if err != nil {
				return err
			}
			if recordMiB == 0 {
				return usageError{errors.New("--record-limit must be at least 1")}
			}
			level := new(slog.LevelVar)
			if err := level.UnmarshalText([]byte(cfg.Log.Level)); err != nil {
				return usageError{err}
			}
			return daemon.Run(cmd.Context(), cfg, daemon.Options{
				Log:     slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level})),
				Version: version.String(), Record: record, RecordLimit: int64(recordMiB) << 20,
				Reload: daemon.Reload{Requests: hangups, Load: load, Level: level},
			})
		},
	}
	cmd.Flags().StringVarP(&configPath, "config", "c", "", "read the configuration from `FILE` (default: "+systemConfig+" if it exists)")
	cmd.Flags().StringVar(&record, "record", "", "record every input to `FILE`, for replay; an earlier one is kept as FILE.1")
	cmd.Flags().Uint32Var(&recordMiB, "record-limit", daemon.DefaultRecordLimit>>20, "end the recording at this many `MiB`")
	return cmd
}
