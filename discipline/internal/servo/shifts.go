package servo

import (
	"cmp"
	"math"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// A shift is the step between two lines, each through shiftSide pulses.
	shiftSide = 32
	// rampPulses lie between the lines, for a shift that is gradual or comes in quick steps.
	rampPulses = 48
	// maxRampSpan, from line to line, leaves room for outliers that were set aside meanwhile.
	maxRampSpan = 300.0
	// minRamp, in ns, is more than the teeth of a 1 MHz timer can add up to between the lines.
	minRamp = 3500.0
	// minShiftScore is in standard errors, by the scatter about those lines.
	minShiftScore = 5.5
	// Half of the step must show between the localPulses on either side of it.
	localPulses = 5
	// maxShiftGap is the longest silence across which a shift can be told from wander.
	maxShiftGap = 8.0
)

// shiftFinder finds the moves of phase that are too small to be set aside, and
// that the loops therefore follow: most often a change of latency with the load.
type shiftFinder struct {
	// pulses are the latest, oldest first, of which the newest held are in use.
	pulses [2*shiftSide + rampPulses]sample
	held   int
	// step and ramp are the clearest readings of a shift that is still being measured.
	step, ramp shift
}

type shift struct {
	size, score float64
	// after is the last pulse before the later line.
	after timebase.Instant
}

// add takes a pulse, and returns the size of a shift that has just been measured, or 0.
// wander is the usual change of rate in a minute, and smallest the least step to look for.
func (f *shiftFinder) add(p sample, rate, mad, wander, smallest float64) (size float64) {
	if p.at.Sub(f.pulses[len(f.pulses)-1].at).Seconds() > maxRampSpan {
		f.held = 0
	}
	copy(f.pulses[:], f.pulses[1:])
	f.pulses[len(f.pulses)-1], f.held = p, min(f.held+1, len(f.pulses))
	held, split := f.pulses[len(f.pulses)-f.held:], f.held-shiftSide
	if split < 2*localPulses {
		return 0
	}
	if found := stepBetween(held[max(split-shiftSide, 0):split], held[split:], rate, mad, smallest); found.score > f.step.score {
		f.step = found
	}
	// A rate that goes and comes back leaves a ramp too.
	least := max(minRamp, wander*(shiftSide+rampPulses))
	if f.held == len(f.pulses) && f.ramp.score == 0 {
		f.ramp = rampIn(held, rate, least)
	}
	switch {
	case f.step.score != 0 && held[split-localPulses].at > f.step.after:
		f.takeOut(f.step)
		size, f.step, f.ramp = f.step.size, shift{}, shift{}
	case f.step.score == 0 && f.ramp.score != 0 && held[split-2*localPulses].at > f.ramp.after:
		// It has had time to prove a step and, unless a gap has come between, to be measured whole.
		if size = f.ramp.size; f.held == len(f.pulses) {
			size = cmp.Or(rampIn(held, rate, least).size, size)
		}
		f.ramp, f.held = shift{}, shiftSide
	}
	return size
}

// takeOut removes a step, so that it is not found twice and does not hide the next.
func (f *shiftFinder) takeOut(step shift) {
	for i := range f.pulses {
		if f.pulses[i].at <= step.after {
			f.pulses[i].phase += step.size
		}
	}
}

// stepBetween returns the shift from old to fresh, if it is sudden.
func stepBetween(old, fresh []sample, rate, mad, smallest float64) shift {
	last := old[len(old)-1]
	local := func(rate float64) float64 {
		return medianAt(fresh[:localPulses], last.at, rate) - medianAt(old[len(old)-localPulses:], last.at, rate)
	}
	if fresh[0].at.Sub(last.at).Seconds() > maxShiftGap || math.Abs(local(rate)) < max(2*mad, smallest/2) {
		return shift{}
	}
	found, calmer, other := shiftBetween(old, fresh, last, rate, smallest)
	// Across a change of frequency the pulses move at a rate between the old and the new.
	near, side := local(calmer), math.Copysign(1, found.size)
	if found.score == 0 || min(side*near, side*local(other)) < math.Abs(found.size)/2 {
		return shift{}
	}
	// A second step nearby tilts one of the lines, so the pulses next to this one have their say.
	found.size, found.after = near+clamp(found.size-near, mad), last.at
	return found
}

// rampIn returns the shift in the middle of pulses, if it is large enough and the rate is the same on both sides of it.
func rampIn(pulses []sample, rate, least float64) shift {
	old, fresh := pulses[:shiftSide], pulses[shiftSide+rampPulses:]
	span := fresh[shiftSide/2].at.Sub(old[shiftSide/2].at)
	if span.Seconds() > maxRampSpan {
		return shift{}
	}
	middle := old[shiftSide/2]
	middle.at = middle.at.Add(span / 2)
	found, a, b := shiftBetween(old, fresh, middle, rate, minGate)
	if math.Abs(found.size) < least || math.Abs(a-b)*span.Seconds() > math.Abs(found.size)/2 {
		return shift{}
	}
	found.after = pulses[shiftSide+rampPulses-1].at
	return found
}

// shiftBetween compares two lines at a point midway, where a steady drift of frequency has bent both alike.
// It returns no shift if chance explains it; and their rates, first that of the line that fits better.
func shiftBetween(old, fresh []sample, midway sample, rate, smallest float64) (found shift, calmer, other float64) {
	a, scatterA := lineAt(old, midway, rate)
	b, scatterB := lineAt(fresh, midway, rate)
	size := b.phase - a.phase
	variance := max((scatterA+scatterB)/float64(len(old)+len(fresh)-4), minMAD) * (a.covariance.phase + b.covariance.phase)
	if score := math.Abs(size) / math.Sqrt(variance); score >= minShiftScore && math.Abs(size) >= smallest {
		found = shift{size: size, score: score}
	}
	if scatterB < scatterA {
		return found, b.rate, a.rate
	}
	return found, a.rate, b.rate
}

// lineAt fits up to shiftSide pulses, of about that rate. It returns their line
// relative to origin, and the sum of their squared distances from it.
func lineAt(pulses []sample, origin sample, rate float64) (l line, scatter float64) {
	var x, y [shiftSide]float64
	for i, p := range pulses {
		x[i], y[i] = float64(p.at-origin.at)*1e-9, p.phase-origin.phase
	}
	l = leastSquares(x[:len(pulses)], y[:len(pulses)], loop{rate: rate}, math.Inf(1))
	for i := range pulses {
		scatter += square(y[i] - l.phase - l.rate*x[i])
	}
	return l, scatter
}

// medianAt carries up to localPulses pulses to one instant, and returns their median phase.
func medianAt(pulses []sample, at timebase.Instant, rate float64) float64 {
	var phases [localPulses]float64
	for i, p := range pulses {
		phases[i] = p.phase + rate*float64(at-p.at)*1e-9
	}
	return median(phases[:len(pulses)])
}

// watchForShift shows the finder an accepted pulse, after those outliers before it that were near misses.
func (s *Servo) watchForShift(p sample) {
	if s.sawtooth.present {
		return
	}
	t, h := &s.track, &s.hypotheses
	show := func(q sample) {
		h.levels.move(p.at, s.shifts.add(q, t.rate, s.jitter.mad, h.usualWander(), s.smallestShift))
	}
	for _, q := range s.suspects.held() {
		if q.at < p.at && math.Abs(q.phase-t.phase-t.rate*q.at.Sub(t.at).Seconds()) <= 2*s.jitter.limit(0) {
			show(q)
		}
	}
	show(p)
}
