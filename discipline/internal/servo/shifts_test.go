package servo

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// The bound has no allowance here, so that all of a shift must be covered by what was seen of it.
func TestBoundCoversALatencyThatShifts(t *testing.T) {
	t.Parallel()
	for _, stairs := range [][]float64{
		{3e3}, {4e3}, {5e3}, {6e3}, {8e3}, {10e3}, {-4e3}, {-6e3}, {-9e3},
		{4e3, 4e3, 4e3, 4e3}, {7e3, 7e3}, {20e3, 20e3, 20e3}, {6e3, 30e3}, {-20e3, -8e3}, {30e3, -60e3},
	} {
		t.Run(fmt.Sprint(stairs), func(t *testing.T) {
			t.Parallel()
			eachWorld(t, func(w *world) {
				w.servo = New(Settings{JumpLife: time.Hour}, Memory{})
				w.run(t, 500+w.rand.IntN(100), w.thermostat)
				for _, step := range stairs {
					w.shift += step
					w.run(t, 100+w.rand.IntN(300), w.thermostat)
				}
			})
		})
	}
}

func TestBoundCoversShiftsInQuickSuccession(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3 * *campaign) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newWorld(seed)
			w.servo, w.allowance = New(Settings{JumpLife: time.Hour}, Memory{}), 3e3
			w.run(t, 300+w.rand.IntN(100))
			for range 2 + seed%2 {
				w.shift += 2e3 * math.Pow(20, w.rand.Float64())
				w.run(t, 1+w.rand.IntN(60))
			}
			w.run(t, 300)
		})
	}
}

func TestShiftsThatComeAndGoDoNotAddUp(t *testing.T) {
	t.Parallel()
	for _, seconds := range []int{20, 45, 200} {
		w := newWorld(1)
		w.servo = New(Settings{JumpLife: time.Hour}, Memory{})
		w.run(t, 300)
		for range 12 {
			w.shift = 5e3
			w.run(t, seconds)
			w.shift = 0
			w.run(t, 100)
		}
		w.run(t, 200)
		atMost(t, "bound", w.run(t, 100).medianBound(), 22e3)
		w.run(t, 3600)
		atMost(t, "bound an hour later", w.run(t, 100).medianBound(), 10e3)
	}
}

func TestAGapKeepsARampThatWasBeingMeasured(t *testing.T) {
	t.Parallel()
	f, found := shiftFinder{ramp: shift{size: 9e3, score: 10}}, 0.0
	for second := range timebase.Instant(len(f.pulses)) {
		found += f.add(sample{at: (second + 1000) * 1e9}, 0, 100, minWander, minGate)
	}
	if found != 9e3 {
		t.Errorf("found a shift of %v", found)
	}
}

func TestNoiseIsNoShift(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.servo, w.jitter = New(Settings{JumpLife: 4 * time.Hour}, Memory{}), w.interrupt(500, 1500)
		w.spikes, w.missing = 0.03, 0.1
		w.run(t, 4*3600, w.thermostat)
		atMost(t, "shift", w.servo.hypotheses.levels.farthest(), 0)
	})
}

func TestTheTeethOfACoarseTimerDoNotAddUp(t *testing.T) {
	t.Parallel()
	l := levels{life: time.Hour}
	for range 1000 {
		l.move(0, 30e3)
	}
	atMost(t, "distance", l.farthest(), maxStairs*30e3)
}
