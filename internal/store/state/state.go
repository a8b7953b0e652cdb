// Package state keeps what the daemon has learnt from one start to the next.
package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/store/atomicfile"
	"github.com/gnsstime/gnsstime/internal/store/smallfile"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// BuiltinFloor is 2026-01-01: no receiver can mean an earlier date.
const BuiltinFloor timebase.UnixNano = 1767225600e9

const (
	formatVersion = 1
	fileName      = "state.json"
	maxSize       = 64 << 10
)

// State is the content of the file.
type State struct {
	// Floor is the earliest date that a receiver can mean.
	Floor  timebase.UnixNano
	Memory discipline.Memory
	// Kept is nil unless gnsstime has set or fed the system clock.
	Kept *Kept
}

// Kept lets a later start tell its own time, in the system clock, from a second opinion.
type Kept struct {
	discipline.Evidence
	// Boot is the kernel's ID of the boot in which that was.
	Boot string `json:"boot_id"`
	// Setting is the system clock less the uptime, as gnsstime left it. It is nil while the
	// daemon runs, after a crash, and for a clock that it fed: any step may then be its own.
	Setting *time.Duration `json:"setting_ns,omitempty"`
	// Slept is how long the machine had been suspended in that boot.
	Slept time.Duration `json:"slept_ns,omitempty"`
}

type stored struct {
	Version   int               `json:"gnsstime_state"`
	NotBefore time.Time         `json:"not_before"`
	Servo     discipline.Memory `json:"servo"`
	Kept      *Kept             `json:"system_clock,omitempty"`
}

// RaiseFloor moves the floor on by the time spent locked, and keeps it behind now.
// Going by now alone would let one wild date turn every later true one into a
// rollover; so only peers, who are witnesses of their own, can move it further.
func (s *State) RaiseFloor(locked time.Duration, now timebase.UnixNano, peersAgree bool) {
	ceiling := now.Add(-24 * time.Hour)
	if s.Floor = s.Floor.Add(locked); peersAgree || s.Floor > ceiling {
		s.Floor = max(ceiling, BuiltinFloor)
	}
}

// Load always returns a usable state; the error is for a warning. A file that
// cannot be understood is set aside, so that Save does not destroy it.
func Load(dir string) (State, error) {
	fresh := State{Floor: BuiltinFloor}
	path := filepath.Join(dir, fileName)
	data, err := smallfile.Read(path, maxSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fresh, nil
	case errors.Is(err, smallfile.ErrTooLong):
		return fresh, setAside(path, err)
	case err != nil:
		return fresh, err
	}
	loaded, err := parse(data)
	if err != nil {
		return fresh, setAside(path, err)
	}
	return loaded, nil
}

// setAside returns the warning about a file that is unusable for the reason given.
func setAside(path string, reason error) error {
	aside := path + ".corrupt"
	if err := os.Rename(path, aside); err != nil {
		return fmt.Errorf("%s is unusable (%w), and cannot be set aside: %w", path, reason, err)
	}
	return fmt.Errorf("%s is unusable (%w), and was set aside as %s", path, reason, aside)
}

func parse(data []byte) (State, error) {
	var s stored
	switch err := json.Unmarshal(data, &s); {
	case err != nil:
		return State{}, err
	case s.Version != formatVersion:
		return State{}, fmt.Errorf("it has version %d, not %d", s.Version, formatVersion)
	case s.NotBefore.Year() < 1980 || s.NotBefore.Year() > 2200:
		return State{}, errors.New("its not_before is outside 1980 to 2200")
	default:
		return State{Floor: max(timebase.FromTime(s.NotBefore), BuiltinFloor), Memory: s.Servo, Kept: s.Kept}, nil
	}
}

// Save replaces the file atomically.
func Save(dir string, s State) error {
	data, err := json.MarshalIndent(stored{formatVersion, s.Floor.Time().Truncate(time.Second), s.Memory, s.Kept}, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(dir, fileName), append(data, '\n'), 0o644)
}
