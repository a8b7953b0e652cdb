package ntpserve

import (
	"math"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
)

// localStratum is ntp.local_stratum while the time is served at it, and otherwise 0.
func (s *Server) localStratum() int {
	if len(s.workers) == 0 || s.options.Clock.Load().Served(hostclock.Now()).Synced {
		return 0
	}
	return s.rules.Load().LocalStratum
}

// serveLocally passes off a moment that is not synchronised as one that is, if ntp.local_stratum asks for that.
func (w *worker) serveLocally(now *moment) {
	stratum := w.server.rules.Load().LocalStratum
	if stratum == 0 {
		return
	}
	clock := &w.island
	if *clock = *now.snapshot; clock.State == discipline.Acquiring && !clock.Rough {
		// The system clock is then the best there is, and the operator can set it.
		host := hostclock.Read()
		*clock = discipline.Snapshot{Origin: host.At, Time: host.System}
	}
	// Clients refuse a server whose dispersion is wide, or whose reference time is old.
	clock.State, clock.Expires, clock.Reference = discipline.Holdover, math.MaxInt64, math.MaxInt64
	clock.Bound, clock.Growth, clock.MaxError, clock.DoubtFrom = 0, 0, 0, 0
	clock.Upstream = discipline.Upstream{Stratum: max(stratum-1, 1), ReferenceID: discipline.LocalReferenceID}
	*now = momentAt(clock, now.at)
	now.local = true
}
