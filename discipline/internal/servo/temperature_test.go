package servo

import (
	"encoding/json"
	"math"
	"testing"
)

// outcome is the RMS error of two locked hours under a thermostat, and the worst error of an hour's holdover.
func (w *world) outcome(t *testing.T) (locked, holdover float64) {
	t.Helper()
	w.run(t, 60, w.thermostat)
	locked = w.run(t, 7200, w.thermostat).rms()
	w.missing = 1
	return locked, w.run(t, 3600, w.thermostat).worst()
}

func TestLearnsTheTemperatureModel(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(w *world){
		"typical":     func(*world) {},
		"rising":      func(w *world) { w.coefficient, w.lag = 500, 60 },
		"late pulses": func(w *world) { w.delivery = 10 },
		"slow sensor": func(w *world) { w.sensorEvery = 10 },
		"glitches": func(w *world) {
			w.sensor = func() float64 {
				if w.chance(0.02) {
					return []float64{0, 85, -273, math.Inf(1), math.NaN()}[w.rand.IntN(5)]
				}
				return w.honestSensor()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			eachWorld(t, func(w *world) {
				prepare(w)
				_, holdover := w.outcome(t)
				atMost(t, "holdover error", holdover, 150e3)
				m := w.servo.Memory()
				atMost(t, "error of the coefficient", math.Abs(m.TemperatureCoefficient/w.coefficient-1), 0.15)
				atMost(t, "error of the lag", math.Abs(m.TemperatureLag/w.lag-1), 0.35)
				if s := w.servo.Scalars(); !s.TemperatureLearnt || s.TemperatureCoefficient != m.TemperatureCoefficient {
					t.Errorf("statistics %+v, memory %+v", s, m)
				}
			})
		})
	}
}

func TestBadSensorOrMemoryDoesNoHarm(t *testing.T) {
	t.Parallel()
	remember := func(m Memory) func(*world) { return func(w *world) { w.servo = New(Settings{}, m) } }
	for name, prepare := range map[string]func(w *world){
		"stuck": func(w *world) { w.sensor = func() float64 { return 45 } },
		"noise": func(w *world) { w.sensor = func() float64 { return 45 + 10*math.Sin(float64(w.now*w.now)) } },
		"unrelated": func(w *world) {
			w.sensor = func() float64 { return 45 + 5*math.Sin(float64(w.now)/97) + float64(w.now/700%2*3) }
		},
		"other board":  remember(Memory{Frequency: -40e3, TemperatureCoefficient: 600, TemperatureLag: 50}),
		"absurd":       remember(Memory{Frequency: 1e12, TemperatureCoefficient: 1e9, TemperatureLag: -1}),
		"not a number": remember(Memory{TemperatureCoefficient: math.NaN(), TemperatureLag: 100}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(seeds) {
				w, blind := newWorld(seed), newWorld(seed)
				prepare(w)
				blind.sensor = noSensor
				locked, holdover := w.outcome(t)
				blindLocked, blindHoldover := blind.outcome(t)
				atMost(t, "locked error over that without a sensor", locked/blindLocked, 1.1)
				atMost(t, "holdover error beyond that without a sensor", holdover-blindHoldover, 100e3)
			}
		})
	}
}

func TestHoldoverWithoutASensorExpectsTheMeanFrequency(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.sensor = noSensor
		// Holding the frequency of this peak would cost 850 µs.
		w.run(t, 8030, w.thermostat)
		w.missing = 1
		atMost(t, "error", w.run(t, 3600, w.thermostat).worst(), 300e3)
	})
}

func TestHoldoverAfterWarmingUpKeepsTheLastFrequency(t *testing.T) {
	t.Parallel()
	eachWorld(t, func(w *world) {
		w.sensor, w.air, w.lag = noSensor, 15, 600
		w.run(t, 5400)
		w.missing = 1
		atMost(t, "error", w.run(t, 3600).worst(), 120e3)
	})
}

func TestSensorStartsToLie(t *testing.T) {
	t.Parallel()
	for name, lie := range map[string]func(since float64) float64{
		"jump": func(float64) float64 { return 60 },
		"ramp": func(since float64) float64 { return min(since/10, 90) },
		"fall": func(since float64) float64 { return max(-since, -90) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, missing := range []float64{0, 1} {
				w := newWorld(1)
				w.run(t, 7200, w.thermostat)
				w.missing = missing
				w.sensor = func() float64 { return w.honestSensor() + lie(float64(w.now-7200)) }
				if lied := w.run(t, 3600, w.thermostat); missing == 0 {
					atMost(t, "locked error", lied.worst(), 6e3)
				} else {
					atMost(t, "holdover error", lied.worst(), 6e6)
				}
			}
		})
	}
}

func TestWarmStart(t *testing.T) {
	t.Parallel()
	first := newWorld(100)
	first.run(t, 7200, first.thermostat)
	saved, err := json.Marshal(first.servo.Memory())
	if err != nil {
		t.Fatal(err)
	}
	var memory Memory
	if err := json.Unmarshal(saved, &memory); err != nil {
		t.Fatal(err)
	}
	if again := New(Settings{}, memory).Memory(); again != memory {
		t.Errorf("memory went from %+v to %+v", memory, again)
	}

	eachWorld(t, func(w *world) {
		// Five minutes are too few to learn a model: without the memory this costs over 500 µs.
		w.servo = New(Settings{}, memory)
		w.run(t, 300, w.thermostat)
		w.missing = 1
		atMost(t, "holdover error", w.run(t, 3600, w.thermostat).worst(), 200e3)
	})
	eachWorld(t, func(w *world) {
		w.servo, w.jitter = New(Settings{}, memory), w.uniform(1e6)
		w.run(t, 8)
		atMost(t, "error of the frequency", math.Abs(float64(w.servo.Scalars().Frequency)-w.frequency), 2000)
	})
}
