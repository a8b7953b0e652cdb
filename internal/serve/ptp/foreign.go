package ptp

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	maxForeignMasters = 16
	// A master counts once two of its Announces have come within qualifyingIntervals (IEEE 1588, 9.3.2.5).
	qualifyingIntervals = 4
	maxStepsRemoved     = 254
	// slowestAnnounce, as a power of two of seconds, limits how long a dead master can keep this one silent.
	slowestAnnounce = 4
)

// compareMasters is negative if a is the better grandmaster (IEEE 1588, 9.3.4).
func compareMasters(a, b *protocol.AnnounceBody) int {
	if a.GrandmasterIdentity == b.GrandmasterIdentity {
		return cmp.Compare(a.StepsRemoved, b.StepsRemoved)
	}
	x, y := a.GrandmasterClockQuality, b.GrandmasterClockQuality
	return cmp.Or(
		cmp.Compare(a.GrandmasterPriority1, b.GrandmasterPriority1),
		cmp.Compare(x.ClockClass, y.ClockClass),
		cmp.Compare(x.ClockAccuracy, y.ClockAccuracy),
		cmp.Compare(x.OffsetScaledLogVariance, y.OffsetScaledLogVariance),
		cmp.Compare(a.GrandmasterPriority2, b.GrandmasterPriority2),
		cmp.Compare(a.GrandmasterIdentity, b.GrandmasterIdentity),
	)
}

// foreignMaster is another port that announces, with its latest Announce.
type foreignMaster struct {
	message
	address netip.Addr
	heard   timebase.Instant
	// interval is ours, or its own if that is longer: giving it up between two of its Announces would make clients flap.
	interval  time.Duration
	qualified bool
}

// foreignMasters keeps the best of the masters heard lately.
type foreignMasters struct {
	interval time.Duration
	// timeout is in intervals.
	timeout int
	masters []foreignMaster
}

func (f *foreignMasters) alive(m *foreignMaster, now timebase.Instant) bool {
	intervals := qualifyingIntervals
	if m.qualified {
		intervals = f.timeout
	}
	return now.Sub(m.heard) < time.Duration(intervals)*m.interval
}

func (f *foreignMasters) hear(m message, from netip.Addr, now timebase.Instant) Drop {
	if m.StepsRemoved > maxStepsRemoved || m.FlagField&protocol.FlagAlternateMaster != 0 {
		return DropUnqualified
	}
	heard := foreignMaster{message: m, address: from, heard: now, interval: f.interval}
	if m.LogMessageInterval != noInterval {
		heard.interval = max(f.interval, time.Duration(math.Ldexp(float64(time.Second), min(int(m.LogMessageInterval), slowestAnnounce))))
	}
	f.masters = slices.DeleteFunc(f.masters, func(old foreignMaster) bool { return !f.alive(&old, now) })
	if i := slices.IndexFunc(f.masters, func(old foreignMaster) bool { return old.SourcePortIdentity == m.SourcePortIdentity }); i >= 0 {
		if f.masters[i].SequenceID == m.SequenceID {
			return DropUnqualified // a copy
		}
		heard.qualified = true
		f.masters[i] = heard
		return kept
	}
	f.masters = append(f.masters, heard)
	if len(f.masters) <= maxForeignMasters {
		return kept
	}
	// The worst makes room, unless it is the best that counts: a crowd heard only once must not push that one out.
	slices.SortStableFunc(f.masters, func(a, b foreignMaster) int { return compareMasters(&a.AnnounceBody, &b.AnnounceBody) })
	best := slices.IndexFunc(f.masters, func(m foreignMaster) bool { return m.qualified })
	worst := maxForeignMasters
	if best == worst {
		worst--
	}
	f.masters = slices.Delete(f.masters, worst, worst+1)
	return kept
}

// betterThan returns the best master that counts, if it beats own.
func (f *foreignMasters) betterThan(own *protocol.AnnounceBody, now timebase.Instant) (best *foreignMaster) {
	for i := range f.masters {
		if m := &f.masters[i]; m.qualified && f.alive(m, now) && compareMasters(&m.AnnounceBody, own) < 0 {
			best, own = m, &m.AnnounceBody
		}
	}
	return best
}
