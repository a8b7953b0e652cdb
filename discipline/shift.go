package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// shift remembers a jump of the pulses that is too small for an alarm. The servo
// follows it, since a change of interrupt latency looks the same. Either the old
// or the new phase may be the true one, so the bound covers both for a time.
type shift struct {
	// streak counts the latest pulses that all lay outside the bound, at about offset.
	streak int
	offset time.Duration
	// total is the sum of the shifts, which lapses at until.
	total time.Duration
	until timebase.Instant
}

func (s *shift) observe(now timebase.Instant, offset, bound, lasts time.Duration) {
	const pulses, smallest = 3, 10 * time.Microsecond
	switch {
	case offset.Abs() < max(bound, smallest) && s.streak < pulses:
		s.streak = 0
	case s.streak > 0 && (offset-s.offset).Abs() < s.offset.Abs()/4:
		s.streak++
	case s.streak >= pulses && offset.Abs() < s.offset.Abs()/4:
		// Back at the clock's phase: either a burst of late stamps is over, or the servo has moved.
		s.streak = 0
	default:
		s.streak, s.offset = 1, offset
	}
	if s.streak == pulses {
		s.total, s.until = s.allowance(now)+s.offset.Abs(), now.Add(lasts)
	}
}

func (s *shift) allowance(now timebase.Instant) time.Duration {
	if now >= s.until {
		return 0
	}
	return s.total
}
