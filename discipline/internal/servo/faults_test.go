package servo

import (
	"fmt"
	"math"
	"testing"
)

// Every run in this file also checks the bound at every second.

func TestBurstsOfSpikesAreNotFollowed(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.jitter = w.interrupt(500, 1500)
		for _, spikes := range []float64{0.6, 0.9, 1, 0.6, 0.9, 1} {
			w.spikes = 0.02
			atMost(t, "error between bursts", w.run(t, 600).rms(), 1e3)
			w.spikes = spikes
			atMost(t, "error in a burst", w.run(t, 45).worst(), 4e3)
		}
	})
}

func TestJitterThatChanges(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.run(t, 1000)
		w.jitter = w.interrupt(50e3, 50e3)
		w.run(t, 600)
		noisy := w.run(t, 1200)
		atMost(t, "noisy error", noisy.rms(), 16e3)
		atMost(t, "noisy bound", noisy.medianBound(), 500e3)
		w.jitter = w.interrupt(350, 350)
		w.run(t, 900)
		quiet := w.run(t, 1200)
		atMost(t, "quiet error", quiet.rms(), 200)
		atMost(t, "quiet bound", quiet.medianBound(), 12e3)
	})
}

func TestFrequencyStep(t *testing.T) {
	t.Parallel()
	for _, step := range []float64{30, -30, 200, -200, 1000, -1000, 4900, -4900} {
		t.Run(fmt.Sprint(step), func(t *testing.T) {
			t.Parallel()
			eachWorld(t, func(w *world) {
				w.run(t, 2000)
				w.frequency += step
				atMost(t, "error", w.run(t, 60).worst(), 6e3+9*math.Abs(step))
				atMost(t, "error a minute later", w.run(t, 60).worst(), 1.2e3)
				atMost(t, "bound two minutes later", w.run(t, 30).medianBound(), 20e3)
			})
		})
	}
}

func TestFrequencyStepUnderNoise(t *testing.T) {
	t.Parallel()
	for _, step := range []float64{3000, -3000} {
		eachWorld(t, func(w *world) {
			w.jitter, w.spikes, w.missing = w.interrupt(5e3, 33e3), 0.03, 0.17
			w.run(t, 2000)
			w.frequency += step
			atMost(t, "error", w.run(t, 300).worst(), 200e3)
			atMost(t, "error afterwards", w.run(t, 300).worst(), 25e3)
		})
	}
}

func TestFastThermalRamp(t *testing.T) {
	t.Parallel()
	for _, degrees := range []float64{20, -20} {
		eachWorld(t, func(w *world) {
			w.lag, w.sensor = 60, noSensor
			w.run(t, 2000)
			w.air = degrees
			atMost(t, "error", w.run(t, 600).worst(), 15e3)
			atMost(t, "error afterwards", w.run(t, 600).rms(), 250)
		})
	}
}

func TestPhaseStep(t *testing.T) {
	t.Parallel()
	for _, step := range []float64{2e3, -2e3, 10e3, -10e3, 100e3, -100e3, 2e6, -2e6} {
		t.Run(fmt.Sprint(step), func(t *testing.T) {
			t.Parallel()
			eachWorld(t, func(w *world) {
				w.run(t, 2000)
				// The truth moves with the pulses, and so the bound must cover the new phase.
				w.ahead += step
				w.run(t, 70)
				atMost(t, "error afterwards", w.run(t, 600).worst(), 1.5e3)
				atMost(t, "error of the frequency", math.Abs(float64(w.servo.Scalars().Frequency)-w.frequency), 20)
				atMost(t, "bound in the end", w.run(t, 60).medianBound(), 12e3)
			})
			eachWorld(t, func(w *world) {
				w.run(t, 2000)
				// Only the pulses move, and so it must cover the old one.
				w.shift = step
				w.run(t, 500)
				w.shift = 0
				w.run(t, 70)
				atMost(t, "error after the return", w.run(t, 100).worst(), 1.5e3)
			})
		})
	}
}

func TestPulseDriftsBeforeTheFixIsLost(t *testing.T) {
	t.Parallel()
	for _, drift := range []float64{100, -100, 1e3, -1e3, 20e3, -20e3} {
		for _, seconds := range []int{3, 10, 30, 60} {
			t.Run(fmt.Sprint(drift, "for", seconds), func(t *testing.T) {
				t.Parallel()
				eachWorld(t, func(w *world) {
					w.run(t, 2000)
					w.run(t, seconds, func() { w.shift += drift })
					w.missing = 1
					w.run(t, 10)
					atMost(t, "holdover error", w.run(t, 600).worst(), 20e3)
					w.missing, w.shift = 0, 0
					w.run(t, 10)
					atMost(t, "error after the return", w.run(t, 100).worst(), 2e3)
				})
			})
		}
	}
}

func TestReturnAfterHoursOfHoldover(t *testing.T) {
	t.Parallel()
	for _, step := range []float64{4900, -4900, 0} {
		eachWorld(t, func(w *world) {
			w.run(t, 2000)
			w.missing = 1
			w.frequency += step
			holdover := w.run(t, 3*3600)
			atMost(t, "bound after an hour", holdover.bounds[3600], 18.5e6)

			// The first pulse is a spike.
			w.missing, w.shift = 0, 400e3
			w.run(t, 1)
			w.shift = 0
			w.run(t, 7)
			back := w.run(t, 20)
			atMost(t, "error", back.worst(), 2e3)
			atMost(t, "bound", back.medianBound(), 20e3)
			atMost(t, "error of the frequency", math.Abs(float64(w.servo.Scalars().Frequency)-w.frequency), 50)
		})
	}
}

func TestReturnFromHoldoverWithMoreJitter(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.run(t, 1000)
		w.missing = 1
		w.run(t, 3600)
		w.missing, w.jitter = 0, w.uniform(200e3)
		w.run(t, 400)
		atMost(t, "bound", w.run(t, 100).medianBound(), 1e6)
	})
}

func TestJumpAndReturnIsNoDrift(t *testing.T) {
	t.Parallel()
	w := newWorld(1)
	for _, shift := range []float64{0, 2e6, 0} {
		w.shift = shift
		w.run(t, 200)
	}
	w.missing = 1
	atMost(t, "bound after an hour", w.run(t, 3600).bounds[3599], 21e6)
}

func TestStampsRoundedToAMillisecond(t *testing.T) {
	t.Parallel()
	for _, frequency := range []float64{7e3, -12e3, 40e3, -100e3, 480e3} {
		eachWorld(t, func(w *world) {
			w.frequency = frequency
			// Until the stamps first slip, the rounding is a constant latency, which no servo can see.
			w.fed = -400
			round := func() { w.shift = math.Ceil(w.ahead/1e6)*1e6 - w.ahead - 0.5e6 }
			w.run(t, 2000, round)
			atMost(t, "error", w.run(t, 1000, round).worst(), 1.5e6)
			w.missing = 1
			w.run(t, 1000)
		})
	}
}

func TestRandomFaults(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*campaign) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newWorld(seed)
			scale := math.Pow(1000, w.rand.Float64())
			w.jitter = w.interrupt(30*scale, 60*scale*w.rand.Float64())
			w.delivery = []int{0, 0, 1, 9}[w.rand.IntN(4)]
			for range 20 {
				w.spikes, w.strays, w.missing, w.shift, w.sensor = 0.02, 0.002, 0.1*w.rand.Float64(), 0, w.honestSensor
				w.run(t, 100+w.rand.IntN(900), w.thermostat)
				w.fault(t)
			}
		})
	}
}

// fault runs one fault, picked at random, and sometimes a holdover straight after it.
func (w *world) fault(t *testing.T) {
	t.Helper()
	seconds := 1 + w.rand.IntN(60)
	size := math.Copysign(math.Pow(0.001, w.rand.Float64()), w.rand.NormFloat64())
	script := func() {}
	switch w.rand.IntN(7) {
	case 0:
		w.spikes = 0.5 + w.rand.Float64()/2
	case 1:
		w.strays = w.rand.Float64()
	case 2:
		w.frequency += 4000 * size
	case 3:
		w.shift = 2e6 * size
	case 4:
		script = func() { w.shift += 30e3 * size }
	case 5:
		w.sensor = func() float64 { return 45 + float64(w.now%100)*size }
	case 6:
		w.missing = 0.8
	}
	w.run(t, seconds, script, w.thermostat)
	if w.chance(0.5) {
		w.missing = 1
		w.run(t, int(math.Pow(3000, w.rand.Float64())), w.thermostat)
	}
}
