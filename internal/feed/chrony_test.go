package feed

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/hostclock"
	"github.com/gnsstime/gnsstime/internal/testpeer"
	"github.com/gnsstime/gnsstime/leap"
)

// Each feed meets one chronyd that comes after it, then another, and that one meets a restarted feed.
func TestChronyReadsTheOffset(t *testing.T) {
	t.Parallel()
	path, unit := filepath.Join(t.TempDir(), "s"), spareUnit(t)
	for driver, cfg := range map[string]config.Refclock{"SOCK " + path: {Sock: path}, fmt.Sprint("SHM ", *unit): {SHMUnit: unit}} {
		t.Run(strings.Fields(driver)[0], func(t *testing.T) {
			t.Parallel()
			f := open(t, cfg)
			log, stop := startChrony(t, driver)
			wantRead(t, f, log, 1200*time.Millisecond+345678, leap.NoWarning, "N")
			stop()
			eventually(t, "chronyd is missed", func() bool { return warns(f, "") })

			log, _ = startChrony(t, driver)
			wantRead(t, f, log, -3*time.Second-7654, leap.Insert, "+")
			f.Close()
			wantRead(t, open(t, cfg), log, -4321, leap.Delete, "-")
		})
	}
}

// startChrony returns the log of raw samples. With noselect, chronyd's idea of the time stays the system clock's.
func startChrony(t *testing.T, driver string) (log string, stop func()) {
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(context.Background())
	cmd, err := testpeer.Need(t, testpeer.Chronyd).ChronyCommand(ctx, dir,
		[]string{"refclock " + driver + " refid GNSS poll 0 dpoll -2 noselect", "logdir " + dir, "log refclocks"})
	if err == nil {
		err = cmd.Start()
	}
	stop = func() { cancel(); _ = cmd.Wait() }
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	return filepath.Join(dir, "refclocks.log"), stop
}

func wantRead(t *testing.T, f *Feeds, log string, offset time.Duration, warning leap.Indicator, mark string) {
	t.Helper()
	var fields []string
	eventually(t, "chronyd logs a sample", func() bool {
		pulse := hostclock.Read().System.Add(-400 * time.Millisecond)
		f.Send(Sample{System: pulse, UTC: pulse.Add(offset), Leap: warning, Precision: time.Microsecond})
		text, _ := os.ReadFile(log)
		for line := range strings.Lines(string(text)) {
			// date, time, source, poll, leap, pulse, raw offset, cooked offset, dispersion
			if fields = strings.Fields(line); len(fields) == 9 && fields[3] != "-" && fields[4] == mark {
				return true
			}
		}
		return false
	})
	read, err := strconv.ParseFloat(fields[6], 64)
	if miss := time.Duration(read*1e9) - offset; err != nil || miss.Abs() > 5*time.Microsecond {
		t.Errorf("chronyd read %s for %v", fields[6], offset)
	} else {
		t.Logf("chronyd read %s for %v: %v off", fields[6], offset, miss)
	}
}
