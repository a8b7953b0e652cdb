package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/card"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// CardSnapshot returns the map from the card's clock to UTC: its instants are the card's readings.
// It holds only while Snapshot is synchronised. then is the host's oscillator at about its Origin.
func (c *Clock) CardSnapshot() (s Snapshot, then timebase.Instant) {
	return c.card.snapshot, c.decidedAt
}

// carried returns an account's time and bound at an instant near the last decision.
func (c *Clock) carried(a *account.Account, at timebase.Instant) (calendar.Time, time.Duration) {
	since := at.Sub(c.decidedAt)
	return a.Time.Carry(since, a.Rate), a.Bound.Total() + time.Duration(a.Growth.Over(since.Abs()))
}

// mapCard publishes the card's own pulses while they come, and otherwise the narrower track.
func (c *Clock) mapCard() {
	k, out := &c.card, &c.card.snapshot
	if k.served, out.Bound, out.Growth = nil, unknownBound, 0; out.State != Acquiring {
		out.State = Unsynchronised
	}
	origin, known := k.crossing.About(c.now)
	if !known || !c.snapshot.State.Synced() {
		return
	}
	var best account.Account
	for _, track := range [...]*card.Track{&k.pulses, &k.borrowed} {
		if a, ok := c.cardAccount(track, origin); ok && (k.served == nil || !best.Live && a.Bound.Total() < best.Bound.Total()) {
			k.served, best = track, a
		}
	}
	if k.served == nil {
		return
	}
	// The leap, the smear and any doubt about them are the host's.
	*out = c.snapshot
	out.Origin, out.Time, out.Rate, out.Slew, out.SlewFor = timebase.Instant(origin), c.calendar.Unleaped(best.Time), best.Rate, 0, 0
	out.Bound, out.Growth, out.Jitter, out.MaxError = best.Bound.Total(), best.Growth, best.Jitter, time.Duration(c.cfg.Clock.MaxError)
	out.Expires = out.Origin.Add(lifetime(out.MaxError-out.Bound, out.Growth))
	if out.State = Holdover; best.Live {
		out.State = Locked
	}
	if k.served == &k.pulses {
		out.Reference, out.Upstream, out.MessagesOnly = c.calendar.UTC(k.pulses.Last().Time), Upstream{}, false
	}
}

// cardAccount returns what a track says when the card reads t, if that may be served. A track has
// no standing of its own: it has that of the account that it followed, and covers the same rivals.
func (c *Clock) cardAccount(track *card.Track, t timebase.CardTime) (account.Account, bool) {
	a, ok := track.Account(c.now, t)
	followed := c.account(a.ID)
	if !ok || followed == nil || !c.choice.Verdict(a.ID).Stands() {
		return a, false
	}
	r, _ := c.card.crossing.Cross(t)
	if hosts, bound := c.carried(followed, r.At); hosts.Sub(a.Time).Abs() > bound+r.Error+a.Bound.Total() {
		return a, false
	}
	if track == &c.card.borrowed {
		a.Live = a.Live && followed.Live
	}
	if c.choice.Bound.Rivals > 0 {
		// From the track to its account, from there to the chosen one, and on to the furthest rival.
		a.Bound.Rivals = followed.Bound.Total() + followed.Time.Sub(c.account(c.lead).Time).Abs() + c.choice.Bound.Total()
		a.Growth += followed.Growth + c.snapshot.Growth
	}
	return a, a.Bound.Total() < time.Duration(c.cfg.Clock.MaxError)
}
