// Package leapfile reads the system's leap-seconds.list, with the built-in table behind it.
package leapfile

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// List is the outcome of reading the file.
type List struct {
	// Table is the better of the file's and the built-in one.
	Table    leap.Table
	FromFile bool
	// Err is why the file could not be used.
	Err error

	path        string
	fileExpires timebase.UnixNano
}

// Read never fails: without a good file, the list has the built-in table. An empty path reads nothing.
func Read(path string) List {
	list := List{Table: leap.Builtin(), path: path}
	if path == "" {
		return list
	}
	table, err := readTable(path)
	if err != nil {
		list.Err = fmt.Errorf("leap.file: %w", err)
		return list
	}
	list.fileExpires = table.Expires
	if table.Supersedes(list.Table) {
		list.Table, list.FromFile = table, true
	}
	return list
}

func readTable(path string) (leap.Table, error) {
	data, err := textfile.Read(path, leap.MaxListSize)
	if err != nil {
		return leap.Table{}, err
	}
	table, err := leap.ParseList(data)
	if err != nil {
		return leap.Table{}, fmt.Errorf("%s: %w", path, err)
	}
	return table, nil
}

// Warnings says what is wrong with the list at now. An old file does no harm while the built-in table holds.
func (l List) Warnings(now timebase.UnixNano) []health.Warning {
	day := func(t timebase.UnixNano) string { return t.Time().Format(time.DateOnly) }
	fallback := "the built-in table holds until " + day(l.Table.Expires)
	if now > l.Table.Expires {
		fallback = "only the receiver can announce a leap second"
	}
	// Not every system ships the file.
	isDefault := l.path == config.Default().Leap.File
	absent := errors.Is(l.Err, fs.ErrNotExist) && isDefault
	switch {
	case l.Err != nil && !absent:
		w := health.Warnf(health.LeapFile, "%v; %s", l.Err, fallback)
		if !isDefault {
			w.Remedy = "To use tzdata's list, take leap.file out and restart gnsstime. If the file is your own, replace it with a current leap-seconds.list, and reload gnsstime."
		}
		return []health.Warning{w}
	case now <= l.Table.Expires:
		return nil
	case l.fileExpires != 0:
		return []health.Warning{health.Warnf(health.LeapFile, "%s expired on %s; %s", l.path, day(l.fileExpires), fallback)}
	default:
		return []health.Warning{health.Warnf(health.LeapFile, "the built-in leap table expired on %s; %s", day(l.Table.Expires), fallback)}
	}
}
