package daemon

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

func TestMeasurementsFromBeforeASleepAreDropped(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		in engine.Input
		// after is the input's stamp, from the moment before the daemon could notice the sleep.
		after time.Duration
		taken bool
	}{
		"a pulse from before":      {engine.Input{Pulse: true}, 0, false},
		"bytes from before":        {engine.Input{Serial: []byte("$")}, 0, false},
		"a reply that was waiting": {engine.Input{Peers: make([]discipline.PeerSample, 1)}, 2 * time.Second, false},
		"a later pulse":            {engine.Input{Pulse: true}, time.Hour, true},
		"a later reply":            {engine.Input{Peers: make([]discipline.PeerSample, 1)}, time.Hour, true},
		"what measures no time":    {engine.Input{Temperature: new(timebase.Celsius(40))}, 0, true},
	} {
		var slept time.Duration
		cfg := config.Default()
		cfg.StateDir, cfg.Leap.File = t.TempDir(), ""
		d := &Daemon{cfg: cfg, log: slog.New(slog.DiscardHandler), options: Options{
			Slept: func() time.Duration { return slept }, Machine: func() hostclock.Machine { return hostclock.Machine{} },
		}}
		d.options.Record = filepath.Join(cfg.StateDir, "recording")
		if err := d.record(d.assemble()); err != nil {
			t.Fatal(err)
		}
		at := hostclock.Now().Add(c.after)
		slept = time.Minute
		d.handle(at, c.in)
		if err := d.recorder.Close(); err != nil {
			t.Fatal(err)
		}
		// The header, the sleep, and then the input if it was taken.
		text, _ := os.ReadFile(d.options.Record)
		lines := strings.Split(strings.TrimSpace(string(text)), "\n")[1:]
		if len(lines) == 0 || !strings.Contains(lines[0], "suspended") || (len(lines) == 2) != c.taken {
			t.Errorf("%s: the engine was given %q", name, lines)
		}
	}
}
