package leap

import (
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// firstOffset is TAI-UTC on 1972-01-01, before any leap second.
	firstOffset = 10
	// taiMinusGPS is constant: neither scale has leap seconds.
	taiMinusGPS = 19
)

// Table lists every leap second from 1972 until it expires.
type Table struct {
	// Events are in order of time.
	Events []Event `json:"events"`
	// Expires is the last time for which the table rules out other leaps.
	Expires timebase.UnixNano `json:"expires_unix_ns"`
}

// Builtin returns the table as of IERS Bulletin C of July 2026.
func Builtin() Table {
	january := []int{1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017}
	july := []int{1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015}
	table := Table{Expires: midnight(2027, time.June, 28)}
	for year := 1972; year <= slices.Max(slices.Concat(january, july)); year++ {
		if slices.Contains(january, year) {
			table.Events = append(table.Events, Event{midnight(year, time.January, 1), +1})
		}
		if slices.Contains(july, year) {
			table.Events = append(table.Events, Event{midnight(year, time.July, 1), +1})
		}
	}
	return table
}

// Supersedes reports whether t is to be used in place of other: it is, unless
// it expires sooner and knows no leap that other lacks.
func (t Table) Supersedes(other Table) bool {
	n := len(t.Events)
	return t.Expires >= other.Expires || n > len(other.Events) || !slices.Equal(t.Events, other.Events[:n])
}

// taiOffset returns TAI-UTC in seconds at utc.
func (t Table) taiOffset(utc timebase.UnixNano) int {
	offset := firstOffset
	for _, e := range t.Events {
		if e.Midnight <= utc {
			offset += e.Change
		}
	}
	return offset
}

func (t Table) next(after timebase.UnixNano) Event {
	if i := slices.IndexFunc(t.Events, func(e Event) bool { return e.Midnight > after }); i >= 0 {
		return t.Events[i]
	}
	return Event{}
}

func midnight(year int, month time.Month, dayOfMonth int) timebase.UnixNano {
	return timebase.FromTime(time.Date(year, month, dayOfMonth, 0, 0, 0, 0, time.UTC))
}

// nextMonth returns the first start of a month that is later than utc.
func nextMonth(utc timebase.UnixNano) timebase.UnixNano {
	year, month, _ := utc.Time().Date()
	return midnight(year, month+1, 1)
}

func startsMonth(utc timebase.UnixNano) bool { return nextMonth(utc-1) == utc }

// Validate checks a table that did not come from ParseList or Builtin.
func (t Table) Validate() error {
	var last timebase.UnixNano
	for _, e := range t.Events {
		if e.Midnight <= last || !startsMonth(e.Midnight) || e.Change != 1 && e.Change != -1 {
			return fmt.Errorf("the leap of %+d s at %s is out of order, not at a month's end, or not one second", e.Change, e.Midnight.Time())
		}
		last = e.Midnight
	}
	return nil
}
