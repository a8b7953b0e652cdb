package discipline

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// continuous is nanoseconds on a scale that runs through leap seconds: UTC plus
// the leaps since the clock was set. Its whole seconds are UTC's.
type continuous int64

const second = continuous(time.Second)

func (t continuous) sub(earlier continuous) time.Duration { return time.Duration(t - earlier) }
func (t continuous) floor() continuous                    { return t - t%second }
func (t continuous) round() continuous                    { return (t + second/2).floor() }

// track is the best estimate of the time. Unlike the output, it may jump.
type track struct {
	// base is taken off every phase, so that a float64 keeps fractions of a nanosecond.
	base continuous
	servo.Estimate
	// asOf is the instant of Estimate.
	asOf timebase.Instant
	// lastUsed is when a measurement was last believed, and lastSecond the latest that was taken.
	lastUsed   timebase.Instant
	lastSecond continuous
	stamp      Stamp
}

// phase is the servo's measure of a clock that reads t at the instant at.
func (k *track) phase(at timebase.Instant, t continuous) float64 {
	return float64(t - continuous(at) - k.base)
}

func (k *track) read(at timebase.Instant) continuous {
	return k.base + continuous(at) + continuous(math.Round(k.Phase+k.Rate.Over(at.Sub(k.asOf))))
}

func (k *track) bound(at timebase.Instant) time.Duration {
	return time.Duration(math.Ceil(k.Bound + k.Growth.Over(at.Sub(k.asOf).Abs())))
}

// estimate brings the track up to now.
func (c *Clock) estimate() {
	if c.messagesOnly() {
		c.estimateRoughly()
	} else {
		c.track.Estimate = c.servo.Estimate(c.now)
	}
	c.track.asOf = c.now
}
