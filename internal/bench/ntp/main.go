// Command ntp compares the gnsstime binary with chronyd over loopback, each in
// turn on one core. docs/benchmarks.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/internal/status/client"
	"github.com/gnsstime/gnsstime/internal/testpeer"
)

func main() {
	binary := flag.String("gnsstime", "bin/gnsstime", "the binary to measure")
	rounds := flag.Int("rounds", 5, "how often each load is applied; the median is shown")
	length := flag.Duration("length", time.Second, "how long each load lasts")
	baud := flag.Int("baud", 9600, "the simulated receiver's rate, which sets how often an idle gnsstime wakes")
	flag.Parse()
	// The load keeps to this thread, which is pinned.
	runtime.LockOSThread()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := compare(ctx, &rig{binary: *binary, baud: *baud}, max(*rounds, 1), max(*length, 100*time.Millisecond))
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-ntp:", err)
		os.Exit(1)
	}
}

func compare(ctx context.Context, r *rig, rounds int, length time.Duration) (err error) {
	if r.serverCore, r.loadCore, err = twoCores(); err != nil {
		return err
	}
	if r.dir, err = os.MkdirTemp("", "bench-ntp"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)
	if r.certificate, r.key, err = testpeer.WriteCertificate(r.dir, time.Now().AddDate(1, 0, 0)); err != nil {
		return err
	}
	theirs := &trial{rig: r, length: length, results: results{}}
	if theirs.server, err = r.startChronyd(ctx); err != nil {
		return err
	}
	defer theirs.stop()
	ours := &trial{rig: r, length: length, results: results{}}
	if ours.server, err = r.startGnsstime(ctx); err != nil {
		return err
	}
	defer ours.stop()

	fmt.Printf("Servers on core %d, load on core %d; the median of %d rounds of %v, over loopback.\n\n", r.serverCore, r.loadCore, rounds, length)
	if err := takeTurns(ctx, rounds, ours, theirs); err != nil {
		return err
	}
	missed, err := printTable(os.Stdout, ours.results, theirs.results)
	if missed > 0 {
		err = fmt.Errorf("goals missed: %d; other work on these cores spoils the figures", missed)
	}
	return errors.Join(err, printPulses(ctx, ours.server))
}

// takeTurns alternates the servers at each step, so that a change in the machine's mood falls on both.
func takeTurns(ctx context.Context, rounds int, trials ...*trial) error {
	type steps = []func(*trial, context.Context) error
	for _, step := range slices.Concat(
		slices.Repeat(steps{(*trial).saturated, (*trial).nearlyIdle}, rounds),
		steps{(*trial).million},
		slices.Repeat(steps{(*trial).saturatedNTS}, rounds),
		steps{(*trial).peak, (*trial).idle},
	) {
		for _, t := range trials {
			if err := errors.Join(step(t, ctx), ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}

// printPulses shows whether the floods disturbed the clock.
func printPulses(ctx context.Context, s *server) error {
	daemon, err := client.New(s.status.String())
	if err != nil {
		return err
	}
	report, err := daemon.Report(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("\nAfter %.0f s gnsstime is %s, and has used %d pulses.\n", report.Uptime.Seconds(), report.State, report.Pulses.Used)
	for _, reason := range slices.Sorted(maps.Keys(report.Pulses.Rejected)) {
		if count := report.Pulses.Rejected[reason]; count > 0 {
			fmt.Printf("It rejected %d as %s.\n", count, reason)
		}
	}
	return nil
}
