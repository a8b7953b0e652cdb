// Package restoredate moves the system clock on to the date that was saved before this boot.
package restoredate

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/sysclock"
	"github.com/gnsstime/gnsstime/internal/store/state"
)

const (
	timesyncdDate = "var/lib/systemd/timesync/clock"
	// farthestYears limits the harm of a wild date: past 2038, a 32-bit system may not boot far enough to mend it.
	farthestYears = 10
)

// Host is the machine whose clock is set.
type Host struct {
	// Root is the folder that holds run, sys and var.
	Root     string
	Describe func() hostclock.Machine
	Step     func(time.Duration) error
}

// Local returns this machine.
func Local() Host {
	return Host{Root: "/", Describe: func() hostclock.Machine { return hostclock.Describe(os.DirFS("/")) }, Step: sysclock.Step}
}

// Restore never sets the clock back, and returns a sentence that says what it did.
func (h Host) Restore(stateDir string) (string, error) {
	m := h.Describe()
	if m.Synchronised {
		return "The system clock is synchronised, and was left alone.", nil
	}
	now := time.Unix(0, int64(m.Setting+m.Uptime)).UTC()
	saved, err := h.savedDate(stateDir, now)
	if err != nil || !saved.After(now) {
		// Without an RTC, some other program has restored the date.
		if clocks, _ := os.ReadDir(filepath.Join(h.Root, "sys/class/rtc")); len(clocks) == 0 {
			err = errors.Join(err, hostclock.MarkRestored(h.Root, m.Setting))
		}
		return "No later date was saved, so the system clock was left alone.", err
	}
	// The mark comes first: without it, the daemon would take the date for a witness.
	step := saved.Sub(now)
	if err := hostclock.MarkRestored(h.Root, m.Setting+step); err != nil {
		return "", err
	}
	if err := h.Step(step); err != nil {
		return "", fmt.Errorf("cannot set the system clock: %w", err)
	}
	return fmt.Sprintf("The system clock was moved on from %s to the saved date, %s UTC.", now.Format(time.DateTime), saved.Format(time.DateTime)), nil
}

// savedDate is zero if there is none. That of systemd-timesyncd counts only
// until there is one of ours, since nothing would mend it if it were wrong.
func (h Host) savedDate(stateDir string, now time.Time) (time.Time, error) {
	limit := time.Unix(max(now.Unix(), state.BuiltinFloor.Time().Unix()), 0).AddDate(farthestYears, 0, 0)
	for _, path := range []string{filepath.Join(stateDir, state.DateFile), filepath.Join(h.Root, timesyncdDate)} {
		switch date, err := state.LoadDate(path); {
		case errors.Is(err, fs.ErrNotExist):
		case err == nil && date.After(limit):
			return time.Time{}, fmt.Errorf("the date of %s, %s, is over %d years ahead, and was not restored", path, date.Format(time.DateOnly), farthestYears)
		default:
			return date, err
		}
	}
	return time.Time{}, nil
}
