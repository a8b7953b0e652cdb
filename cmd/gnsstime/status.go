package main

import (
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/status/terminal"
)

func statusCommand() *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show whether the time can be trusted and, if not, what to do",
		Long: "Show whether the time can be trusted and, if not, what to do.\n" +
			"The exit status is 0 if the daemon is synchronised, and 1 if it is not or does not answer.",
		Example: "  gnsstime status\n  gnsstime status --watch\n  gnsstime status --json\n  gnsstime status --strict --max-error 100us",
		Args:    cobra.NoArgs,
	}
	daemon, demands := addDaemonFlags(cmd), addDemandFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the whole report as one line of JSON")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "repeat each second until interrupted")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		client, err := daemon.client()
		if err != nil {
			return err
		}
		if watch {
			return terminal.Watch(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr(), client.Report, asJSON)
		}
		report, err := client.Report(cmd.Context())
		if err != nil {
			return err
		}
		if err := terminal.Show(cmd.OutOrStdout(), report, asJSON); err != nil {
			return err
		}
		if !report.Synced {
			return errReported
		}
		if unmet := demands.Unmet(report); unmet != "" {
			return errors.New(unmet)
		}
		return nil
	}
	return cmd
}

func waitCommand() *cobra.Command {
	var timeout time.Duration
	var quiet bool
	cmd := &cobra.Command{
		Use:   "wait",
		Short: "Block until the time is synchronised",
		Long: "Block until the daemon is synchronised and, if it steers the system clock, has set it.\n" +
			"The daemon need not be running yet. The exit status is 1 if the wait is given up or interrupted.",
		Example: "  gnsstime wait\n  gnsstime wait --timeout 20m --max-error 1ms",
		Args:    cobra.NoArgs,
	}
	daemon, demands := addDaemonFlags(cmd), addDemandFlags(cmd)
	cmd.Flags().VarP((*limitFlag)(&timeout), "timeout", "t", "give up after this long (default: never)")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "show no progress")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		client, err := daemon.client()
		if err != nil {
			return err
		}
		progress := cmd.OutOrStdout()
		if quiet {
			progress = io.Discard
		}
		return terminal.Wait(cmd.Context(), progress, client.Report, *demands, timeout)
	}
	return cmd
}

func addDemandFlags(cmd *cobra.Command) *terminal.Demands {
	demands := new(terminal.Demands)
	cmd.Flags().Var((*limitFlag)(&demands.MaxError), "max-error", "also demand an error bound of at most this")
	cmd.Flags().BoolVar(&demands.Strict, "strict", false, "also demand a lock, and no warning")
	return demands
}

// limitFlag is a duration that is not negative; 0 is no limit.
type limitFlag time.Duration

func (f *limitFlag) Type() string { return "DURATION" }

func (f *limitFlag) String() string {
	if *f == 0 {
		return ""
	}
	return time.Duration(*f).String()
}

func (f *limitFlag) Set(text string) error {
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return errors.New("not a positive duration with a unit, such as 100us or 20m")
	}
	*f = limitFlag(d)
	return nil
}
