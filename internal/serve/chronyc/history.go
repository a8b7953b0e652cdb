package chronyc

import (
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// keptSamples is as many as chronyd keeps.
	keptSamples = 64
	// worstRate is the most by which an oscillator is off. It is also the skew that chronyd shows before it has one.
	worstRate timebase.PPB = 2_000_000
)

// Sample is one measurement of a source.
type Sample struct {
	At timebase.Instant
	// Time is the source's at that instant, good to Error, on a scale without leap seconds.
	Time  timebase.UnixNano
	Error time.Duration
	// Offset is what the clock then read, less Time.
	Offset time.Duration
}

// History holds a source's latest samples. The zero value is empty.
type History struct{ samples []Sample }

// Add takes a later sample. If the source's time has jumped, the earlier ones are forgotten.
func (h *History) Add(s Sample) {
	if last, ok := h.Last(); ok {
		elapsed := s.At.Sub(last.At)
		if (s.Time.Sub(last.Time) - elapsed).Abs() > s.Error+last.Error+time.Duration(worstRate.Over(elapsed)) {
			h.samples = h.samples[:0]
		}
	}
	if len(h.samples) == keptSamples {
		h.samples = slices.Delete(h.samples, 0, 1)
	}
	h.samples = append(h.samples, s)
}

// Last returns the latest sample, if there is one.
func (h *History) Last() (Sample, bool) {
	if len(h.samples) == 0 {
		return Sample{}, false
	}
	return h.samples[len(h.samples)-1], true
}

// ReachEachSecond is the reach register of a source that owes a sample each second, each of which may be known late.
func (h *History) ReachEachSecond(now timebase.Instant, late time.Duration) (reach uint8) {
	last, _ := h.Last()
	missed := max(now.Sub(last.At)-late, 0) / time.Second
	for _, s := range h.samples {
		if polls := missed + last.At.Sub(s.At).Round(time.Second)/time.Second; polls < 8 {
			reach |= 1 << polls
		}
	}
	return reach
}

// Clock is the disciplined clock as a straight line.
type Clock struct {
	// At the instant Now it reads Time, on the scale of the samples.
	Now  timebase.Instant
	Time timebase.UnixNano
	// Rate is how much faster than the oscillator it runs.
	Rate timebase.PPB
}

// ahead is what s would have measured, had the clock always run as it does now.
func (c Clock) ahead(s Sample) time.Duration {
	age := c.Now.Sub(s.At)
	return c.Time.Sub(s.Time) - age - time.Duration(c.Rate.Over(age))
}

// Statistics sum up a history. As in chronyc, an offset is positive if the clock is ahead of the source.
type Statistics struct {
	Samples int
	// Age is that of the last sample, Interval the time from the one before it, and Span from the first.
	Age, Interval, Span time.Duration
	// Measured is the last sample's offset, good to Error. Adjusted allows for what has since been done to the clock.
	Measured, Adjusted, Error time.Duration
	// RMSOffset is of the offsets as they were measured.
	RMSOffset time.Duration

	// A least-squares line through the adjusted offsets stands at Offset now, good to OffsetError, and rises at Frequency, good to Skew.
	Offset, OffsetError time.Duration
	Frequency, Skew     timebase.PPB
	// Deviation is the scatter about that line, and Runs counts the stretches that stay on one side of it.
	Deviation time.Duration
	Runs      int
}

// Statistics compares the samples with the clock.
func (h *History) Statistics(clock Clock) Statistics {
	last, ok := h.Last()
	if !ok {
		return Statistics{Skew: worstRate}
	}
	s := Statistics{
		Samples: len(h.samples), Age: clock.Now.Sub(last.At), Span: last.At.Sub(h.samples[0].At),
		Measured: last.Offset, Adjusted: clock.ahead(last), Error: last.Error, Skew: worstRate,
	}
	// The points are in seconds and nanoseconds from the last, so that a clock that is years out loses no digits.
	points, squares := make([]point, s.Samples), 0.0
	for i, sample := range h.samples {
		points[i] = point{sample.At.Sub(last.At).Seconds(), float64(clock.ahead(sample) - s.Adjusted)}
		squares += float64(sample.Offset) * float64(sample.Offset)
	}
	s.RMSOffset, s.Offset = time.Duration(math.Round(math.Sqrt(squares/float64(s.Samples)))), s.Adjusted
	if s.Samples > 1 {
		s.Interval = last.At.Sub(h.samples[s.Samples-2].At)
	}
	if s.Samples > 2 && s.Span > 0 {
		// Three standard errors: chronyd's skew is a 99.9% interval, which is about that for a full history.
		const standardErrors = 3
		l := fit(points)
		s.Offset += time.Duration(l.intercept + l.slope*s.Age.Seconds())
		s.Frequency, s.Skew = timebase.PPB(l.slope), timebase.PPB(standardErrors*l.slopeError)
		s.Deviation, s.Runs = time.Duration(l.deviation), l.runs
	}
	s.OffsetError = s.Error + s.Deviation + time.Duration(s.Skew.Over(s.Age))
	return s
}

type point struct{ x, y float64 }

type line struct {
	intercept, slope, slopeError, deviation float64
	runs                                    int
}

// fit needs three points, not all at one x.
func fit(points []point) (l line) {
	n := float64(len(points))
	var mean point
	for _, p := range points {
		mean = point{mean.x + p.x/n, mean.y + p.y/n}
	}
	var xx, xy, squares float64
	for _, p := range points {
		xx += (p.x - mean.x) * (p.x - mean.x)
		xy += (p.x - mean.x) * (p.y - mean.y)
	}
	l.slope = xy / xx
	l.intercept = mean.y - l.slope*mean.x
	above := false
	for i, p := range points {
		residual := p.y - l.intercept - l.slope*p.x
		if i == 0 || above != (residual > 0) {
			l.runs++
		}
		above, squares = residual > 0, squares+residual*residual
	}
	l.deviation = math.Sqrt(squares / (n - 2))
	l.slopeError = l.deviation / math.Sqrt(xx)
	return l
}
