package leap

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// Leaps are decided about six months ahead. A later one is a truncated week number.
	longestNotice = 200 * day
	// The satellites carry a leap for months, so "none" this close to a midnight settles it.
	shortestNotice = 60 * day

	repeatsToBelieve  = 2
	repeatsToWithdraw = 5
)

// Schedule merges a table with what a receiver announces. The table rules until
// it expires; after that, an announcement counts once it has been repeated.
type Schedule struct {
	Table Table

	announced Event
	// rumour is the last announcement, believed or not.
	rumour  Event
	repeats int
	// denials counts the reports of no pending leap since the last announcement.
	denials  int
	deniedAt timebase.UnixNano
}

// Hear takes in what a receiver said at now, and reports whether that can be a coming leap.
func (s *Schedule) Hear(now timebase.UnixNano, said report.Leap) bool {
	if said.NonePending {
		s.denials++
		s.deniedAt = now
		// Receivers drop a leap from their data as it happens.
		if s.denials >= repeatsToWithdraw && s.announced.Midnight.Sub(now) > time.Minute {
			s.announced, s.rumour = Event{}, Event{}
		}
		return false
	}
	event, ok := announcement(now, said)
	// An old count marks old data, whose leap has passed.
	if !ok || said.HasCount && said.Count < s.Count(now) {
		return false
	}
	if event != s.rumour {
		s.rumour, s.repeats = event, 0
	}
	s.denials = 0
	if s.repeats++; s.repeats >= repeatsToBelieve {
		s.announced = event
	}
	return true
}

func announcement(now timebase.UnixNano, said report.Leap) (Event, bool) {
	if said.Change != 1 && said.Change != -1 || said.Until < 0 || said.Until > longestNotice {
		return Event{}, false
	}
	var at timebase.UnixNano
	if said.Until > 0 {
		// The margin covers a countdown in GNSS time, and a message that waited on the line.
		const margin = time.Minute
		at = nextMonth(now.Add(said.Until - margin))
		if at.Sub(now.Add(said.Until)) > margin {
			return Event{}, false
		}
	} else {
		thisWeek := int64(now.Sub(gpsEpoch) / week)
		weeksAhead := int64(said.Week - uint8(thisWeek))
		at = gpsEpoch.Add(time.Duration(thisWeek+weeksAhead)*week + time.Duration(said.Day+1)*day)
	}
	return Event{at, said.Change}, at > now && at.Sub(now) <= longestNotice && startsMonth(at)
}

// Next returns the first leap whose midnight is later than after; the zero Event if none is known.
func (s *Schedule) Next(after timebase.UnixNano) Event {
	if listed := s.Table.next(after); listed.Change != 0 {
		return listed
	}
	if s.announced.Midnight > max(after, s.Table.Expires) {
		return s.announced
	}
	return Event{}
}

// Lists reports whether the table itself has e.
func (s *Schedule) Lists(e Event) bool { return e.Change != 0 && s.Table.next(e.Midnight-1) == e }

// Overruled returns a coming leap that the receiver announces and the table denies.
func (s *Schedule) Overruled(now timebase.UnixNano) (Event, bool) {
	e := s.announced
	return e, e.Midnight > now && e.Midnight <= s.Table.Expires && !s.Lists(e)
}

// MonthEnd returns the first end of a month later than after, and whether it
// might have a leap second that Next does not give.
func (s *Schedule) MonthEnd(after timebase.UnixNano) (end timebase.UnixNano, uncertain bool) {
	end = nextMonth(after)
	month := end.Time().Month()
	denied := s.denials >= repeatsToBelieve && end.Sub(s.deniedAt) <= shortestNotice
	switch {
	case s.Next(end-1).Midnight == end:
		return end, false
	case s.rumour.Midnight == end:
		return end, true
	default:
		return end, end > s.Table.Expires && !denied && (month == time.January || month == time.July)
	}
}

// TAIOffset returns TAI-UTC in seconds at utc, by the table.
func (s *Schedule) TAIOffset(utc timebase.UnixNano) int { return s.Table.taiOffset(utc) }

// Count returns GPS-UTC in seconds at utc, by the table.
func (s *Schedule) Count(utc timebase.UnixNano) int { return s.TAIOffset(utc) - taiMinusGPS }
