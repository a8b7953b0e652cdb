package engine

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// sawtooth keeps the receiver's latest corrections, the newest first: a card may deliver a pulse after the next one's has come.
type sawtooth [16]struct {
	arrived timebase.Instant
	late    float64
}

func (s *sawtooth) note(m *report.Message) {
	// A quantisation error is a fraction of the receiver's clock period.
	const largest = 100
	if m.Sawtooth != nil && math.Abs(m.Sawtooth.Late) <= largest {
		copy(s[1:], s[:])
		s[0].arrived, s[0].late = m.Arrived, m.Sawtooth.Late
	}
}

// of returns how late the receiver said, in the second before it, that a pulse would be; else 0.
func (s *sawtooth) of(pulse timebase.Instant) float64 {
	for _, said := range s {
		if wait := pulse.Sub(said.arrived); wait > 0 && wait < time.Second {
			return said.late
		}
	}
	return 0
}
