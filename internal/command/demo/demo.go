// Package demo runs the real daemon against a simulated receiver or a capture:
// on loopback, without privilege, and leaving the system clock alone.
package demo

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/command/version"
	"github.com/gnsstime/gnsstime/internal/daemon"
)

// Options are the command's flags.
type Options struct {
	// Model is the family to simulate, unless Capture names a file to play.
	Model   config.Model
	Capture string

	NTP, Status, GPSD Port
	// Duration ends the demo; 0 runs until the context ends.
	Duration time.Duration
	// Log takes the daemon's own log; nil drops it.
	Log io.Writer
	// Program is the command that starts this binary, for the suggestions.
	Program string
}

// feeder stands in for the receiver and its pulse.
type feeder interface {
	// introduce says what it is, in whole lines.
	introduce() string
	// run feeds the daemon until ctx ends, and sends what is worth telling to news.
	run(ctx context.Context, d *daemon.Daemon, news chan<- string)
	// trueError is the served time minus the true one, if that is known.
	trueError(systemOffset time.Duration) (time.Duration, bool)
	close()
}

// Run tells the story on out. It returns nil when ctx ends or the duration is over.
func Run(ctx context.Context, out io.Writer, options Options) error {
	// A closed terminal or pipe must not leave the folder behind.
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	dir, err := scratchFolder()
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	cfg := configure(dir, options)
	var source feeder
	if options.Capture != "" {
		source, err = openCapture(options.Capture, &cfg)
	} else {
		source, err = startModule(options.Model, &cfg)
	}
	if err != nil {
		return err
	}
	defer source.close()

	if options.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.Duration)
		defer cancel()
	}
	log := slog.DiscardHandler
	if options.Log != nil {
		log = slog.NewTextHandler(options.Log, nil)
	}
	group, ctx := errgroup.WithContext(ctx)
	ready := func(d *daemon.Daemon) {
		news := make(chan string)
		group.Go(func() error { source.run(ctx, d, news); return nil })
		group.Go(func() error { return narrate(ctx, out, d, source, news, options) })
	}
	group.Go(func() error {
		return daemon.Run(ctx, cfg, daemon.Options{Log: slog.New(log), Version: version.String(), Ready: ready})
	})
	return group.Wait()
}

// scratchFolder falls back on /tmp where $TMPDIR is too long for a socket's path.
func scratchFolder() (string, error) {
	const roomForFolder = 70
	parent := os.TempDir()
	if len(parent) > roomForFolder {
		parent = "/tmp"
	}
	dir, err := os.MkdirTemp(parent, "gnsstime-demo-")
	if err != nil {
		return "", fmt.Errorf("the demo needs a temporary folder: %w", err)
	}
	return dir, nil
}

func configure(dir string, options Options) config.Config {
	cfg := config.Default()
	cfg.StateDir = dir
	cfg.Receiver.Device = filepath.Join(dir, "port")
	cfg.PPS.Source, cfg.PPS.Device = config.SourceSocket, filepath.Join(dir, "pps")
	// The simulated time is not the host's, however sure of its own the kernel is.
	cfg.Clock.Mode, cfg.Clock.HostClock = config.ModeInternal, config.HostHint
	// The state of this machine's tzdata and its temperature have no bearing on a simulated receiver.
	cfg.Leap.File, cfg.Servo.Sensor = "", config.SensorNone
	cfg.NTP.Listen = []string{options.NTP.address("udp")}
	cfg.Status.Listen = options.Status.address("tcp")
	cfg.GPSD.Listen = options.GPSD.address("tcp")
	return cfg
}
