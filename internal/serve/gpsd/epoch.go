package gpsd

import (
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// taiMinusGPS is in seconds.
const taiMinusGPS = 19

// epoch is the time of a solution. The zero value is an unknown one.
type epoch struct {
	utc    timebase.UnixNano
	inLeap bool
	// began is when its first message arrived.
	began timebase.Instant
	// bound and leapCount, which is GPS-UTC in seconds, are 0 unless the clock is synchronised.
	bound     time.Duration
	leapCount int
}

// dateEpoch returns the time that a message names, with receiver.time_offset and any week rollover put right,
// if the clock bears it out: a message arrives within the second after its epoch.
func dateEpoch(said report.Time, timeOffset time.Duration, clock *discipline.Snapshot) epoch {
	const (
		// Receivers state their epochs to the millisecond.
		rounding = time.Millisecond
		// widestDoubt still tells one second from the next.
		widestDoubt = time.Second / 2
	)
	now := clock.At(said.Began)
	if !said.Valid && !said.FixUnstated || !now.Synced && !clock.Rough || said.InLeap != now.InLeap {
		return epoch{}
	}
	leapCount := now.TAIOffset - taiMinusGPS
	e := epoch{utc: said.UTC.Add(timeOffset), inLeap: said.InLeap, began: said.Began}
	e.utc = leap.Resolve(e.utc, said.ShortYear, now.UTC.Add(-24*time.Hour))
	if said.LeapCountAssumed && !said.InLeap {
		e.utc = e.utc.Add(time.Duration(said.LeapCount-leapCount) * time.Second)
	}
	doubt := min(now.Bound, widestDoubt) + rounding
	if said.MayNameNext && e.utc.Sub(now.UTC) > doubt {
		e.utc = e.utc.Add(-time.Second)
	}
	if delay := now.UTC.Sub(e.utc); delay < -doubt || delay >= time.Second+doubt {
		return epoch{}
	}
	if now.Synced {
		e.bound, e.leapCount = now.Bound, leapCount
		if e.utc != e.second() {
			e.bound += rounding
		}
	}
	return e
}

func (e epoch) known() bool { return e.utc != 0 }

func (e epoch) second() timebase.UnixNano { return e.utc - e.utc%timebase.UnixNano(time.Second) }

// format returns "" for an unknown time. An inserted second is spelt 60.
func (e epoch) format(layout string) string {
	if !e.known() {
		return ""
	}
	if e.inLeap {
		layout = strings.Replace(layout, "05.", "\x00.", 1)
	}
	return strings.Replace(e.utc.Time().Format(layout), "\x00", "60", 1)
}
