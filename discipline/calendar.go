package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	smearHalf = 12 * time.Hour
	// leapKept is how long a leap stays in the snapshot: until its smear is over.
	leapKept = smearHalf + time.Minute
)

// calendar converts between UTC and the continuous scale.
type calendar struct {
	schedule leap.Schedule
	smears   bool
	// folded is the sum of the leaps before event.
	folded int
	// event is the next leap, or one within leapKept.
	event leap.Event
	smear Smear

	// monthEnd is the first one that has not been seen to pass without a surprise.
	// While doubt is set, it may have had a leap second that event does not give.
	monthEnd timebase.UnixNano
	doubt    bool
	// contradicted says that the last message since then disagreed with the clock.
	contradicted bool

	// count is the GPS-UTC that the receiver last showed.
	count   int
	countAt timebase.Instant
	// unlisted is what TAI-UTC has gained beyond the table.
	unlisted int
}

// unleaped is t on the scale of Snapshot.Time.
func (k *calendar) unleaped(t continuous) timebase.UnixNano {
	return timebase.UnixNano(t - continuous(k.folded)*second)
}

func (k *calendar) utc(t continuous) timebase.UnixNano {
	r := Reading{UTC: k.unleaped(t)}
	if k.event.Change != 0 {
		r.applyLeap(k.event)
	}
	return r.UTC
}

func (k *calendar) continuous(utc timebase.UnixNano, inLeap bool) continuous {
	leaps := k.folded
	if utc >= k.event.Midnight || inLeap && k.event.Change > 0 && k.event.Midnight.Sub(utc) <= time.Second {
		leaps += k.event.Change
	}
	return continuous(utc) + continuous(leaps)*second
}

// startAt picks the leap for a clock that has no time yet. It may be just past,
// so that a server started during a smear agrees with one that was running.
func (k *calendar) startAt(utc timebase.UnixNano) {
	k.adopt(k.schedule.Next(utc.Add(-leapKept)), 0)
}

// arrive drops the doubts of an earlier time, once the clock has been set to t.
func (k *calendar) arrive(t continuous) {
	k.monthEnd, k.doubt = k.schedule.MonthEnd(k.utc(t))
	k.contradicted = false
}

// adopt makes e the leap to apply, with a smear that starts no earlier than notBefore.
func (k *calendar) adopt(e leap.Event, notBefore timebase.UnixNano) {
	k.event, k.smear = e, Smear{}
	if k.smears && e.Change != 0 {
		end := e.Midnight.Add(smearHalf + time.Duration(e.Change)*time.Second)
		k.smear = Smear{Start: min(max(e.Midnight.Add(-smearHalf), notBefore), end-1), End: end}
	}
}

// fold moves a leap that is over into the scale.
func (k *calendar) fold() {
	k.folded += k.event.Change
	if !k.schedule.Lists(k.event) {
		k.unlisted += k.event.Change
	}
	k.adopt(leap.Event{}, 0)
}

// taiOffset is TAI-UTC before event.
func (k *calendar) taiOffset(t continuous) int {
	utc := k.unleaped(t)
	if k.event.Change != 0 {
		utc = min(utc, k.event.Midnight-1)
	}
	return k.schedule.TAIOffset(utc) + k.unlisted
}

// doubtFrom is when an unknown leap would first show: a deleted second is 23:59:59.
func (k *calendar) doubtFrom() continuous {
	return k.continuous(k.monthEnd.Add(-2*time.Second), false) + second
}

func (k *calendar) inDoubt(t continuous) bool { return k.doubt && t >= k.doubtFrom() }

func (k *calendar) nearLeap(t continuous) bool {
	return k.event.Change != 0 && k.unleaped(t).Sub(k.event.Midnight).Abs() < leapKept
}
