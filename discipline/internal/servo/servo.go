// Package servo tracks phase: true time minus the free-running oscillator.
// It does no I/O, reads no clock, and allocates nothing after New.
//
// It is a bank of 26 Kalman filters: 13 bandwidths, each with and without the
// temperature model. With a pulse every second a filter's gains settle, and it
// is then a PI loop. With gains fixed by the user, only one pair runs.
//
// A pulse takes this path:
//
//	jitter.go       sets it aside if it is far off, and otherwise clips its late side
//	loop.go         is one Kalman filter of phase and rate, in the form of a PI loop
//	bank.go         runs the 26 filters, and blends those that predict best
//	acquire.go      starts the filters
//	outliers.go     restarts them when the pulses have truly moved
//	temperature.go  feeds the sensor forward, with the model that learn.go fits
//	bound.go        extrapolates, and says how wrong that can be
//	hypotheses.go   keeps the other hypotheses that the bound must cover
//	shifts.go       finds small steps of phase, and remembers where the pulses stood before
//	sawtooth.go     recognises pulses that USB has rounded to a millisecond
//	wander.go       limits what the oscillator does unseen, by the day that climate.go keeps
//	reversion.go    learns the rate's mean reversion, for a long holdover
//
// Phases are in nanoseconds, rates in ppb (ns/s), and intervals in seconds. A
// rate is the derivative of phase, so it is minus the oscillator's frequency error.
package servo

import (
	"cmp"
	"math"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// maxRate is twice the largest frequency error of a working oscillator.
	maxRate = 1e6
	// maxGap is the longest silence after which one pulse is accepted by itself.
	maxGap = 256.0
)

// Settings are the user's choices.
type Settings struct {
	// Kp and Ki fix the loop's gains for each pulse; both 0 lets them adapt.
	Kp, Ki float64
	// MaxWander is how far the frequency may move unseen; 0 has it learnt.
	MaxWander timebase.PPB
	// MaxDrift is how fast it may move, in ppb a second; 0 lets it jump.
	MaxDrift float64
	// JumpLife is how long the bound covers both sides of a jump that was followed; at least 10 minutes.
	JumpLife time.Duration
	// SmallestShift is the least step of the pulses that is remembered so; 0 suits a 1 MHz timer.
	SmallestShift time.Duration
}

// Servo estimates phase and rate from pulses. It is not safe for concurrent use.
type Servo struct {
	maxWander, maxDrift, smallestShift float64

	stage stage
	// track is the state at the last pulse that was accepted.
	track track
	// knownRate is from before New or Restart; 0 if there is none.
	knownRate float64
	// latest is the last pulse, accepted or not, and offset the estimate minus it.
	latest timebase.Instant
	offset float64
	// silence is the longest wait for a pulse since the last that was accepted.
	silence float64

	// recent has the latest pulses that were accepted, and suspects the outliers since.
	recent, suspects window
	streak           streak

	bank       bank
	jitter     jitter
	hypotheses hypotheses
	shifts     shiftFinder
	sawtooth   sawtooth
	wander     wander
	sensor     sensor
	learner    learner
	allan      allan
}

type stage int

const (
	empty     stage = iota // no pulse since New or Restart
	acquiring              // the track is a line through the first pulses
	tracking               // the loops run
)

// New returns a servo that has seen no pulse. It ignores an absurd memory, and
// soon drops one that the pulses contradict.
func New(settings Settings, memory Memory) *Servo {
	s := &Servo{maxWander: float64(settings.MaxWander), maxDrift: settings.MaxDrift, bank: newBank(settings.Kp, settings.Ki)}
	if !(s.maxWander > 0) {
		s.maxWander, s.wander.learns = DefaultMaxWander, true
	}
	s.smallestShift = cmp.Or(float64(settings.SmallestShift), minGate)
	s.hypotheses.levels.life = max(settings.JumpLife, minJumpLife)
	s.recall(memory)
	return s
}

// Pulse takes the true second minus at, in ns, less a constant that the caller
// fixes at each Restart. It reports whether the pulse was set aside. Pulses
// come in order, and may be up to 15 s older than the newest Temperature.
func (s *Servo) Pulse(at timebase.Instant, phase float64) (outlier bool) {
	if math.IsNaN(phase) || math.IsInf(phase, 0) || s.stage != empty && at <= s.latest {
		return true
	}
	s.sensor.advance(at, s.learner.model, s.maxWander)
	p := sample{at, phase}
	switch {
	case s.watchForSawtooth(p):
	case s.stage == tracking:
		outlier = !s.follow(p)
	default:
		outlier = !s.acquire(p)
	}
	s.latest = at
	return outlier
}

// follow is the steady state. It reports whether p was accepted.
func (s *Servo) follow(p sample) bool {
	gap := p.at.Sub(s.track.at).Seconds()
	s.silence = max(s.silence, p.at.Sub(s.latest).Seconds())
	forward := s.sensor.forwardAt(p.at)
	predicted := s.coast(p.at, forward).phase()
	residual := p.phase - predicted
	s.offset = -residual
	s.hypotheses.noteResidual(residual)

	uncertainty := s.bank.uncertainty(gap)
	if gap > maxGap || s.jitter.excludes(residual, uncertainty) {
		if !s.sawtooth.present {
			s.jitter.observeOutlier()
		}
		return s.suspect(p, residual)
	}
	if s.sawtooth.present {
		s.followSawtooth(p, residual, forward)
		return true
	}
	cleaned := predicted + s.jitter.clean(residual, uncertainty, s.streak.continuedBy(residual))
	s.bank.update(gap, s.track.forward.departureTo(forward, gap), cleaned, s.jitter.variance())
	s.acceptBlend(p, forward)
	s.learner.observe(sample{p.at, cleaned}, &s.sensor)
	if s.streak.tooLong(residual) && s.recent.run >= windowSize {
		s.reacquire(p, s.recent.fit(0))
	}
	return true
}

// acceptBlend follows the loops, which have just taken p.
func (s *Servo) acceptBlend(p sample, forward feedForward) {
	t := s.steadyTrack(p.at, forward)
	// One pulse cannot clear what a gap has added to the bound: a spike may hide the true residual.
	t.phaseBound += s.maxWander * max(p.at.Sub(s.track.at).Seconds()-1, 0)
	s.accept(t)

	s.allan.observe(p)
	s.hypotheses.checkpoint(s.track)
	s.watchForShift(p)
	s.suspects.clear()
	s.recent.add(p)
}

// steadyTrack is the blend of the loops.
func (s *Servo) steadyTrack(at timebase.Instant, forward feedForward) track {
	blend := s.bank.blend
	t := track{at: at, phase: blend.phase, rate: blend.rate, forward: forward, share: blend.share}
	if s.learner.confirmed {
		// The loops judge the sensor by the second; over minutes a proven model is always better.
		t.share = 1
	}
	t.reversion = s.learner.reversion(t.rate, &s.sensor)
	t.rateSigma = s.jitter.sigma() * math.Sqrt(blend.schedule.rate)
	// A few pulses can flatter both the jitter and a line through them.
	inflation := 1 + square(2*windowSize/s.jitter.count) + square(windowSize/s.bank.pulses)
	t.phaseBound, t.rateBound = inflation*boundMADs*s.jitter.mad, inflation*sigmas*t.rateSigma
	if s.sawtooth.present {
		// The scatter is known, and is not left to luck.
		t.phaseBound, t.rateBound = frame, sigmas*t.rateSigma
	}
	return t
}

// accept makes t the track.
func (s *Servo) accept(t track) {
	gap := t.at.Sub(s.track.at).Seconds()
	s.hypotheses.rebase(s.track.advanced(gap, t.forward), gap, t)
	s.sensor.pin(t.forward)
	s.wander.restart(&t, &s.sensor, s.stage == tracking)
	s.track, s.silence = t, 0
}

// Temperature takes a reading of the board's sensor.
func (s *Servo) Temperature(at timebase.Instant, c timebase.Celsius) {
	s.sensor.read(at, float64(c))
	s.sensor.advance(at, s.learner.model, s.maxWander)
	s.senseWander(at)
}

// Restart forgets the phase, and keeps what is known of the oscillator and of the kind of source.
func (s *Servo) Restart() {
	s.knownRate = s.trustedRate()
	s.stage, s.offset = empty, 0
	s.track = track{at: s.track.at, rate: s.knownRate}
	s.streak, s.shifts = 0, shiftFinder{}
	s.hypotheses.forget()
	s.sawtooth.interrupt()
	s.recent.clear()
	s.suspects.clear()
	s.learner.interrupt()
	s.allan.interrupt()
}

type sample struct {
	at    timebase.Instant
	phase float64
}

// average is a running mean that forgets once it holds enough values.
type average struct{ mean, count float64 }

func (a *average) add(value, memory float64) {
	a.count = min(a.count+1, memory)
	a.mean += (value - a.mean) / a.count
}

func clamp(x, limit float64) float64 { return max(-limit, min(x, limit)) }

func square(x float64) float64 { return x * x }
