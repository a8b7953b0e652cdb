package sysclock

import (
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	period = 500 * time.Millisecond
	// timeConstant is how fast an offset is slewed out. It is longer than
	// period, so that a late turn does not overshoot.
	timeConstant = time.Second
	// maxSlew is the rate at which the kernel grows maxerror by itself, which so
	// stays true if this process is killed in the middle of a slew.
	maxSlew timebase.PPB = 500e3

	// An offset is stepped if it is above the limit for the occasion.
	stepAtStart      = time.Millisecond
	stepAfterMeddler = 50 * time.Millisecond
	stepAlways       = 500 * time.Millisecond
	// An unconfirmed time, good to some seconds, replaces one that is more than stepRoughly out after roughPatience.
	stepRoughly, roughPatience = time.Minute, 5 * time.Second
	// stepSpacing limits a fight with a program that keeps stepping the clock.
	stepSpacing = 10 * time.Second

	// leapQuiet is the time on each side of a leap second that is left to the
	// kernel, which applies the leap up to a tick after the map does.
	leapQuiet = 3 * time.Second
	// leapNotice is under a day, so that the kernel cannot take the midnight before for the leap's.
	leapNotice = 24*time.Hour - time.Minute

	// A difference of unexplainedRate from the rate that was set shows a slew that somebody else asked for.
	unexplainedRate timebase.PPB = 200e3
	// kernelLoops are the status bits by which the kernel steers for another program.
	kernelLoops = unix.STA_PLL | unix.STA_FLL | unix.STA_PPSFREQ | unix.STA_PPSTIME
)

// loop steers the kernel's clock, one turn at a time.
type loop struct {
	kernel kernel
	log    *slog.Logger

	// started is set once the snapshot has been synchronised.
	started bool
	// hasSet says that the system clock has its time from the snapshot, exactly or roughly.
	hasSet     atomic.Bool
	roughTurns int
	// owned is cleared when the kernel may hold another program's settings.
	owned bool
	// steps is the Snapshot.Steps that the clock has followed.
	steps     int
	stepAbove time.Duration
	nextStep  timebase.Instant
	// armed is the leap that the kernel was told of.
	armed leap.Event

	// set is the kernel's state after the last turn, and setAt the clocks then.
	// There is nothing to compare with unless watching is true.
	set      timex
	setAt    hostclock.Reading
	watching bool
	slept    time.Duration

	// meddling is what another program last did to the clock, at meddledAt.
	meddling  string
	meddledAt timebase.Instant
}

// turn moves the system clock towards the snapshot's.
func (l *loop) turn(clock Clock) error {
	// In this order, a reading from after a sleep never meets a snapshot from before it.
	now := l.kernel.read()
	s := clock()
	if s == nil {
		return nil
	}
	if slept := l.kernel.slept(); slept-l.slept > hostclock.LeastSleep {
		// The kernel has stepped the clock by the length of the sleep, which is no meddling.
		l.slept, l.watching = slept, false
	}
	truth := s.At(now.At)
	if !l.started && !truth.Synced {
		return l.setRoughly(s.Rough, truth.UTC.Sub(now.System))
	}
	if s.Leap != l.armed && l.armed.Midnight.Sub(truth.UTC) > time.Second {
		l.armed = leap.Event{} // withdrawn in time
	}
	if nearLeap(truth.UTC, s.Leap) || nearLeap(truth.UTC, l.armed) {
		return l.sitOutLeap(s)
	}
	if !l.started || s.Steps != l.steps {
		l.started, l.steps, l.stepAbove, l.nextStep = true, s.Steps, stepAtStart, now.At
	}
	if err := l.lookForMeddling(now); err != nil {
		return err
	}
	if !truth.Synced {
		return l.coast(s)
	}
	if err := l.stepIfFar(truth.UTC.Sub(now.System), now.At); err != nil {
		return err
	}
	err := l.slew(s)
	if err == nil {
		l.hasSet.Store(true)
	}
	return err
}

// setRoughly gets a clock that is far out near enough for TLS and logs. It stays marked unsynchronised.
func (l *loop) setRoughly(offered bool, offset time.Duration) error {
	if !offered || offset.Abs() < stepRoughly {
		l.roughTurns = 0
		return nil
	}
	// A time that is about to be confirmed is set once, and exactly.
	if l.roughTurns++; l.roughTurns <= int(roughPatience/period) {
		return nil
	}
	t := stepBy(offset)
	if err := l.kernel.adjust(&t); err != nil {
		return err
	}
	l.log.Info("set the system clock roughly, until UTC is confirmed", "by", offset)
	l.hasSet.Store(true)
	l.roughTurns = 0
	return nil
}

func nearLeap(utc timebase.UnixNano, e leap.Event) bool {
	return e.Change != 0 && e.Midnight.Sub(utc).Abs() < leapQuiet
}

func (l *loop) sitOutLeap(s *discipline.Snapshot) error {
	l.watching = false
	if !l.started {
		return nil
	}
	if l.armed.Change == 0 { // the leap was learnt too late for the kernel, and will be stepped
		return l.release(s)
	}
	var t timex
	t.setRate(s.Rate)
	return l.kernel.adjust(&t)
}

func (l *loop) lookForMeddling(now hostclock.Reading) error {
	if !l.watching {
		return nil
	}
	var state timex
	if err := l.kernel.adjust(&state); err != nil {
		return err
	}
	elapsed := now.At.Sub(l.setAt.At)
	drift := time.Duration(now.Monotonic-l.setAt.Monotonic) - elapsed - time.Duration(l.set.rate().Over(elapsed))
	switch step := now.StepSince(l.setAt); {
	case step != 0:
		l.meddling = fmt.Sprintf("stepped the system clock by %v", step.Round(time.Microsecond))
		l.stepAbove = min(l.stepAbove, stepAfterMeddler)
	case state.freq != l.set.freq || state.tick != l.set.tick:
		l.meddling = "changed the frequency of the system clock"
	case state.status&kernelLoops != 0:
		l.meddling = "turned on the kernel's own loop for the system clock"
	case drift.Abs() > time.Duration(unexplainedRate.Over(max(elapsed, period)))+now.Width+l.setAt.Width:
		l.meddling = "slewed the system clock"
	default:
		return nil
	}
	l.meddledAt, l.owned = now.At, false
	return nil
}

func (l *loop) stepIfFar(offset time.Duration, now timebase.Instant) error {
	if offset.Abs() > l.stepAbove {
		if now < l.nextStep {
			return nil
		}
		t := stepBy(offset)
		if err := l.kernel.adjust(&t); err != nil {
			return err
		}
		l.log.Info("stepped the system clock", "by", offset)
		l.owned, l.watching, l.nextStep = false, false, now.Add(stepSpacing)
	}
	l.stepAbove = stepAlways
	return nil
}

// own cancels any slew that is under way in the kernel. Turning the kernel's
// loop on and off also resets its leap state: a step makes it forget the date of
// an armed leap but not that it is armed, and it would then never apply it.
func (l *loop) own() error {
	if l.owned {
		return nil
	}
	for _, t := range []timex{
		{modes: unix.ADJ_OFFSET_SINGLESHOT},
		{modes: unix.ADJ_STATUS | unix.ADJ_OFFSET, status: unix.STA_PLL | unix.STA_FREQHOLD | unix.STA_UNSYNC},
		{modes: unix.ADJ_STATUS, status: unix.STA_UNSYNC},
	} {
		if err := l.kernel.adjust(&t); err != nil {
			return err
		}
	}
	l.owned = true
	return nil
}

func (l *loop) slew(s *discipline.Snapshot) error {
	now := l.kernel.read()
	truth := s.At(now.At)
	offset := truth.UTC.Sub(now.System)
	if offset.Abs() > stepAlways {
		return l.coast(s) // until the next step is allowed
	}
	gain := s.At(now.At.Add(period)).UTC.Sub(truth.UTC) - period
	wanted := timebase.PPB(float64(gain)/period.Seconds() + float64(offset)/timeConstant.Seconds())
	t := timex{
		maxError: microsecondsUp(truth.Bound + offset.Abs() + now.Width),
		estError: microsecondsUp(s.Jitter + offset.Abs()),
	}
	if s.State == discipline.Holdover {
		t.estError = t.maxError
	}
	t.setRate(min(max(wanted, s.Rate-maxSlew), s.Rate+maxSlew))
	return l.apply(t, s)
}

// coast leaves the clock at its best frequency, marked unsynchronised.
func (l *loop) coast(s *discipline.Snapshot) error {
	t := timex{status: unix.STA_UNSYNC, maxError: unknownError, estError: unknownError}
	t.setRate(s.Rate)
	return l.apply(t, s)
}

// apply completes t with the leap and the TAI offset, and hands it to the kernel.
func (l *loop) apply(t timex, s *discipline.Snapshot) error {
	if err := l.own(); err != nil {
		return err
	}
	now := l.kernel.read()
	truth := s.At(now.At)
	t.modes |= unix.ADJ_STATUS | unix.ADJ_MAXERROR | unix.ADJ_ESTERROR
	if truth.TAIOffset > 0 {
		t.modes |= unix.ADJ_TAI
		t.constant = int64(truth.TAIOffset)
	}
	l.armed = leap.Event{}
	if lastDay(truth.UTC, s.Leap) && lastDay(now.System, s.Leap) {
		l.armed = s.Leap
	}
	t.status |= leapBit(l.armed)
	err := l.kernel.adjust(&t)
	l.set, l.setAt, l.watching = t, l.kernel.read(), err == nil
	return err
}

func lastDay(t timebase.UnixNano, e leap.Event) bool {
	left := e.Midnight.Sub(t)
	return e.Change != 0 && left > 0 && left < leapNotice
}

func leapBit(e leap.Event) int32 {
	switch {
	case e.Change > 0:
		return unix.STA_INS
	case e.Change < 0:
		return unix.STA_DEL
	}
	return 0
}

// release gives up the clock as it is. A leap that is armed stays so.
func (l *loop) release(s *discipline.Snapshot) error {
	if !l.started {
		return nil
	}
	t := timex{
		modes:  unix.ADJ_STATUS | unix.ADJ_MAXERROR | unix.ADJ_ESTERROR,
		status: unix.STA_UNSYNC | leapBit(l.armed), maxError: unknownError, estError: unknownError,
	}
	t.setRate(s.Rate)
	return l.kernel.adjust(&t)
}
