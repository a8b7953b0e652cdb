package sysclock

import (
	"context"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

var midnight = timebase.FromTime(time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC))

// rig is a steerer, a fake kernel and a snapshot, in virtual time.
type rig struct {
	*testing.T
	kernel  *fakeKernel
	steerer *Steerer
	clock   atomic.Pointer[discipline.Snapshot]
	stop    func()
}

func locked(utc timebase.UnixNano) discipline.Snapshot {
	return discipline.Snapshot{
		State: discipline.Locked, Steps: 1, Time: utc, Rate: -100e3, Bound: 20 * time.Microsecond,
		Jitter: time.Microsecond, Expires: math.MaxInt64, TAIOffset: 37,
	}
}

func run(t *testing.T, system timebase.UnixNano, s discipline.Snapshot, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, kernel: newFakeKernel(system)}
		r.steerer = &Steerer{loop: loop{kernel: r.kernel, log: slog.New(slog.DiscardHandler)}}
		r.clock.Store(&s)
		ctx, cancel := context.WithCancel(t.Context())
		r.stop = func() { cancel(); synctest.Wait() }
		go r.steerer.Run(ctx, r.clock.Load)
		r.pass(period / 5) // out of step with the steerer
		test(r)
	})
}

func (r *rig) pass(d time.Duration) {
	r.kernel.read() // its lock puts what the test has done before the steerer's next turn
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) edit(change func(*discipline.Snapshot)) {
	s := *r.clock.Load()
	change(&s)
	r.clock.Store(&s)
}

func (r *rig) offset() time.Duration {
	now := r.kernel.read()
	return now.System.Sub(r.clock.Load().At(now.At).UTC)
}

func (r *rig) wantSynced(steps int) {
	r.Helper()
	if offset, k := r.offset(), r.kernel; offset.Abs() > 20 || k.state.status&unix.STA_UNSYNC != 0 || len(k.steps) != steps {
		r.Errorf("offset %v, status %#x, steps %v; want it synchronised after %d steps", offset, k.state.status, k.steps, steps)
	}
}

func (r *rig) wantCoasting() {
	r.Helper()
	state := r.kernel.state
	if state.status&unix.STA_UNSYNC == 0 || state.maxError != 16e6 || state.freq != -100<<16 || state.tick != 10000 {
		r.Errorf("the kernel has %+v; want it unsynchronised at -100 ppm", state)
	}
}

func (r *rig) wantWarning(code health.Code, text string) {
	r.Helper()
	got := r.steerer.Warnings()
	if code == "" && len(got) == 0 {
		return
	}
	if len(got) != 1 || got[0].Code != code || !strings.Contains(got[0].Message, text) {
		r.Errorf("warnings %v, want %q with %q", got, code, text)
	}
}

func TestNothingBeforeTheFirstSynchronisation(t *testing.T) {
	run(t, 0, discipline.Snapshot{State: discipline.Acquiring}, func(r *rig) {
		r.pass(time.Minute)
		r.clock.Store(nil)
		r.pass(time.Minute)
		r.stop()
		if r.kernel.changes != 0 {
			r.Errorf("%d changes to the clock", r.kernel.changes)
		}
	})
}

func TestOneStepAtTheStart(t *testing.T) {
	utc := midnight.Add(-time.Hour)
	for offset, steps := range map[time.Duration]int{-time.Duration(utc): 1, 1250 * time.Millisecond: 1, 2 * time.Millisecond: 1, 300 * time.Microsecond: 0} {
		run(t, utc.Add(offset), locked(utc), func(r *rig) {
			r.pass(20 * time.Second)
			r.wantSynced(steps)
			r.wantWarning("", "")
			if s := r.kernel.state; s.tai != 37 || s.maxError < 20 || s.maxError > 21 || s.estError < 1 || s.estError > 2 {
				r.Errorf("the kernel has %+v", s)
			}
		})
	}
}

func TestRateBeyondTheKernelsFrequency(t *testing.T) {
	for _, rate := range []timebase.PPB{499e3, -730e3, 2e6} {
		s := locked(midnight)
		s.Rate = rate
		run(t, 0, s, func(r *rig) {
			r.pass(20 * time.Second)
			r.wantSynced(1)
		})
	}
}

func TestLargeCorrectionIsSlewedAndOwnedUpTo(t *testing.T) {
	run(t, 0, locked(midnight), func(r *rig) {
		r.edit(func(s *discipline.Snapshot) { s.Slew, s.SlewFor = 10e6, 20*time.Second })
		r.pass(21 * time.Second)
		for range 420 {
			rate, stated := r.kernel.state.rate(), time.Duration(r.kernel.state.maxError)*time.Microsecond
			if r.offset().Abs() > stated || math.Abs(float64(rate+100e3)) > float64(maxSlew)+1 {
				r.Fatalf("offset %v with maxerror %v, at %v ppb", r.offset(), stated, rate)
			}
			r.pass(time.Second)
		}
		r.wantSynced(1)
	})
}

func TestFollowsAStepOfTheMap(t *testing.T) {
	run(t, 0, locked(midnight), func(r *rig) {
		r.edit(func(s *discipline.Snapshot) { s.Steps, s.Time = 2, s.Time.Add(-20*time.Millisecond) })
		r.pass(time.Second)
		r.wantSynced(2)
		r.wantWarning("", "")
	})
}

func TestNeverLeftInASlew(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"exit":           func(r *rig) { r.stop() },
		"unsynchronised": func(r *rig) { r.edit(func(s *discipline.Snapshot) { s.State = discipline.Unsynchronised }) },
		"expired":        func(r *rig) { r.edit(func(s *discipline.Snapshot) { s.Expires = 1 }) },
	} {
		t.Run(name, func(t *testing.T) {
			run(t, 0, locked(midnight), func(r *rig) {
				r.edit(func(s *discipline.Snapshot) { s.Time = s.Time.Add(40 * time.Millisecond) })
				r.pass(time.Second)
				if rate := r.kernel.state.rate(); rate < 399e3 {
					r.Fatalf("no slew is under way: %v ppb", rate)
				}
				end(r)
				r.pass(period)
				r.wantCoasting()
			})
		})
	}
}

func TestMeddlingIsReportedAndUndone(t *testing.T) {
	for _, c := range []struct {
		text   string
		meddle func(*fakeKernel)
		steps  int
	}{
		{"stepped the system clock by -200ms", func(k *fakeKernel) { k.step(-200 * time.Millisecond) }, 2},
		{"stepped the system clock by 3ms", func(k *fakeKernel) { k.step(3 * time.Millisecond) }, 1},
		{"frequency", func(k *fakeKernel) { k.state.freq++ }, 1},
		{"frequency", func(k *fakeKernel) { k.state.tick += 10 }, 1},
		{"kernel's own loop", func(k *fakeKernel) { k.state.status |= unix.STA_PLL }, 1},
		{"slewed", func(k *fakeKernel) { k.adjtime = 500e3 }, 1},
	} {
		run(t, 0, locked(midnight), func(r *rig) {
			r.pass(time.Minute)
			r.kernel.with(func() { c.meddle(r.kernel) })
			r.pass(30 * time.Second)
			r.wantWarning(health.ClockContested, c.text)
			r.wantSynced(c.steps)
			r.pass(contestedFor)
			r.wantWarning("", "")
		})
	}
}

func TestAFightOfStepsIsSlowAndUnsynchronised(t *testing.T) {
	run(t, 0, locked(midnight), func(r *rig) {
		for range 60 {
			r.kernel.with(func() { r.kernel.step(time.Hour) })
			r.pass(time.Second)
			if r.offset().Abs() > time.Second {
				r.wantCoasting()
			}
		}
		if n := len(r.kernel.steps); n < 6 || n > 7 {
			r.Errorf("%d steps in a minute", n)
		}
	})
}

func TestDenied(t *testing.T) {
	run(t, 0, discipline.Snapshot{}, func(r *rig) {
		r.kernel.with(func() { r.kernel.denied = true })
		r.edit(func(s *discipline.Snapshot) { *s = locked(midnight) })
		r.pass(time.Second)
		r.wantWarning(health.ClockDenied, "not permitted")
		r.kernel.with(func() { r.kernel.denied = false })
		r.pass(time.Second)
		r.wantWarning("", "")
		r.wantSynced(1)
	})
}

func withLeap(change int, lead time.Duration) discipline.Snapshot {
	s := locked(midnight.Add(-lead))
	s.Leap = leap.Event{Midnight: midnight, Change: change}
	return s
}

func TestTheKernelDoesTheLeap(t *testing.T) {
	for _, change := range []int{1, -1} {
		for name, c := range map[string]struct {
			before func(*rig)
			steps  int
		}{
			"undisturbed":  {func(*rig) {}, 1},
			"after a step": {func(r *rig) { r.kernel.with(func() { r.kernel.step(time.Second) }) }, 2},
			"after exit":   {func(r *rig) { r.stop() }, 1},
			"unsynchronised": {func(r *rig) {
				r.edit(func(s *discipline.Snapshot) { s.State = discipline.Unsynchronised })
			}, 1},
		} {
			run(t, 0, withLeap(change, time.Minute), func(r *rig) {
				r.pass(30 * time.Second)
				c.before(r)
				r.pass(20 * time.Second)
				for range 200 {
					if r.pass(100 * time.Millisecond); r.offset().Abs() > time.Microsecond {
						r.Fatalf("%s, %+d: %v off at %v", name, change, r.offset(), r.kernel.now.System.Time())
					}
				}
				if k := r.kernel; len(k.steps) != c.steps || int(k.state.tai) != 37+change {
					r.Errorf("%s, %+d: steps %v, TAI offset %d", name, change, k.steps, k.state.tai)
				}
				if name == "undisturbed" {
					r.wantWarning("", "")
					if r.kernel.state.status != 0 {
						r.Errorf("status %#x after the leap", r.kernel.state.status)
					}
				}
			})
		}
	}
}

func TestSnapshotMayForgetTheLeapAtOnce(t *testing.T) {
	run(t, 0, withLeap(1, 20*time.Second), func(r *rig) {
		r.pass(20 * time.Second)
		r.edit(func(s *discipline.Snapshot) { s.Leap, s.Time, s.TAIOffset = leap.Event{}, s.Time.Add(-time.Second), 38 })
		r.pass(20 * time.Second)
		r.wantSynced(1)
		r.wantWarning("", "")
	})
}

func TestLeapIsArmedOnlyOnItsDay(t *testing.T) {
	run(t, 0, withLeap(1, 24*time.Hour+time.Minute), func(r *rig) {
		var armed []bool
		for range 3 {
			r.pass(50 * time.Second)
			armed = append(armed, r.kernel.state.status&unix.STA_INS != 0)
		}
		r.wantSynced(1)
		r.edit(func(s *discipline.Snapshot) { s.Leap = leap.Event{} })
		r.pass(time.Second)
		if armed = append(armed, r.kernel.leapArmed); !slices.Equal(armed, []bool{false, false, true, false}) {
			r.Errorf("armed: %v", armed)
		}
	})
}

func TestLeapWithdrawnAtTheLastMoment(t *testing.T) {
	run(t, 0, withLeap(1, 20*time.Second), func(r *rig) {
		r.pass(18 * time.Second)
		r.edit(func(s *discipline.Snapshot) { s.Leap = leap.Event{} })
		r.pass(10 * time.Second)
		r.wantSynced(1)
	})
}

func TestLeapTooCloseToArmIsStepped(t *testing.T) {
	run(t, 0, withLeap(0, 20*time.Second), func(r *rig) {
		r.pass(19 * time.Second)
		r.edit(func(s *discipline.Snapshot) { s.Leap.Change = 1 })
		for range 20 {
			r.pass(period)
			if r.offset().Abs() > time.Millisecond && r.kernel.state.status&unix.STA_UNSYNC == 0 {
				r.Fatalf("marked synchronised while %v off", r.offset())
			}
		}
		r.wantSynced(2)
	})
}

func TestTimexMatchesTheKernel(t *testing.T) {
	var x timex
	got := []uintptr{unsafe.Offsetof(x.status), unsafe.Offsetof(x.seconds), unsafe.Offsetof(x.tick), unsafe.Offsetof(x.tai), unsafe.Sizeof(x)}
	if want := []uintptr{40, 72, 88, 160, 208}; !slices.Equal(got, want) {
		t.Errorf("offsets %v, want %v", got, want)
	}
}

func TestARoughTimeIsSetAndNotCalledSynchronised(t *testing.T) {
	rough := discipline.Snapshot{State: discipline.Acquiring, Time: midnight, Rough: true}
	for out, steps := range map[time.Duration]int{-60 * 365 * 24 * time.Hour: 1, 2 * time.Minute: 1, 40 * time.Second: 0} {
		run(t, midnight.Add(out), rough, func(r *rig) {
			if r.pass(3 * time.Second); len(r.kernel.steps) != 0 || r.steerer.HasSet() {
				r.Error("it did not wait for UTC to be confirmed")
			}
			r.pass(time.Minute)
			set := r.offset().Abs() < time.Millisecond
			if len(r.kernel.steps) != steps || set != (steps == 1) || r.steerer.HasSet() != set || r.kernel.state.status&unix.STA_UNSYNC == 0 {
				r.Errorf("%v out: steps %v, offset %v, status %#x", out, r.kernel.steps, r.offset(), r.kernel.state.status)
			}
			r.edit(func(s *discipline.Snapshot) { *s = locked(midnight.Add(2 * time.Second)) })
			r.pass(time.Minute)
			r.wantSynced(steps + 1)
		})
	}
}

func TestASuspendNeverSetsTheClockBack(t *testing.T) {
	for name, inTheTurn := range map[string]bool{"between two turns": false, "just after the snapshot was taken": true} {
		synctest.Test(t, func(t *testing.T) {
			k, snapshot := newFakeKernel(midnight), locked(midnight)
			l := loop{kernel: k, log: slog.New(slog.DiscardHandler)}
			for turn := range 10 {
				if turn == 5 && !inTheTurn {
					k.sleep(time.Hour)
				}
				err := l.turn(func() *discipline.Snapshot {
					s := snapshot
					if k.slept() > 0 {
						s.State = discipline.Unsynchronised
					}
					if turn == 5 && inTheTurn {
						k.sleep(time.Hour)
					}
					return &s
				})
				if err != nil {
					t.Fatal(err)
				}
				time.Sleep(period)
			}
			if len(k.steps) > 0 || l.meddling != "" || k.state.status&unix.STA_UNSYNC == 0 {
				t.Errorf("%s: steps %v, meddling %q, status %#x", name, k.steps, l.meddling, k.state.status)
			}
		})
	}
}
