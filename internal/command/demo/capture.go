package demo

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/daemon"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/store/capture"
)

// played is a capture, with a pulse made for each of its seconds.
type played struct {
	name    string
	capture *simulator.Capture
	player  *simulator.Player
	socket  string
}

func openCapture(path string, cfg *config.Config) (feeder, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := capture.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("cannot play %s: %w", path, err)
	}
	capture, err := simulator.ReadCapture(raw)
	if err != nil {
		return nil, fmt.Errorf("cannot play %s: %w", path, err)
	}
	// A capture answers no command, and a search for its baud rate would cost its first seconds.
	cfg.Receiver.Baud, cfg.Receiver.Configure = simulator.PlayerBaud, false
	cfg.Clock.HostClock = config.HostIgnore
	if capture.First != 0 {
		cfg.Clock.NotBefore.Midnight, cfg.Clock.UTCWait = capture.First.Time().Truncate(24*time.Hour), 0
	}
	player, err := simulator.NewPlayer(cfg.Receiver.Device, capture, simulator.SocketPulses(cfg.PPS.Device, simulator.DefaultJitter))
	return played{plaintext.Clean(path), capture, player, cfg.PPS.Device}, err
}

func (p played) introduce() string {
	text := fmt.Sprintf("Playing %s (%v) at its own pace, with a pulse made for each second.\n", p.name, p.capture.Length())
	if p.capture.First == 0 {
		return text + "It holds no valid time, so the server will stay unsynchronised.\n"
	}
	first := p.capture.First.Time()
	return text + fmt.Sprintf("Its first valid time is %s, %v in. So that this past time is served,\n"+
		"clock.not_before is %q and clock.utc_wait is \"0s\".\n", first.Format(dateAndTime), p.capture.FirstAt, first.Format(time.DateOnly))
}

func (p played) run(ctx context.Context, d *daemon.Daemon, news chan<- string) {
	// A short capture has no seconds to spare, so it waits until both its outputs are heard.
	for !p.heard(d) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
	_, ended := p.player.Play()
	select {
	case <-ctx.Done():
		return
	case <-ended:
	}
	// The last bytes are still on their way through the daemon.
	time.Sleep(200 * time.Millisecond)
	outcome := "The clock holds over, and goes on serving within a growing bound."
	if !d.Report().Synced {
		outcome = "It had too few valid seconds in a row to set the clock; answers stay unsynchronised."
	}
	select {
	case <-ctx.Done():
	case news <- "The capture has ended. " + outcome:
	}
}

func (p played) heard(d *daemon.Daemon) bool {
	_, err := os.Stat(p.socket)
	return err == nil && d.Report().Receiver.Connected
}

// trueError is not known: a capture's time may jump.
func (played) trueError(time.Duration) (time.Duration, bool) { return 0, false }

func (p played) close() { p.player.Close() }
