package gnss

import (
	"cmp"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Named is the account of the receiver's pulse under the second that the peers give it.
var Named = account.ID{Origin: account.Peers, Serial: 1}

// naming is how the peers' second differs from that of the hypothesis of.
type naming struct {
	of    account.ID
	shift time.Duration
	since timebase.Instant
	// time is what that made of the instant at.
	time calendar.Time
	at   timebase.Instant
}

// Name lets the peers name the pulse's second. peers is what most of them say, or nil.
func (s *Source) Name(peers *account.Account) {
	h, n := s.current, &s.naming
	// A pulse that moved with the messages is as suspect as they are. The one that was named then coasts.
	if !s.pulseAlone && (h == nil || h.isRough() || h.moved || h.disowned > account.LacksCount) {
		h = s.named()
	}
	if h == nil || h.isRough() {
		*n = naming{}
		return
	}
	t := h.read(s.now)
	var shift time.Duration
	names := peers != nil && peers.Live && (!h.maybeOscillator || peers.Measured >= h.since)
	if names {
		shift = peers.Time.Sub(t).Round(time.Second)
		names = calendar.Fraction(peers.Time.Sub(t)).Abs()+peers.Bound.Total() < time.Second/2
	}
	if s.pulseAlone {
		if names {
			s.label(shift)
		}
		return
	}
	if !names && n.since != 0 {
		// The pulse keeps its name while the peers are silent, whatever the messages do.
		shift, names = n.time.Add(s.now.Sub(n.at)).Sub(t).Round(time.Second), true
	}
	if !names || shift == 0 && h.standing > account.Unproven {
		*n = naming{}
		return
	}
	*n = naming{of: h.id, shift: shift, since: cmp.Or(n.since, s.now), time: t.Add(shift), at: s.now}
}

// Unname gives the pulse back the second that the messages name.
func (s *Source) Unname() { s.naming = naming{} }

// named returns the hypothesis whose pulse the peers name, or nil.
func (s *Source) named() *hypothesis {
	if i := slices.IndexFunc(s.hypotheses, func(h *hypothesis) bool { return h.id == s.naming.of }); i >= 0 {
		return s.hypotheses[i]
	}
	return nil
}

func (s *Source) appendNamed(accounts []account.Account) []account.Account {
	if s.naming.since == 0 {
		return accounts
	}
	a := s.account(s.named())
	a.ID, a.Time, a.Since, a.Steers, a.Evidence = Named, a.Time.Add(s.naming.shift), s.naming.since, true, account.Evidence{MaybeTrailing: a.MaybeTrailing, Width: a.Width}
	return append(accounts, a)
}

// label gives a pulse without messages its second. The user vouches for the pulse.
func (s *Source) label(shift time.Duration) {
	h := s.current
	if shift != 0 && h.vouched {
		// What was known of the old second says nothing for the new.
		renamed := *h
		renamed.evidence = evidence{}
		s.add(&renamed)
		s.drop(func(other *hypothesis) bool { return other == h })
	}
	s.current.unlabelled, s.current.vouched = false, true
	if shift != 0 {
		s.current.shift(shift)
		s.renumber()
	}
}

// followPulses does each second what messages otherwise do: it vouches for the pulses, and finds them afresh.
func (s *Source) followPulses() {
	h := s.current
	if h != nil {
		s.vouch(h.read(s.now).Add(-h.gate(s.now)).Floor(), false)
		if s.now.Sub(h.fine.lastUsed) < idleAfter {
			h.tell(s.now)
			return
		}
	}
	var train []*edge
	if train, s.obstacle = s.edges.train(s.now, s.pairsNeeded()); train == nil {
		return
	}
	newest := s.calendar.FromUTC(s.Floor, false).Add(time.Duration(s.now)).Round()
	if primary := s.primary(); primary != nil {
		newest = primary.read(train[0].At).Round()
	}
	var found candidate
	for _, e := range slices.Backward(train) {
		found = append(found, pair{e.At, newest - calendar.Time(secondsBetween(e, train[0]))*calendar.Second, e})
	}
	if found = s.sinceMove(found); found != nil && (h == nil || s.moved(h, found)) {
		unlabelled := s.primary() == nil || s.primary().unlabelled
		s.follow(found, false)
		s.current.unlabelled = unlabelled
	}
}
