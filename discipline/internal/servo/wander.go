package servo

import (
	"math"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// DefaultMaxWander is how far a plain crystal indoors may move unseen, when nothing better is known.
	DefaultMaxWander = 5000
	// A learnt wander is seenMargin times what the sensor left unexplained in a day, plus ageing, in ppb.
	seenMargin, ageing = 1.5, 100.0
	// slopeMargin is the part by which a learnt temperature coefficient may be wrong.
	slopeMargin = 0.4
	// unknownSlope, in ppb for each °C, is supposed at temperatures that the oscillator has not been seen at.
	unknownSlope = 500.0
	// unknownRest is the part of DefaultMaxWander that is kept for other causes than the temperature.
	unknownRest = 1000.0
	// sensorPatience is the silence after which the sensor no longer vouches for the temperature.
	sensorPatience = 300.0
	// crystalLag indexes the lag, of 4 minutes, by which the crystal may be behind the sensor.
	crystalLag = 11
)

// wander limits how far the oscillator has moved since the last accepted pulse.
//
// A figure that the user gave is all there is to it. Otherwise DefaultMaxWander
// holds for the first maxGap, and for as long as there is no climate or no
// sensor to tell of a change in it. What the sensor shows adds to either.
type wander struct {
	// learns says that the user gave no figure.
	learns  bool
	climate climate

	// The rest is as of the last accepted pulse. learnt says that the climate then gave usual, in ppb.
	learnt bool
	usual  float64
	// origin is the temperature then, and unsettled how far the crystal may still have been from it.
	origin, unsettled float64
	hasOrigin         bool

	// excess is what the temperature adds to the bound at age, and to its growth from there on.
	excess departure
	age    float64
	// blind is the time up to age for which the sensor was silent, and heard the age of its last reading.
	blind, heard float64
}

// restart begins at an accepted pulse.
func (w *wander) restart(t *track, s *sensor, tracking bool) {
	if !w.learns {
		return
	}
	w.excess, w.age, w.blind, w.heard = departure{}, 0, 0, s.readAt.Sub(t.at).Seconds()
	w.origin, w.unsettled, w.hasOrigin = s.celsius(), math.Abs(s.smoothed-s.lagged[crystalLag]), s.present
	c, sensed := &w.climate, tracking && s.present && -w.heard < sensorPatience
	if sensed {
		c.observe(t.rate, w.origin)
	}
	if w.learnt = sensed && c.known(); w.learnt {
		// The present counts too: a crystal that is behind the sensor is off the line by what it has yet to do.
		w.usual = ageing + seenMargin*c.unexplained.with(t.rate-c.slope*w.origin).width()
	}
}

// sense follows a reading, taken at an age when the temperature model of that slope had moved the rate by applied.
func (w *wander) sense(age float64, s *sensor, slope, applied float64) {
	if !w.learns || !s.present || age <= w.age {
		return
	}
	if !w.hasOrigin {
		w.origin, w.hasOrigin = s.celsius(), true
	}
	w.excess.phase += w.excess.rate * (age - w.age)
	w.blind += w.blindSince(age)
	w.age, w.heard = age, age

	change := s.celsius() - w.origin
	if !w.learnt {
		moved := max(unknownSlope, (1+slopeMargin)*math.Abs(slope)) * (math.Abs(change) + w.unsettled)
		w.excess.rate = max(unknownRest+moved-DefaultMaxWander, 0)
		return
	}
	c := &w.climate
	w.excess.rate = math.Abs(c.slope*change-applied) + slopeMargin*math.Abs(c.slope*change) + unknownSlope*c.temperature.beyond(s.celsius())
}

// blindSince returns for how long the sensor has been overdue at age.
func (w *wander) blindSince(age float64) float64 {
	return max(age-max(w.heard+sensorPatience, maxGap), 0)
}

// cover returns what the oscillator adds to the bound at age, and to its growth.
// limit is the figure that holds unless one is learnt, and thermal is what the temperature model has added.
func (w *wander) cover(age, limit float64, thermal departure) departure {
	model := departure{math.Abs(thermal.phase), math.Abs(thermal.rate)}
	excess := departure{w.excess.phase + w.excess.rate*max(age-w.age, 0), w.excess.rate}
	if !w.learnt {
		return departure{limit*age + model.phase + excess.phase, limit + model.rate + excess.rate}
	}
	// The excess is reckoned from the model's rate, so the larger of the two covers both.
	c := departure{w.usual*age + max(model.phase, excess.phase), w.usual + max(model.rate, excess.rate)}
	more := max(limit-w.usual, 0)
	c.phase += more * (min(age, maxGap) + w.blind + w.blindSince(age))
	if age < maxGap || w.blindSince(age+anomalyAge) > 0 {
		c.rate += more
	}
	return c
}

// spared returns the part of cover that a frequency cannot use which moves by at most drift a second, unless that is 0.
func spared(age, limit, drift float64) departure {
	// A growth holds for a snapshot's life.
	const horizon = 10.0
	if drift == 0 {
		return departure{}
	}
	// After maxGap, a learnt wander may have taken the place of limit.
	drift = max(drift, limit/(maxGap-horizon))
	ramp := min(age, limit/drift)
	return departure{ramp * (limit - drift*ramp/2), max(limit-drift*(age+horizon/2), 0)}
}

// senseWander brings the wander up to a reading of the sensor, unless the reading was refused.
func (s *Servo) senseWander(at timebase.Instant) {
	if s.stage == empty || s.sensor.readAt != at {
		return
	}
	applied := s.track.share * (s.sensor.forwardAt(at).rate - s.track.forward.rate)
	s.wander.sense(at.Sub(s.track.at).Seconds(), &s.sensor, s.learner.model.slope, applied)
}
