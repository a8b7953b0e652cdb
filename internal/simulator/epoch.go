package simulator

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Epoch is what a receiver believes at one navigation solution.
type Epoch struct {
	// UTC is the time that it reports, with any fraction. 23:59:60 is 23:59:59 with InLeap set.
	UTC    timebase.UnixNano
	InLeap bool
	Fix    bool
	// HasLeapData sets the flags by which it vouches for UTC, and fills its leap messages.
	HasLeapData bool
	// LeapCount is the GPS-UTC in seconds that went into UTC. While InLeap it is still the old one.
	LeapCount int
	// Leap is the announced leap second. Once it is over, or if it is zero, messages describe a past one.
	Leap leap.Event
	// Sawtooth is how long after the true second the next pulse will come, in nanoseconds.
	Sawtooth float64
	// Antenna is AntennaOK if empty.
	Antenna report.Antenna
}

// GoodEpoch returns the epoch of a healthy receiver at a time since 2017, with no leap in sight.
func GoodEpoch(utc timebase.UnixNano) Epoch {
	return Epoch{UTC: utc, Fix: true, HasLeapData: true, LeapCount: 18}
}

const (
	day  = 24 * time.Hour
	week = 7 * day

	gpsWeekZero  timebase.UnixNano = 315964800e9  // 1980-01-06
	lastRealLeap timebase.UnixNano = 1483228800e9 // 2017-01-01

	// BeiDou time began 1356 weeks and 14 seconds after GPS time.
	beidouWeeks   = 1356
	beidouSeconds = 14
)

// gps returns the GPS week and the time within it, ahead after the epoch.
func (e *Epoch) gps(ahead time.Duration) (int, time.Duration) {
	since := e.UTC.Sub(gpsWeekZero) + time.Duration(e.LeapCount)*time.Second + ahead
	if e.InLeap {
		since += time.Second
	}
	return int(since / week), since % week
}

// calendar is a time as receivers spell it, in which a second can be 60.
type calendar struct{ year, month, day, hour, minute, second, nanos int }

func (c calendar) millis() int { return c.nanos / 1e6 }

// calendar returns the date in a zone that is ahead of UTC.
func (e *Epoch) calendar(ahead time.Duration) calendar {
	t := e.UTC.Add(ahead).Time()
	year, month, dayOfMonth := t.Date()
	hour, minute, second := t.Clock()
	if e.InLeap {
		second++
	}
	return calendar{year, int(month), dayOfMonth, hour, minute, second, t.Nanosecond()}
}

// leapNotice is the leap second of the GPS navigation message: the next one, or else the last.
type leapNotice struct {
	// after is GPS-UTC once the leap is over.
	after int
	// The leap ends that day (1 is Sunday) of that GPS week.
	week, day int
	// seconds to the leap's midnight; negative once it is past.
	seconds int64
}

func (e *Epoch) leapNotice() leapNotice {
	midnight, after := lastRealLeap, e.LeapCount
	if e.Leap.Change != 0 {
		midnight = e.Leap.Midnight
		if e.UTC < midnight {
			after += e.Leap.Change
		}
	}
	lastDay := midnight.Add(-day).Sub(gpsWeekZero)
	return leapNotice{
		after: after, week: int(lastDay / week), day: int(lastDay%week/day) + 1,
		seconds: int64(midnight/1e9 - e.UTC/1e9),
	}
}

// byAntenna picks the value that stands for the antenna's state.
func byAntenna[T any](e *Epoch, ok, open, short T) T {
	switch e.Antenna {
	case report.AntennaOpen:
		return open
	case report.AntennaShort:
		return short
	}
	return ok
}

// either picks a field's value, which keeps a message's layout one line a field.
func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
