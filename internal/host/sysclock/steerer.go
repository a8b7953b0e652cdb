// Package sysclock steers the system clock onto the disciplined one, and tells
// the kernel how good it is and when a leap second is due.
package sysclock

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
)

// contestedFor is how long another program's adjustment is warned of.
const contestedFor = 10 * time.Minute

// Clock returns the latest snapshot, or nil. The oscillator does not count a sleep of the machine, so
// a snapshot from before one would set the system clock back: Clock must not return it as synchronised.
type Clock func() *discipline.Snapshot

// Steerer owns the system clock.
type Steerer struct {
	loop loop

	mu       sync.Mutex
	warnings []health.Warning
}

// New returns a steerer that has touched nothing yet.
func New(log *slog.Logger) *Steerer { return &Steerer{loop: loop{kernel: linux{}, log: log}} }

// Run follows clock until ctx ends. Until the clock is first synchronised, it only sets a system
// clock that is far out to the rough time. Then it steps once, and from then on slews.
// It steps again only when the
// clock itself has stepped, or the system clock was moved far by someone else.
// Without synchronisation, and at the end, it leaves the system clock at its best
// frequency and marked unsynchronised.
func (s *Steerer) Run(ctx context.Context, clock Clock) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	permitted := s.loop.kernel.permitted()
	for {
		err := s.loop.turn(clock)
		s.publish(permitted, err)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			if failed := s.loop.release(clock()); failed != nil && err == nil {
				s.loop.log.Warn("could not release the system clock", "error", failed)
			}
			return
		}
	}
}

func (s *Steerer) publish(permitted bool, err error) {
	var warnings []health.Warning
	switch l := &s.loop; {
	case !permitted:
		warnings = append(warnings, health.Warnf(health.ClockDenied, "the system clock is not steered: this process lacks CAP_SYS_TIME"))
	case err != nil:
		warnings = append(warnings, health.Warnf(health.ClockDenied, "the system clock is not steered: clock_adjtime: %v", err))
	case l.meddling != "" && l.kernel.read().At.Sub(l.meddledAt) < contestedFor:
		warnings = append(warnings, health.Warnf(health.ClockContested, "another program has %s", l.meddling))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warnings = warnings
}

// HasSet reports whether the system clock has its time from this steerer. It may be called from any goroutine.
func (s *Steerer) HasSet() bool { return s.loop.hasSet.Load() }

// Warnings may be called from any goroutine.
func (s *Steerer) Warnings() []health.Warning {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.warnings)
}
