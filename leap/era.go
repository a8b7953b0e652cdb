package leap

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	day  = 24 * time.Hour
	week = 7 * day
	// era is the span after which a ten-bit GPS week number repeats.
	era = 1024 * week

	// gpsEpoch is 1980-01-06, the start of GPS week 0.
	gpsEpoch timebase.UnixNano = 315964800e9
)

// Resolve returns the reading of a receiver's date that is not before floor. A
// date before the floor is taken to be whole 1024-week eras early; one with a
// two-digit year is first given the century that puts it closest to the floor.
func Resolve(sent timebase.UnixNano, shortYear bool, floor timebase.UnixNano) timebase.UnixNano {
	if shortYear {
		sent = withCentury(sent, floor)
	}
	if sent >= floor {
		return sent
	}
	return sent.Add((floor.Sub(sent) + era - 1).Truncate(era))
}

// Nearest returns the reading of a receiver's date that is closest to near,
// over centuries (for a two-digit year) and 1024-week eras.
func Nearest(sent timebase.UnixNano, shortYear bool, near timebase.UnixNano) timebase.UnixNano {
	if shortYear {
		sent = withCentury(sent, near)
	}
	return sent.Add(near.Sub(sent).Round(era))
}

// withCentury moves a date of 1980 to 2079 into the hundred years that end 30
// years after reference: receivers fall eras behind, but do not run ahead.
func withCentury(sent, reference timebase.UnixNano) timebase.UnixNano {
	const century, ahead, lastYear = 100, 30, 2240
	date := sent.Time()
	limit := min(reference.Time().Year()+ahead, lastYear)
	if date.Year()+century > limit {
		return sent
	}
	return timebase.FromTime(date.AddDate((limit-date.Year())/century*century, 0, 0))
}
