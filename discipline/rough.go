package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Without a pulse, the clock follows the promptest recent message. That message
// was late by an unknown 0 to 1 s.
const (
	roughDelay = 250 * time.Millisecond
	roughBound = 800 * time.Millisecond
	// roughLimit ends holdover, after nearly three hours.
	roughLimit = roughBound + time.Second
	// Messages cannot measure frequency, so holdover allows for a crystal's whole tolerance.
	roughGrowth timebase.PPB = 100_000
	// roughDecay forgets an old prompt message faster than a crystal can drift.
	roughDecay timebase.PPB = 250_000
)

// measureRoughly takes a message that arrived at the given time, less roughDelay.
func (c *Clock) measureRoughly(at timebase.Instant, t continuous) {
	k := &c.track
	phase := k.phase(at, t)
	if k.lastSecond != 0 {
		phase = max(phase, k.Phase-roughDecay.Over(at.Sub(k.Followed)))
	}
	k.Phase, k.Followed, k.lastUsed, k.lastSecond = phase, at, c.now, t
	c.endChallenge()
	c.estimate()
}

func (c *Clock) estimateRoughly() {
	k := &c.track
	k.Growth = roughGrowth
	k.Bound = float64(roughBound) + roughGrowth.Over(c.now.Sub(k.Followed))
}

// judgeRoughly compares a message with the clock, whose own error is most of a second.
func (c *Clock) judgeRoughly(m message) Verdict {
	slack := time.Second/2 + min(c.track.bound(c.now)-roughBound, 200*time.Millisecond)
	run := &c.messages.run
	switch behind := c.track.read(m.arrived).sub(m.time) - roughDelay; {
	case behind.Abs() <= slack:
		return Used
	case behind < 0 && behind > -time.Second && run.wholeSinceAgreed:
		// No second was skipped, so it is the delay that has shrunk.
		return Used
	case behind < 0:
		return tooEarly
	case run.agreed() && behind < longestBacklog:
		return backlogged
	default:
		return tooLate
	}
}

// pairRoughly finds a few seconds of messages that follow one from another.
func (c *Clock) pairRoughly() (candidate, obstacle) {
	recent := c.messages.recent
	last := recent[len(recent)-1]
	for first := len(recent) - 1; first > 0 && recent[first].steady; first-- {
		earliest := recent[first-1]
		if last.time.sub(earliest.time) < (cleanPairs-1)*time.Second || last.arrived.Sub(earliest.arrived) < 2*time.Second {
			continue
		}
		var found candidate
		for _, m := range recent[first-1:] {
			found = append(found, pair{at: m.due, second: m.time + continuous(roughDelay)})
		}
		return found, none
	}
	return nil, tooFewPairs
}
