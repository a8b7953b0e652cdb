package peers

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	// filterLength is that of RFC 5905's clock filter.
	filterLength = 8
	// unfitError is RFC 5905's MAXDIST.
	unfitError = 1500 * time.Millisecond
	// slack covers what a stated error leaves out, when samples are compared.
	slack = 2 * time.Millisecond
)

// Reply is what a peer said.
type Reply struct {
	// UTC is its time at the instant of the input, to within Error, which includes half of Delay.
	UTC          timebase.UnixNano
	Error, Delay time.Duration
	// RootDelay is the round trip from the peer to its reference.
	RootDelay   time.Duration
	Stratum     int
	ReferenceID uint32
	Address     string
	Leap        leap.Indicator

	Unsynchronised, FollowsUs bool
}

// sample says that true time was within err of time at the instant at.
type sample struct {
	at   timebase.Instant
	time calendar.Time
	err  time.Duration
}

// carried returns the sample as of now.
func (s sample) carried(now timebase.Instant, rate account.Oscillator) sample {
	age := now.Sub(s.at)
	return sample{now, s.time.Carry(age, rate.Rate), s.err + time.Duration(rate.Error.Over(age.Abs()))}
}

// overlaps compares samples of one instant.
func (s sample) overlaps(other sample) bool {
	return s.time.Sub(other.time).Abs() <= s.err+other.err+slack
}

// peer is one server's latest replies.
type peer struct {
	// memory lets a reply outlast a few lost ones.
	memory time.Duration
	listed timebase.Instant
	last   Reply
	// recent has the latest replies that agree with each other, the oldest first.
	recent []filtered
	// steady is the leap that the peer is known not to smear.
	steady leap.Event
}

type filtered struct {
	sample
	// path is the part of err that queues on the path add to.
	path time.Duration
}

func (p *peer) add(r Reply, s sample, rate account.Oscillator) {
	if r.Unsynchronised != p.last.Unsynchronised || r.FollowsUs != p.last.FollowsUs || r.Address != p.last.Address {
		p.recent = p.recent[:0]
	}
	p.recent = slices.DeleteFunc(p.recent, func(old filtered) bool { return !old.carried(s.at, rate).overlaps(s) })
	if len(p.recent) == filterLength {
		p.recent = slices.Delete(p.recent, 0, 1)
	}
	path := r.Error
	if r.Delay > 0 {
		path = r.Delay / 2
	}
	p.last, p.recent = r, append(p.recent, filtered{s, path})
}

func (p *peer) newest() filtered { return p.recent[len(p.recent)-1] }

func (p *peer) reachable(now timebase.Instant) bool {
	return len(p.recent) > 0 && now.Sub(p.newest().at) < p.memory
}

// best returns the reply that is narrowest now, which is a recent one with a short round trip.
func (p *peer) best(now timebase.Instant, rate account.Oscillator) (best sample, stated time.Duration) {
	for i, f := range p.recent {
		if s := f.carried(now, rate); i == 0 || s.err <= best.err {
			best, stated = s, f.err
		}
	}
	return best, stated
}

// scatter is how far the newest reply is likely to be off: by all that it waited in queues, and a share of the rest.
func (p *peer) scatter() time.Duration {
	shortest := p.newest()
	for _, f := range p.recent {
		if f.path < shortest.path {
			shortest = f
		}
	}
	return p.newest().path - shortest.path + max(shortest.err/8, 20*time.Microsecond)
}
