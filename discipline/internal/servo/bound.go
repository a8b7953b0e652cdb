package servo

import (
	"math"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// Mean reversion begins after reversionDelay, with a time constant of reversionTime.
	reversionDelay, reversionTime = 30.0, 300.0
	// sigmas is how many standard deviations make a bound.
	sigmas = 5.0
	// anomalyAge is the silence after which the servo disowns a recent, sudden change of frequency.
	anomalyAge = 5.0
	// A rate that a sawtooth hides joins the bound at anomalyAge, when it may have used up the
	// allowance for a frame. Growth gives notice of it from creepAge.
	creepAge = 3.0
)

// Estimate is the servo's state at one instant.
type Estimate struct {
	// Phase is true time minus the oscillator in ns, less the caller's constant.
	Phase float64
	// Rate is the derivative of Phase.
	Rate timebase.PPB
	// Bound limits the error of Phase in ns, the source's constant latency apart.
	Bound float64
	// Growth limits how fast Bound grows in the next few seconds.
	Growth timebase.PPB
	// Followed is the last pulse that the servo accepted.
	Followed timebase.Instant
}

// track is the state at one pulse, with all that is needed to extrapolate from it.
type track struct {
	at          timebase.Instant
	phase, rate float64
	// phaseBound and rateBound limit their errors at that pulse.
	phaseBound, rateBound float64
	rateSigma             float64
	// forward is the feed-forward at that pulse, and share how much of its later change to apply.
	forward feedForward
	share   float64
	// reversion is the change of rate that is expected in the long run, temperature apart.
	reversion float64
}

// advanced returns the phase and rate dt later, when the feed-forward is forward.
func (t *track) advanced(dt float64, forward feedForward) loop {
	l := loop{t.phase, t.rate}
	l.predict(dt, t.forward.departureTo(forward, dt).times(t.share))
	return l
}

// coasting is the track at a later instant, in parts.
type coasting struct {
	age float64
	// straight holds the last rate.
	straight loop
	// thermal and reverted are what the servo expects beyond that.
	thermal, reverted departure
}

func (c coasting) phase() float64 { return c.straight.phase + c.thermal.phase + c.reverted.phase }

func (s *Servo) coast(now timebase.Instant, forward feedForward) coasting {
	t := &s.track
	age := now.Sub(t.at).Seconds()
	c := coasting{
		age:      age,
		straight: loop{t.phase + t.rate*age, t.rate},
		thermal:  t.forward.departureTo(forward, age).times(t.share),
	}
	if late := age - reversionDelay; late > 0 {
		done := -math.Expm1(-late / reversionTime)
		c.reverted = departure{phase: t.reversion * (late - done*reversionTime), rate: t.reversion * done}
	}
	return c
}

// Estimate has no side effects. Before the first pulse its Bound is a second.
//
// The bound is a sum: the noise at the last accepted pulse; the worst that the
// oscillator may have done since; all that the servo added to a straight line,
// in case the sensor lies; and every other hypothesis that the pulses allow.
func (s *Servo) Estimate(now timebase.Instant) Estimate {
	if s.stage == empty {
		return Estimate{Rate: timebase.PPB(s.track.rate), Bound: 1e9, Growth: maxRate, Followed: s.track.at}
	}
	c := s.coast(now, s.sensor.forwardAt(now))
	phase, rate := c.phase(), c.straight.rate+c.thermal.rate+c.reverted.rate
	if before, anomalous := s.hypotheses.beforeAnomaly(); anomalous && max(s.silence, now.Sub(s.latest).Seconds()) > anomalyAge {
		phase += before.phase + before.rate*c.age
		rate += before.rate
	}

	age, cover := math.Abs(c.age), s.hypotheses.total()
	if s.sawtooth.slips != 0 && !s.sawtooth.present {
		// One slip may be the first of a sawtooth, whether or not it was followed.
		cover.phase += max(frame-s.hypotheses.levels.farthest(), 0)
	}
	wander := s.wander.cover(age, s.maxWander, c.thermal)
	unused := spared(age, s.maxWander, s.maxDrift)
	wander.phase, wander.rate = wander.phase-unused.phase, wander.rate-unused.rate
	growth := s.track.rateBound + cover.rate
	bound := s.track.phaseBound + cover.phase + growth*age + wander.phase + math.Abs(c.reverted.phase)
	if age > creepAge {
		hidden := s.sawtooth.hiddenRate(s.bank.pulses)
		bound, growth = bound+hidden*max(age-anomalyAge, 0), growth+hidden
	}
	return Estimate{
		Phase:    phase,
		Rate:     timebase.PPB(rate),
		Bound:    bound,
		Growth:   timebase.PPB(growth + wander.rate + math.Abs(c.reverted.rate)),
		Followed: s.track.at,
	}
}
