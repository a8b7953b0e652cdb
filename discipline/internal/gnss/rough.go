package gnss

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Without a pulse, the time is that of the promptest recent message. That
// message was late by 0 to 1 s, and by up to config.LongestTransit more if it crossed a network.
const (
	// assumedDelay stands in for one that was never measured against a pulse.
	assumedDelay = 250 * time.Millisecond
	roughMargin  = 50 * time.Millisecond
	// widestRough leaves out only a delay that moves from one end of its second to the other.
	widestRough = 970 * time.Millisecond
	// roughWander is a crystal's whole tolerance: messages are too coarse to show it move.
	roughWander timebase.PPB = 100_000
	// An old prompt message is forgotten this much faster than the oscillator can drift, or while pulses come.
	roughDecay, decayWithPulses timebase.PPB = 150_000, 2_000_000
)

type roughTrack struct {
	// promptest is what the time would be at the instant at, had the promptest message no delay.
	at        timebase.Instant
	promptest calendar.Time
	rate      account.Oscillator
	delay     time.Duration
	// transit is what a network may add to a message's delay.
	transit time.Duration

	// rise is how much prompter the messages have become since skippedAt, when they
	// skipped a second. That may be a jump ahead which a long delay hid.
	rise      time.Duration
	skippedAt timebase.Instant
}

func (k *roughTrack) read(at timebase.Instant) calendar.Time {
	return k.promptest.Carry(at.Sub(k.at), k.rate.Rate).Add(k.delay)
}

// coasted is what the time since the last message has added to the bound.
func (k *roughTrack) coasted(at timebase.Instant) time.Duration {
	return time.Duration(k.rate.Error.Over(at.Sub(k.at).Abs()))
}

func (k *roughTrack) bound(at timebase.Instant) time.Duration {
	anyDelay := min(max(k.delay, time.Second+k.transit-k.delay)+roughMargin, widestRough+k.transit)
	return max(anyDelay, k.delay+k.rise+roughMargin) + k.coasted(at)
}

// take notes a message that agrees. A rise is covered for jumpWait after the skip before it.
func (k *roughTrack) take(m message, rate account.Oscillator, decay timebase.PPB, jumpWait time.Duration) {
	age := m.arrived.Sub(k.at)
	expected := k.promptest.Carry(age, k.rate.Rate)
	k.promptest = max(m.time, expected.Add(-time.Duration((k.rate.Error + decay).Over(age))))
	if k.skippedAt != 0 {
		k.rise = max(k.rise+k.promptest.Sub(expected), 0)
	}
	if m.arrived.Sub(k.skippedAt) > jumpWait {
		k.rise, k.skippedAt = 0, 0
	}
	k.at, k.rate = m.arrived, rate
}

// skip notes that the messages have passed over a second.
func (k *roughTrack) skip(at timebase.Instant) {
	if k.skippedAt == 0 || k.rise < roughMargin {
		k.skippedAt = at
	}
}

// judge compares a message with the track, whose own error is most of a second. It says
// tooLate for one that is more than half a second behind, however that came.
func (k *roughTrack) judge(m message, noneSkipped bool) Verdict {
	slack := time.Second/2 + min(k.coasted(m.arrived), 200*time.Millisecond)
	switch behind := k.read(m.arrived).Sub(m.time) - k.delay; {
	case behind.Abs() <= slack:
		return Used
	case behind > 0:
		return tooLate
	case noneSkipped && k.rise-behind < time.Second:
		// It is the delay that has shrunk.
		return Used
	default:
		return tooEarly
	}
}

// roughRate is the best that is known of the oscillator, without pulses to keep it up to date.
func (s *Source) roughRate() account.Oscillator {
	if s.pulseRate.Error < roughWander {
		return account.Oscillator{Rate: s.pulseRate.Rate, Error: roughWander}
	}
	return s.drift.rate
}

// startRough starts h's rough track from messages that are due as found says, or from the last one.
func (s *Source) startRough(h *hypothesis, found candidate) {
	if last := s.messages.run.last; found.hasPulses() {
		found = candidate{{at: last.arrived, second: last.time}}
	}
	h.rough = roughTrack{at: found[0].at, promptest: found[0].second, rate: s.roughRate(), delay: assumedDelay}
	if s.remote {
		h.rough.transit = config.LongestTransit
	}
	for _, p := range found[1:] {
		h.rough.take(message{time: p.second, arrived: p.at}, h.rough.rate, roughDecay, 0)
	}
}

// measureRoughly takes a message that agrees with the current hypothesis.
func (s *Source) measureRoughly(m message) {
	h := s.current
	k, jumpWait := &h.rough, time.Duration(s.cfg.Clock.JumpWait)
	if !h.isRough() && m.arrived.Sub(k.at) > window {
		k.at, k.promptest = m.arrived, h.fine.read(m.arrived).Add(-k.delay)
	}
	switch {
	case !h.isRough() && h.fine.lastUsed == s.now:
		k.take(m, s.roughRate(), decayWithPulses, 0)
		k.delay = min(max(h.fine.read(m.arrived).Sub(k.promptest), 0), time.Second)
	case h.isRough() || k.judge(m, s.messages.run.wholeSinceAgreed) == Used:
		if m.time.Add(k.delay).Sub(k.read(m.arrived)) > evenPace {
			// A step is no rate.
			s.drift.interrupt()
		}
		s.drift.add(m)
		k.take(m, s.roughRate(), roughDecay, jumpWait)
	}
}
