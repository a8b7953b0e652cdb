// Package peers turns other servers' replies into accounts of the time: one for each
// that may vote, and one for what most of them say, which can be followed.
package peers

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Consensus is the account of what most of the peers say.
var Consensus = account.ID{Origin: account.Peers}

// Source holds config.PoolMembers slots for each configured server; only a pool uses more than the first.
type Source struct {
	calendar *calendar.Calendar
	follows  bool
	wander   timebase.PPB
	maxError time.Duration

	servers []string
	slots   []peer
	// pulses is what the receiver has shown of the oscillator.
	pulses    account.Oscillator
	rate      rateRange
	consensus consensus
}

// New returns a source that has heard nothing.
func New(cfg config.Config, k *calendar.Calendar, wander timebase.PPB) *Source {
	s := &Source{calendar: k, wander: wander, maxError: time.Duration(cfg.Clock.MaxError), pulses: account.Oscillator{Error: account.WorstRate}}
	s.Relist(0, cfg.Peers)
	s.rate.forget()
	return s
}

// Relist replaces the servers. The votes of those that go end at once. What they agreed on
// coasts until the new ones answer, as if they had fallen silent, unless there are none.
func (s *Source) Relist(now timebase.Instant, section config.Peers) {
	slots, upstream := make([]peer, len(section.Servers)*config.PoolMembers), NoSlot
	for slot := range slots {
		index, member := slot/config.PoolMembers, slot%config.PoolMembers
		slots[slot].listed = now
		if was := slices.Index(s.servers, section.Servers[index]); was >= 0 && !slices.Contains(section.Servers[:index], section.Servers[index]) {
			if slots[slot] = s.slots[Slot(was, member)]; s.consensus.slot == Slot(was, member) {
				upstream = slot
			}
		}
		slots[slot].memory = 3*section.Interval(index) + 5*time.Second
	}
	if len(slots) == 0 {
		s.consensus = consensus{}
	}
	s.servers, s.follows, s.slots, s.consensus.slot = section.Servers, section.Follow, slots, upstream
}

// NoSlot is that of a server which is no longer listed.
const NoSlot = -1

// Slot numbers a server's member. It is the Serial of that peer's account.
func Slot(index, member int) int { return index*config.PoolMembers + member }

// Lose says that the oscillator stood still, so that all replies are worthless.
func (s *Source) Lose() {
	for i := range s.slots {
		s.slots[i].recent = nil
	}
	s.rate.forget()
	s.consensus = consensus{}
}

// SetOscillator passes on what the receiver has shown.
func (s *Source) SetOscillator(o account.Oscillator) { s.pulses = o }

// oscillator is the rate at which samples are carried forward.
func (s *Source) oscillator() account.Oscillator {
	own := s.rate.around(s.consensus.estimate.rate)
	if s.pulses.Error < own.Error {
		return s.pulses
	}
	return own
}

// Hear takes one reply of a round. EndRound must follow.
func (s *Source) Hear(now timebase.Instant, slot int, r Reply) {
	t := s.calendar.FromUTC(r.UTC, false)
	e, past, near := s.calendar.LeapNear(t)
	if near && past.Abs() < 2*time.Second {
		// An inserted second looks like the one before it.
		return
	}
	for i := range s.slots {
		// An address that has passed from one entry to another still has one vote.
		if i != slot && r.Address != "" && s.slots[i].last.Address == r.Address {
			s.slots[i].recent = nil
		}
	}
	p := &s.slots[slot]
	p.add(r, sample{now, t, r.Error}, s.oscillator())
	if near {
		s.watchSmear(p, e, past)
	}
}

// Fitness says whether a peer may vote.
type Fitness uint8

// Only Fit peers can be against an account.
const (
	Silent Fitness = iota
	FollowsUs
	Vague
	Unsynchronised
	Fit
)

// Describe returns a peer's account, and whether it counts.
func (s *Source) Describe(now timebase.Instant, slot int) (account.Account, Fitness) {
	// A vote that the worst crystal could wear down would let a wrong time in. One that is too firm only costs a wait.
	const usualRate timebase.PPB = 100_000
	rate := s.oscillator()
	rate.Error = min(rate.Error, usualRate)
	return s.describe(now, slot, rate)
}

func (s *Source) describe(now timebase.Instant, slot int, rate account.Oscillator) (account.Account, Fitness) {
	p := &s.slots[slot]
	if !p.reachable(now) {
		return account.Account{}, Silent
	}
	best, stated := p.best(now, rate)
	a := account.Account{
		ID: account.ID{Origin: account.Peer, Serial: slot}, Kind: account.Replies, Time: best.time, Rate: rate.Rate,
		Bound: account.Bound{Stated: stated, Estimate: best.err - stated}, Measured: p.newest().at, Live: true,
	}
	_, _, a.MaySmear = s.calendar.LeapNear(best.time)
	switch {
	case p.last.FollowsUs:
		return a, FollowsUs
	case stated >= unfitError:
		return a, Vague
	case p.last.Unsynchronised:
		return a, Unsynchronised
	}
	a.Vouched = true
	return a, Fit
}

// Last returns a peer's last reply.
func (s *Source) Last(slot int) Reply { return s.slots[slot].last }

// Due reports whether a peer has been listed for long enough to have answered.
func (s *Source) Due(now timebase.Instant, slot int) bool {
	return now.Sub(s.slots[slot].listed) > s.slots[slot].memory
}

// AppendWitnesses adds an account for each peer that has a say.
func (s *Source) AppendWitnesses(accounts []account.Account, now timebase.Instant) []account.Account {
	for slot := range s.slots {
		if a, fitness := s.Describe(now, slot); fitness >= Unsynchronised {
			accounts = append(accounts, a)
		}
	}
	return accounts
}
