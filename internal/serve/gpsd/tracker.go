package gpsd

import (
	"cmp"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// The fix comes with every epoch; the rest may be sent far less often, to spare a slow line.
	fixLife    = 5 * time.Second
	detailLife = 30 * time.Second
	// A position taken faster than stillSpeed, in metres a second, holds for no later second.
	stillSpeed = 1
	movingLife = time.Second
	// untimedCycle paces the reports of a receiver that names no time. It is a second, less the jitter of arrivals.
	untimedCycle = 850 * time.Millisecond
)

// solution is what is known at one epoch. What is not known is nil or zero.
type solution struct {
	epoch      epoch
	fix        report.Fix
	correction report.Correction
	position   *report.Position
	altitude   *report.Altitude
	motion     *report.Motion
	accuracy   report.Accuracy
	dilution   report.Dilution
	satellites []report.Satellite

	identity report.Identity
	cycle    time.Duration
	// binary says that the receiver has lately sent a fix, a time or satellites in a binary protocol.
	binary bool
}

type aged[T comparable] struct {
	value T
	at    timebase.Instant
	known bool
}

func (a *aged[T]) set(value T, at timebase.Instant) { *a = aged[T]{value, at, true} }

// note takes a zero value as not stated.
func (a *aged[T]) note(value T, at timebase.Instant) {
	var zero T
	if value != zero {
		a.set(value, at)
	}
}

// fresh returns a copy of the value, or nil.
func (a *aged[T]) fresh(now timebase.Instant, life time.Duration) *T {
	if !a.known || now.Sub(a.at) > life {
		return nil
	}
	return new(a.value)
}

// get returns zero for a stale value.
func (a *aged[T]) get(now timebase.Instant, life time.Duration) (value T) {
	if a.known && now.Sub(a.at) <= life {
		return a.value
	}
	return value
}

// details are what a lost fix voids.
type details struct {
	used                         aged[int]
	correction                   aged[report.Correction]
	position                     aged[report.Position]
	altitude                     aged[report.Altitude]
	motion                       aged[report.Motion]
	accuracy                     aged[report.Accuracy]
	height, climb                aged[float64]
	hdop, pdop, vdop, tdop, gdop aged[float64]
}

// tracker gathers the messages of an epoch, each of which tells a part, into one solution.
type tracker struct {
	mode aged[report.FixMode]
	details
	altitudeCycle uint32
	// said is the best word on the present epoch's time, and rank the best kind of time message lately.
	said   aged[report.Time]
	rank   aged[report.Rank]
	binary aged[bool]
	// interval is the last between two epochs.
	interval time.Duration

	// due says that an epoch has begun, at dueAt, and has not been reported.
	due   bool
	dueAt timebase.Instant
	// timed says that a message has named that epoch, in the decoder's cycle dueCycle.
	timed    bool
	dueCycle uint32
}

// timeOf leaves out the lesser kinds where there are better: some receivers send ZDA seconds ahead.
func (t *tracker) timeOf(m *report.Message) *report.Time {
	if m.Time == nil || m.Time.Rank == report.RankZDA && t.rank.get(m.Arrived, fixLife) > report.RankZDA {
		return nil
	}
	return m.Time
}

func (t *tracker) isNew(said *report.Time) bool {
	return said != nil && (said.UTC != t.said.value.UTC || said.InLeap != t.said.value.InLeap)
}

// endsEpoch says that m belongs to a later epoch than the one that is due.
func (t *tracker) endsEpoch(m *report.Message) bool {
	later := t.timed && (t.isNew(t.timeOf(m)) || m.Position != nil && m.Cycle != t.dueCycle)
	return t.due && (later || m.Arrived.Sub(t.dueAt) > time.Second)
}

func (t *tracker) note(m *report.Message) {
	at := m.Arrived
	t.binary.note(m.Protocol != report.NMEA && (m.Fix != nil || m.Time != nil || len(m.Satellites) > 0), at)
	if said := t.timeOf(m); said != nil {
		t.noteTime(*said, at, m.Cycle)
	}
	if m.Fix != nil {
		t.noteFix(*m.Fix, at)
	}
	if m.Position != nil {
		t.notePosition(m)
	}
	if m.Motion != nil {
		t.motion.set(*m.Motion, at)
		if m.Motion.HasClimb {
			t.climb.set(m.Motion.Climb, at)
		}
	}
	t.correction.note(m.Correction, at)
	t.accuracy.note(m.Accuracy, at)
	t.pdop.note(m.Dilution.Position, at)
	t.vdop.note(m.Dilution.Vertical, at)
	t.tdop.note(m.Dilution.Time, at)
	t.gdop.note(m.Dilution.Geometric, at)
}

// notePosition prefers the epoch's message that has an altitude: SiRF's other one is in whole metres.
func (t *tracker) notePosition(m *report.Message) {
	if m.Altitude != nil {
		t.altitude.set(*m.Altitude, m.Arrived)
		t.altitudeCycle = m.Cycle
	} else if t.altitudeCycle == m.Cycle && t.altitude.fresh(m.Arrived, untimedCycle) != nil {
		return
	}
	t.position.set(*m.Position, m.Arrived)
	if !m.Position.NoHeight && (m.Altitude == nil || !m.Altitude.NoGeoid) {
		t.height.set(m.Position.Height, m.Arrived)
	}
}

func (t *tracker) noteTime(said report.Time, at timebase.Instant, cycle uint32) {
	if said.Rank >= t.rank.get(at, fixLife) {
		t.rank.set(said.Rank, at)
	}
	switch {
	case t.isNew(&said):
		if gap := said.UTC.Sub(t.said.value.UTC); gap > 0 && gap <= fixLife && !said.MayNameNext {
			t.interval = gap
		}
		t.said.set(said, at)
		t.due, t.dueAt, t.timed, t.dueCycle = true, at, true, cycle
	case said.Valid && !t.said.value.Valid:
		t.said.value = said
	}
}

func (t *tracker) noteFix(fix report.Fix, at timebase.Instant) {
	t.mode.set(fix.Mode, at)
	if fix.Mode == report.NoFix {
		t.details = details{}
	}
	t.used.note(fix.Used, at)
	t.hdop.note(fix.HDOP, at)
	// A receiver that has stopped naming the time, or has yet to, is reported all the same.
	if !t.due && t.said.fresh(at, 2*max(t.interval, time.Second)) == nil && at.Sub(t.dueAt) >= untimedCycle {
		t.due, t.dueAt = true, at
	}
}

// conclude ends the epoch. It returns the solution, and the receiver's word on its time or nil.
func (t *tracker) conclude(now timebase.Instant, summary report.Summary) (s *solution, said *report.Time) {
	if t.timed {
		said = new(t.said.value)
	}
	t.due, t.timed = false, false
	s = &solution{
		fix:        report.Fix{Mode: cmp.Or(t.mode.get(now, fixLife), report.NoFix)},
		satellites: strongest(summary.Satellites), identity: summary.Identity, cycle: t.interval, binary: t.binary.get(now, fixLife),
	}
	if s.fix.Mode != report.NoFix {
		t.addDetails(s, now)
	}
	return s, said
}

func (t *tracker) addDetails(s *solution, now timebase.Instant) {
	s.fix.Used, s.fix.HDOP = t.used.get(now, detailLife), t.hdop.get(now, detailLife)
	s.correction, s.accuracy = t.correction.get(now, detailLife), t.accuracy.get(now, detailLife)
	s.dilution = report.Dilution{
		Position: t.pdop.get(now, detailLife), Vertical: t.vdop.get(now, detailLife),
		Time: t.tdop.get(now, detailLife), Geometric: t.gdop.get(now, detailLife),
	}
	life := detailLife
	if t.motion.get(now, detailLife).Speed > stillSpeed {
		life = movingLife
	}
	s.position, s.motion = t.position.fresh(now, life), t.motion.fresh(now, life)
	var height, climb *float64
	if s.fix.Mode == report.Fix2D {
		s.accuracy.Vertical = 0
	} else {
		height, climb, s.altitude = t.height.fresh(now, life), t.climb.fresh(now, life), t.altitude.fresh(now, life)
	}
	if s.position != nil {
		s.position.Height, s.position.NoHeight = *cmp.Or(height, new(0.0)), height == nil
	}
	if s.motion != nil {
		s.motion.Climb, s.motion.HasClimb = *cmp.Or(climb, new(0.0)), climb != nil
	}
}

// strongest leaves out the weakest satellites of a sky that is too large for clients.
func strongest(sky []report.Satellite) []report.Satellite {
	if len(sky) > maxSatellites {
		slices.SortStableFunc(sky, func(a, b report.Satellite) int { return cmp.Compare(b.Signal, a.Signal) })
	}
	return sky[:min(len(sky), maxSatellites)]
}
