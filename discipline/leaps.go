package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// leapGrace is how long after a month's end a jump of one second can still be its leap.
const leapGrace = 15 * time.Minute

// LeapTable replaces the table.
func (c *Clock) LeapTable(table leap.Table) {
	k := &c.calendar
	if c.numbered && table.Expires > k.utc(c.track.read(c.now)) {
		k.unlisted = 0
	}
	k.schedule.Table = table
}

func (c *Clock) leapMessage(said report.Leap) {
	utc, dated := c.sinceMessage()
	if c.numbered {
		utc, dated = c.calendar.utc(c.track.read(c.now)), true
	}
	// A receiver whose time has jumped may think that the leap is past.
	heeded := dated && (c.challenge == nil || !said.NonePending)
	coming := heeded && c.calendar.schedule.Hear(utc, said)
	// Where a truncated week makes a past leap look near, the count is the one from before it.
	if byWeek := said.Change != 0 && said.Until == 0; said.HasCount && (coming || !byWeek) {
		c.hearCount(said.Count)
	}
}

func (c *Clock) hearCount(count int) {
	k := &c.calendar
	if k.countAt != never && count != k.count {
		// The receiver's time is about to move, or just has.
		c.agreeing = 0
		c.messages.hint(c.now)
	}
	k.count, k.countAt = count, c.now
}

// countConflict is the receiver's leap count less the table's; 0 if they can both be right.
func (c *Clock) countConflict() int {
	k := &c.calendar
	utc, ok := c.sinceMessage()
	if !ok || c.now.Sub(k.countAt) > leapGrace {
		return 0
	}
	// A count changes a little before or after its leap.
	if k.count == k.schedule.Count(utc.Add(-time.Minute)) || k.count == k.schedule.Count(utc.Add(time.Minute)) {
		return 0
	}
	excess := k.count - k.schedule.Count(utc)
	if utc > k.schedule.Table.Expires && (excess > 0 || excess == k.unlisted) {
		return 0
	}
	return excess
}

// countIsStale reports whether the count is too low even for a second deleted since the table expired.
func (c *Clock) countIsStale() bool {
	utc, _ := c.sinceMessage()
	conflict := c.countConflict()
	return conflict < -1 || conflict == -1 && utc <= c.calendar.schedule.Table.Expires
}

// keepCalendar moves the calendar on, once a second.
func (c *Clock) keepCalendar() {
	k := &c.calendar
	t := c.track.read(c.now)
	if k.event.Change != 0 && k.unleaped(t).Sub(k.event.Midnight) > leapKept {
		k.fold()
	}
	utc := k.utc(t)
	// A leap that has begun stands, and one that is past cannot be added.
	const notice = time.Second
	if k.event.Change == 0 || k.event.Midnight.Sub(utc) > notice {
		if next := k.schedule.Next(utc.Add(notice)); next != k.event {
			c.changeLeap(next, utc)
		}
	}
	switch {
	case t < k.doubtFrom():
		_, k.doubt = k.schedule.MonthEnd(k.monthEnd - 1)
	case !k.doubt && utc.Sub(k.monthEnd) > leapGrace:
		k.arrive(t)
	}
	if utc > k.schedule.Table.Expires && !k.nearLeap(t) && c.now.Sub(k.countAt) < lockedFor && c.agreeing >= enoughAgreeing && c.confirmedBy != "" {
		k.unlisted = k.count - k.schedule.Count(utc)
	}
}

func (c *Clock) changeLeap(next leap.Event, utc timebase.UnixNano) {
	k := &c.calendar
	if k.smear.End != 0 && utc > k.smear.Start {
		c.mustStep = true
	}
	if next.Change == 0 {
		c.notef(EventLeap, "the leap second before %s is withdrawn", day(k.event.Midnight))
	} else {
		c.notef(EventLeap, "a leap second (%+d) comes before %s", next.Change, day(next.Midnight))
	}
	if c.confirmedBy == "" {
		utc = 0
	}
	k.adopt(next, utc)
}

// hearLeapSecond takes a message of 23:59:60 that the calendar may not expect.
func (c *Clock) hearLeapSecond(utc timebase.UnixNano, arrived timebase.Instant) {
	k := &c.calendar
	late := k.unleaped(c.track.read(arrived)).Sub(k.monthEnd)
	if k.event.Midnight == k.monthEnd || k.monthEnd.Sub(utc) > time.Second || utc >= k.monthEnd || late < -c.gate() || late > longestBacklog {
		return
	}
	if k.doubt {
		c.surprise(+1)
	}
	k.doubt = true
}

// raiseDoubt is called for a message that disagrees with the clock.
func (c *Clock) raiseDoubt(said continuous) {
	k := &c.calendar
	t := c.track.read(c.now)
	if t < k.doubtFrom() || said.sub(t).Abs() > 3*time.Second {
		return
	}
	if k.event.Midnight != k.monthEnd {
		k.contradicted = k.doubt
	} else if ahead := said > t; !k.schedule.Lists(k.event) && ahead == (k.event.Change > 0) {
		// Either the announcement was false, or the receiver is slow to apply it.
		k.doubt = true
	}
}

// settleDoubt is called for a message that shows no jump.
func (c *Clock) settleDoubt(said continuous) {
	k := &c.calendar
	k.contradicted = false
	if k.doubt && said.sub(k.doubtFrom()) >= 3*time.Second && c.sawMonthEnd(pair{at: c.now, second: c.track.read(c.now)}) {
		k.doubt = false
	}
}

// sawMonthEnd reports whether the receiver, reading claim, can be trusted on the
// month's end: one that has restarted since may have a stale leap count.
func (c *Clock) sawMonthEnd(claim pair) bool {
	since := c.track.read(c.now).sub(c.calendar.doubtFrom())
	return c.fix.unbroken(c.now) > since || c.receiverVouches() || c.peerIsNear(claim) ||
		c.fix.unbroken(c.now) >= time.Duration(c.cfg.Clock.UTCWait)
}

// takeAsLeap reports whether a jump of the receiver is a leap that nothing announced.
func (c *Clock) takeAsLeap(offset time.Duration, claim pair) bool {
	k := &c.calendar
	t := c.track.read(c.now)
	change := -int(offset.Round(time.Second) / time.Second)
	if change*change != 1 || t < k.doubtFrom() || k.event.Midnight == k.monthEnd {
		return false
	}
	if _, uncertain := k.schedule.MonthEnd(k.monthEnd - 1); !k.doubt && !uncertain || !c.sawMonthEnd(claim) {
		return false
	}
	c.surprise(change)
	c.messages = messageWindow{}
	c.challenge = nil
	return true
}

func (c *Clock) surprise(change int) {
	k := &c.calendar
	c.notef(EventLeap, "the receiver shows a leap second (%+d) before %s that was not announced", change, day(k.monthEnd))
	k.adopt(leap.Event{Midnight: k.monthEnd, Change: change}, k.unleaped(c.track.read(c.now)))
	k.contradicted, c.mustStep = false, true
}

func day(midnight timebase.UnixNano) string { return midnight.Time().Format(time.DateOnly) }
