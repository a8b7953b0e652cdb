package discipline

import (
	"cmp"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/card"
	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// oldestCardEdge is far beyond the quarter of a second for which a driver may hold one.
	oldestCardEdge = 3 * time.Second
	// widestCrossing still leaves no doubt which second, and which edge of a usual pulse, a stamp belongs to.
	widestCrossing = 10 * time.Millisecond
	// cardSpacing is the least time between two samples of a track.
	cardSpacing = 900 * time.Millisecond
	// smallestCardShift is clear of a receiver's sawtooth, and within the default allowance.
	smallestCardShift = 150 * time.Nanosecond
	// measuredLately allows for a pulse that waits a second for its message.
	measuredLately = 2500 * time.Millisecond
	// wrongEdgeAfter pulses off the second, while the host's own are on it, are no jump of the receiver.
	wrongEdgeAfter = 5
)

// The verdicts on a card's edges, beside those of gnss.Judge. docs/inputs.md explains each.
const (
	cardRepeated  Verdict = "repeated"
	cardStale     Verdict = "stale"
	cardUncrossed Verdict = "uncrossed"
	cardTrailing  Verdict = "trailing"
	cardStray     Verdict = "stray"
	cardUnclear   Verdict = "unclear_edge"
	cardExtra     Verdict = "extra"
	cardOutlier   Verdict = "outlier"
	cardOffTime   Verdict = "off_time"
)

// CardReading says that a network card's clock read Card at some instant from Earliest to Latest.
type CardReading struct {
	Card     timebase.CardTime `json:"card_ns"`
	Earliest timebase.Instant  `json:"earliest"`
	Latest   timebase.Instant  `json:"latest"`
}

// cardState is all that is known of the card's clock.
type cardState struct {
	crossing card.Crossing
	edges    card.Edges
	// pulses follows the card's own stamps of the pulse. borrowed follows the host's clock, through the readings.
	pulses, borrowed card.Track
	// waiting has the pulses that no message has vouched for yet.
	waiting []cardPulse
	// lastEdge is the latest stamp that was neither stale nor repeated, and repeat the latest of all.
	lastEdge, repeat timebase.CardTime

	// offTime counts the pulses in a row that the host's own have shown to be off the second.
	offTime int
	// drives says that the host's last pulse was the card's.
	drives bool

	snapshot Snapshot
	// served is the track behind snapshot, or nil.
	served *card.Track

	tally   Tally
	bracket time.Duration
	steps   uint64
	step    time.Duration
	// When it was last read, stepped, and gave an edge that was leading or unclear.
	readAt, steppedAt, leadingAt, unclearAt timebase.Instant
}

type cardPulse struct {
	card.Reading
	late float64
}

// newCardState takes the settings of the host's servo. Gains that the user has fixed are for its jitter, not the card's.
func newCardState(cfg config.Config, host servo.Settings) cardState {
	settings := servo.Settings{MaxWander: cmp.Or(timebase.PPB(cfg.PHC.MaxWanderPPM*1000), host.MaxWander), MaxDrift: cfg.PHC.MaxDrift, JumpLife: host.JumpLife}
	fine := settings
	fine.SmallestShift = smallestCardShift
	k := cardState{
		// A tight figure from the user must not make a change of temperature pass for a step.
		crossing: card.Crossing{Wander: 2 * max(host.MaxWander, settings.MaxWander, servo.DefaultMaxWander)},
		edges:    card.Edges{Width: time.Duration(cfg.Receiver.PulseWidth)},
		pulses:   card.NewTrack(fine), borrowed: card.NewTrack(settings),
		snapshot: Snapshot{State: Acquiring, Bound: unknownBound}, tally: Tally{},
		readAt: account.Never, steppedAt: account.Never, leadingAt: account.Never, unclearAt: account.Never,
	}
	for _, v := range []Verdict{Used, cardRepeated, cardStale, cardUncrossed, cardTrailing, cardStray, cardUnclear, cardExtra, cardOutlier} {
		k.tally[v] = 0
	}
	for _, v := range gnss.Judgements {
		k.tally[Verdict(v)] = 0
	}
	return k
}

// forget starts afresh, for a card whose time no longer runs on from what it was.
func (k *cardState) forget() {
	k.edges.Forget()
	k.pulses.Forget()
	k.borrowed.Forget()
	k.tally[cardUncrossed] += uint64(len(k.waiting))
	k.waiting, k.lastEdge = k.waiting[:0], 0
}

// CardLost says that the card has gone, or lost its carrier, and maybe its time with it.
func (c *Clock) CardLost() {
	c.card.crossing.Forget()
	c.card.forget()
	c.decide()
}

// CardRead takes a reading of the card's clock. Give it before the edge that prompted it.
func (c *Clock) CardRead(reading CardReading) {
	k, width := &c.card, reading.Latest.Sub(reading.Earliest)
	r := card.Reading{Card: reading.Card, At: reading.Earliest.Add(width / 2), Error: (width + 1) / 2}
	if step := k.crossing.Add(r); step != 0 {
		k.steps, k.step, k.steppedAt = k.steps+1, step, c.now
		k.forget()
	}
	k.bracket, k.readAt = width, c.now
	c.decide()
	c.lend(r)
}

// lend tells the borrowed track what the host's clock made of a reading, unless that was a slow one.
func (c *Clock) lend(r card.Reading) {
	k, lead := &c.card, c.account(c.lead)
	last := k.borrowed.Last()
	if !c.snapshot.State.Synced() || r.Error > 2*k.crossing.Usual()+time.Microsecond || last.Time != 0 && r.Card.Sub(last.Card) < cardSpacing {
		return
	}
	t, bound := c.carried(lead, r.At)
	k.borrowed.Take(c.now, card.Sample{Card: r.Card, Time: t, Of: lead.ID, Error: bound + r.Error + time.Duration(c.cfg.PHC.Allowance), Growth: lead.Growth})
}

// CardEdge takes the card's stamp of an edge, and returns it on the host's oscillator; zero if it has no place there.
// A leading one is for a caller that has no better to give to Pulse. sawtooth returns Pulse.Late for a pulse at an instant.
func (c *Clock) CardEdge(stamp timebase.CardTime, sawtooth func(timebase.Instant) float64) (p Pulse, leading bool) {
	k := &c.card
	r, verdict := c.sortCardEdge(stamp)
	if verdict != Used {
		k.tally[verdict]++
	}
	if verdict == cardRepeated || verdict == cardStale || verdict == cardUncrossed {
		return Pulse{}, false
	}
	p = Pulse{At: r.At, Late: sawtooth(r.At), Stamp: StampCard, Allowance: r.Error + time.Duration(c.cfg.PHC.Allowance)}
	if verdict != Used {
		return p, false
	}
	k.waiting, k.leadingAt = append(k.waiting, cardPulse{r, p.Late}), c.now
	c.decide()
	return p, k.offTime < wrongEdgeAfter
}

// sortCardEdge returns the edge less the cable's delay, with Used if it starts a pulse.
func (c *Clock) sortCardEdge(stamp timebase.CardTime) (card.Reading, Verdict) {
	k := &c.card
	repeated := stamp == k.repeat
	k.repeat = stamp
	r, crossed := k.crossing.Cross(stamp.Add(-time.Duration(c.cfg.PPS.CableDelay)))
	switch age := c.now.Sub(r.At); {
	case repeated:
		return r, cardRepeated
	case !crossed:
		return r, cardUncrossed
	case age > oldestCardEdge || age < -min(r.Error, widestCrossing) || stamp <= k.lastEdge:
		return r, cardStale
	}
	k.lastEdge = stamp
	switch side := k.edges.Sort(stamp, c.edgeWitnesses(r)); {
	case r.Error > widestCrossing:
		return r, cardUncrossed
	case side == card.Trailing:
		return r, cardTrailing
	case side == card.Stray:
		return r, cardStray
	case side == card.Unclear:
		k.unclearAt = c.now
		return r, cardUnclear
	}
	return r, Used
}

// edgeWitnesses are the time that is served, and those that other origins vouch for.
func (c *Clock) edgeWitnesses(r card.Reading) (all []card.Witness) {
	for i := range c.accounts {
		a := &c.accounts[i]
		t, bound := c.carried(a, r.At)
		switch w := (card.Witness{Time: t, Bound: bound + r.Error}); {
		case a.Kind == account.Pulses && a.ID == c.lead && c.snapshot.State.Synced():
			w.Echo = c.card.drives || r.At.Sub(a.Measured) > measuredLately
			all = append(all, w)
		case a.Origin == account.Peer && a.Vouched, a.Origin == account.Host && c.choice.Verdict(a.ID).Stands():
			all = append(all, w)
		}
	}
	return all
}

// followCard gives the card's track the pulses that the leading account's messages have vouched for.
func (c *Clock) followCard() {
	k := &c.card
	k.waiting = slices.DeleteFunc(k.waiting, func(p cardPulse) bool {
		verdict, decided := c.gnss.Judge(p.At, p.Error)
		if decided {
			k.tally[c.takeCardPulse(p, Verdict(verdict))]++
		}
		return decided
	})
}

func (c *Clock) takeCardPulse(p cardPulse, verdict Verdict) Verdict {
	k, track, lead := &c.card, &c.card.pulses, c.account(c.lead)
	// A holdover's gate would in the end let in an edge that has been shown wrong.
	switch measured := lead != nil && p.At.Sub(lead.Measured) <= measuredLately; {
	case measured && verdict == cardOffTime:
		k.offTime++
	case measured && verdict == Used:
		k.offTime = 0
	case verdict == Used && k.offTime >= wrongEdgeAfter:
		return cardOffTime
	}
	if verdict != Used || lead == nil {
		return verdict
	}
	// After a gap the gate is wide enough for noise, so the card waits until the host has let the pulses back in.
	if !lead.Live && !track.Live(c.now) {
		return cardStray
	}
	t, _ := c.carried(lead, p.At)
	if last := track.Last(); last.Time != 0 && p.Card.Sub(last.Card) < cardSpacing {
		return cardExtra
	}
	if !track.Take(c.now, card.Sample{Card: p.Card, Time: t.Round(), Late: p.late, Of: lead.ID, Error: time.Duration(c.cfg.PHC.Allowance)}) {
		return cardOutlier
	}
	return Used
}

func (c *Clock) senseCard(reading timebase.Celsius) {
	if t, ok := c.card.crossing.About(c.now); ok {
		c.card.pulses.Temperature(t, reading)
		c.card.borrowed.Temperature(t, reading)
	}
}
