package card

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

func TestCrossingCoversAnyPlaceInAnyBracket(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		c, rate, change := Crossing{Wander: 10_000}, (r.Float64()-0.5)*1e-3, (r.Float64()-0.5)*2e-5
		host := func(t timebase.CardTime) timebase.Instant {
			return timebase.Instant(t) + timebase.Instant(float64(t)*rate+float64(max(t-10e9, 0))*change)
		}
		var now timebase.CardTime
		for range 20 {
			now += timebase.CardTime(1e6 + r.Int64N(2e9))
			half := []time.Duration{600, 109_000, 36_000_000}[r.IntN(3)]
			if step := c.Add(Reading{now, host(now).Add(time.Duration(r.IntN(3)-1) * (half - 1)), half}); step != 0 {
				t.Fatalf("seed %d: a step of %v", seed, step)
			}
			edge := now + timebase.CardTime(r.Int64N(6e9)-3e9)
			if got, _ := c.Cross(edge); got.At.Sub(host(edge)).Abs() > got.Error {
				t.Fatalf("seed %d: %v off, with an error of %v", seed, got.At.Sub(host(edge)), got.Error)
			}
		}
	}
}

func TestDenseNoiseMakesNoTrain(t *testing.T) {
	r, e := rand.New(rand.NewPCG(1, 1)), Edges{Width: 100 * time.Millisecond}
	leading := 0
	for at := timebase.CardTime(0); at < 1000e9; at += timebase.CardTime(1 + r.ExpFloat64()*1e9/20) {
		if side := e.Sort(at, nil); side == Leading || side == Unclear {
			leading++
		}
	}
	if leading > 1 {
		t.Errorf("%d edges were taken for a train", leading)
	}
}
