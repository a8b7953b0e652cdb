package peers

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// highestStratum is the last that can be followed: 16 means unsynchronised.
const highestStratum = 14

// consensus is what most of the fit peers last agreed on.
type consensus struct {
	// anchor is the sharpest of them, as of its round; zero if there has been none. slot is that peer.
	anchor sample
	slot   int
	reply  Reply
	// since is when the time last changed at a stroke.
	since    timebase.Instant
	estimate kalman
	jitter   time.Duration
	// beforeSmear is the last anchor from before a leap's smear could begin.
	beforeSmear sample
	rateThen    account.Oscillator
}

type candidate struct {
	sample
	slot int
}

// EndRound finds what most of the peers say now.
func (s *Source) EndRound(now timebase.Instant) {
	agreeing := slices.DeleteFunc(s.truechimers(now), func(c candidate) bool { return s.slots[c.slot].last.Stratum > highestStratum })
	replies := 0
	for i := range agreeing {
		c := &agreeing[i]
		replies += len(s.slots[c.slot].recent)
		c.err += s.smearAllowance(&s.slots[c.slot], c.time)
	}
	// One reply may be a stray.
	if replies < 2 {
		return
	}
	c := &s.consensus
	// The peer that is followed is not left for one that is barely sharper.
	width := func(k candidate) time.Duration {
		if k.slot == c.slot {
			return k.err * 4 / 5
		}
		return k.err
	}
	best := slices.MinFunc(agreeing, func(a, b candidate) int { return int(min(max(width(a)-width(b), -1), 1)) })
	best.err = s.withoutTrust(best, agreeing)
	if c.anchor.time == 0 || !c.anchor.carried(now, s.oscillator()).overlaps(best.sample) {
		s.restart(now, best)
	}
	for _, k := range agreeing {
		if p := &s.slots[k.slot]; p.newest().at == now {
			c.estimate.update(p.newest().sample, p.scatter()+s.smearAllowance(p, k.time))
			c.jitter += (p.newest().time.Sub(c.estimate.time).Abs() - c.jitter) / 4
		}
	}
	s.rate.add(best.sample, s.wander)
	c.anchor, c.slot, c.reply = best.sample, best.slot, s.slots[best.slot].last
	if _, _, near := s.calendar.LeapNear(best.time); !near {
		c.beforeSmear, c.rateThen = best.sample, s.oscillator()
	}
	s.hearLeap(agreeing)
}

// restart starts from a peer's earlier replies, which agree with each other.
func (s *Source) restart(now timebase.Instant, best candidate) {
	c, p, guess := &s.consensus, &s.slots[best.slot], s.oscillator().Rate
	*c = consensus{since: now}
	s.rate.forget()
	c.estimate.restart(p.recent[0].sample, guess)
	for _, f := range p.recent {
		if f.at < now {
			c.estimate.update(f.sample, p.scatter()+f.err-min(f.err, best.err))
			f.err += s.smearAllowance(p, f.time)
			s.rate.add(f.sample, s.wander)
		}
	}
}

// truechimers returns the fit peers that are in every largest group with a time in common, if that is most of them.
func (s *Source) truechimers(now timebase.Instant) []candidate {
	var fit []candidate
	for slot := range s.slots {
		if a, fitness := s.describe(now, slot, s.oscillator()); fitness == Fit {
			fit = append(fit, candidate{sample{now, a.Time, a.Bound.Total()}, slot})
		}
	}
	var common []candidate
	largest := len(fit)/2 + 1
	found := false
	for _, edge := range fit {
		// Intervals that share a point share the start of one of them.
		point := edge.time.Add(-edge.err - slack/2)
		misses := func(c candidate) bool { return c.time.Sub(point).Abs() > c.err+slack/2 }
		switch group := slices.DeleteFunc(slices.Clone(fit), misses); {
		case len(group) > largest || len(group) == largest && !found:
			common, largest, found = group, len(group), true
		case len(group) == largest:
			common = slices.DeleteFunc(common, misses)
		}
	}
	// Bounds can touch while the times are far apart.
	return slices.DeleteFunc(slices.Clone(common), func(c candidate) bool {
		excludedBy := 0
		for _, other := range common {
			if c.time.Sub(other.time).Abs() > other.err+slack {
				excludedBy++
			}
		}
		return 2*excludedBy > len(common)
	})
}

// withoutTrust returns the error of best's time by the next sharpest peer, so that one which
// misstates its own cannot break the bound. That takes three peers, and room in clock.max_error.
func (s *Source) withoutTrust(best candidate, agreeing []candidate) time.Duration {
	reach := s.maxError / 2
	for _, other := range agreeing {
		if other.slot != best.slot {
			reach = min(reach, other.time.Sub(best.time).Abs()+other.err)
		}
	}
	if len(agreeing) < 3 || reach == s.maxError/2 {
		return best.err
	}
	return max(best.err, reach)
}

// hearLeap passes on a warning that most of the peers give. A lack of warnings says nothing: they may smear.
func (s *Source) hearLeap(agreeing []candidate) {
	for warning, change := range map[leap.Indicator]int{leap.Insert: +1, leap.Delete: -1} {
		warned := 0
		for _, c := range agreeing {
			if s.slots[c.slot].last.Leap == warning {
				warned++
			}
		}
		utc := s.calendar.UTC(s.consensus.anchor.time)
		// Warnings linger after a leap, and some servers give them a month ahead.
		if end, _ := s.calendar.Schedule.MonthEnd(utc); s.follows && 2*warned > len(agreeing) && end.Sub(utc) <= 24*time.Hour {
			s.calendar.Schedule.Hear(utc, report.Leap{Change: change, Until: end.Sub(utc)})
		}
	}
}

// Agreed returns the account of what most of the peers say. When they fall silent it coasts, until it is too vague to serve.
func (s *Source) Agreed(now timebase.Instant) (a account.Account, ok bool) {
	c := &s.consensus
	if c.anchor.time == 0 {
		return a, false
	}
	rate := s.oscillator()
	anchor := c.anchor.carried(now, rate)
	off := min(max(c.estimate.time.Carry(now.Sub(c.estimate.at), rate.Rate).Sub(anchor.time), -anchor.err), anchor.err)
	a = account.Account{
		ID: Consensus, Kind: account.Replies, Time: anchor.time.Add(off), Rate: rate.Rate, Growth: rate.Error, Jitter: c.jitter,
		Bound: account.Bound{Stated: c.anchor.err, Estimate: anchor.err - c.anchor.err + off.Abs()},
		Since: c.since, Measured: c.anchor.at, Steers: s.follows, Evidence: account.Evidence{Vouched: true},
	}
	a.Live = c.slot != NoSlot && now.Sub(c.anchor.at) < s.slots[c.slot].memory && s.slots[c.slot].reachable(now)
	return a, a.Live || a.Bound.Total() < 2*s.maxError
}

// Upstream returns the peer that the consensus rests on, or NoSlot, and its reply.
func (s *Source) Upstream() (slot int, r Reply) { return s.consensus.slot, s.consensus.reply }
