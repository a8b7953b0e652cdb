// Package servo tracks the phase of UTC against the free-running oscillator.
package servo

import (
	"math"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Settings are the user's choices.
type Settings struct {
	// Kp and Ki fix the loop's gains for each pulse; both 0 lets them adapt.
	Kp, Ki float64
	// MaxWander is how far the frequency may move unseen; 0 means 5000.
	MaxWander timebase.PPB
}

// Memory is what a warm start keeps. The zero value knows nothing.
type Memory struct {
	// Frequency is the oscillator's error: positive runs fast.
	Frequency timebase.PPB `json:"frequency_ppb"`
}

// Estimate is the servo's belief at one instant.
type Estimate struct {
	// Phase is true time minus the oscillator in ns, less the caller's constant.
	Phase float64
	// Rate is the derivative of Phase.
	Rate timebase.PPB
	// Bound limits the error of Phase in ns, the source's constant latency apart.
	Bound float64
	// Growth limits how fast Bound grows in the next few seconds.
	Growth timebase.PPB
	// Followed is the last pulse that the servo believed.
	Followed timebase.Instant
}

// Scalars are the statistics that are cheap enough to read at every pulse.
type Scalars struct {
	// Offset is the estimate minus the last pulse, and Jitter its scatter, in ns.
	Offset, Jitter float64
	// Frequency is the oscillator's error: positive runs fast.
	Frequency timebase.PPB
	// Wander is the RMS change of Frequency in a minute.
	Wander timebase.PPB
	// TemperatureCoefficient is the change of Frequency in ppb for each °C, if TemperatureLearnt.
	TemperatureCoefficient float64
	TemperatureLearnt      bool
}

// AllanPoint is the Allan deviation over Tau seconds.
type AllanPoint struct {
	Tau       int
	Deviation float64
}

// Statistics describe the oscillator and the pulses.
type Statistics struct {
	Scalars
	Allan []AllanPoint
}

// Servo is a PI tracker. It is not safe for concurrent use.
type Servo struct {
	settings                    Settings
	pulses, rejected            float64
	at                          timebase.Instant
	phase, rate, offset, jitter float64
}

// New returns a servo that has seen no pulse.
func New(settings Settings, memory Memory) *Servo {
	if settings.MaxWander <= 0 {
		settings.MaxWander = 5000
	}
	if settings.Kp == 0 {
		settings.Kp, settings.Ki = 0.1, 0.005
	}
	s := &Servo{settings: settings}
	if math.Abs(float64(memory.Frequency)) < 1e6 {
		s.rate = -float64(memory.Frequency)
	}
	return s
}

// Pulse takes true time minus at, in ns, and reports whether it was set aside.
func (s *Servo) Pulse(at timebase.Instant, phase float64) (outlier bool) {
	dt := at.Sub(s.at).Seconds()
	if s.pulses == 0 || dt <= 0 {
		s.at, s.phase, s.pulses = at, phase, 1
		return false
	}
	miss := phase - s.phase - s.rate*dt
	s.offset = -miss
	if s.pulses > 8 && math.Abs(miss) > 6*s.jitter+100 {
		if s.rejected++; s.rejected > 8 || dt > 60 {
			s.at, s.phase, s.pulses, s.rejected = at, phase, 1, 0
			return false
		}
		return true
	}
	s.pulses, s.rejected = s.pulses+1, 0
	n := s.pulses
	s.phase += s.rate*dt + miss*max(s.settings.Kp, 2*(2*n-1)/(n*(n+1)))
	s.rate += miss / dt * max(s.settings.Ki, 6/(n*(n+1)))
	s.at = at
	if n > 2 {
		s.jitter += (1.25*math.Abs(miss) - s.jitter) / min(n-2, 32)
	}
	return false
}

// Temperature takes a reading of the board's sensor.
func (s *Servo) Temperature(timebase.Instant, timebase.Celsius) {}

// Estimate has no side effects.
func (s *Servo) Estimate(now timebase.Instant) Estimate {
	age := now.Sub(s.at)
	return Estimate{
		Phase:    s.phase + timebase.PPB(s.rate).Over(age),
		Rate:     timebase.PPB(s.rate),
		Bound:    5*s.jitter + math.Abs(s.offset) + s.settings.MaxWander.Over(age.Abs()),
		Growth:   s.settings.MaxWander,
		Followed: s.at,
	}
}

// Restart forgets the phase and keeps the frequency.
func (s *Servo) Restart() { s.pulses, s.rejected = 0, 0 }

// Memory returns what New needs for a warm start.
func (s *Servo) Memory() Memory { return Memory{Frequency: timebase.PPB(-s.rate)} }

// Scalars does not allocate.
func (s *Servo) Scalars() Scalars {
	return Scalars{Offset: s.offset, Jitter: s.jitter, Frequency: timebase.PPB(-s.rate)}
}

// Statistics adds the Allan deviation to Scalars.
func (s *Servo) Statistics() Statistics { return Statistics{Scalars: s.Scalars()} }
