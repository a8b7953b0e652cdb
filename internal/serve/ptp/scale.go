package ptp

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// wireAllowance covers the PHY between the wire and a card that stamps in its MAC. With a pulse on the card, phc.allowance does.
const wireAllowance = time.Microsecond

// stamp is what the kernel reports of a packet. A time that it lacks is zero.
type stamp struct {
	system timebase.UnixNano
	card   timebase.CardTime
	// from and to are instants between which the stamps were certainly made.
	from, to timebase.Instant
}

// scale turns one kind of stamp into TAI.
type scale interface {
	kind() Stamps
	// at is the clock at about t, with the bound that a stamp made then would have.
	at(t timebase.Instant) outlook
	moment(stamp) moment
}

// outlookOf looks ahead to the bound at the end of span.
func outlookOf(s scale, now timebase.Instant, span time.Duration) outlook {
	o := s.at(now)
	// The bound only grows, but for the second that it gains at the very instant of a leap, which TAI does not have.
	o.Bound = min(s.at(now.Add(span)).Bound, s.at(now.Add(span+2*time.Second)).Bound)
	return o
}

// HostClock gives the present map from the host's oscillator.
type HostClock interface{ Load() *discipline.Snapshot }

// CardClock reads a card's map, as cardclock.Clock does.
type CardClock interface {
	At(cardclock.Stamp) cardclock.Reading
	Now(timebase.Instant) cardclock.Reading
}

// hostScale is the host's clock.
type hostScale struct {
	clock HostClock
}

func (h hostScale) widened(t timebase.Instant, more time.Duration) outlook {
	snapshot := h.clock.Load()
	o := outlook{
		Reading: snapshot.At(t), holdover: snapshot.State == discipline.Holdover,
		messagesOnly: snapshot.MessagesOnly, fromPeers: snapshot.Upstream != discipline.Upstream{},
	}
	o.Bound += more
	return o
}

// softwareScale serves the kernel's stamps.
type softwareScale struct {
	hostScale
	convert   func(timebase.UnixNano) (hostclock.Sample, error)
	allowance time.Duration
}

func (softwareScale) kind() Stamps { return Software }

func (s softwareScale) at(t timebase.Instant) outlook { return s.widened(t, s.allowance) }

func (s softwareScale) moment(st stamp) moment {
	sample, err := s.convert(st.system)
	if err != nil {
		return moment{}
	}
	return momentOf(s.clock.Load().At(sample.At), s.allowance)
}

// mappedScale serves the stamps of the card that has the pulse, which never leave its clock.
type mappedScale struct{ clock CardClock }

func (mappedScale) kind() Stamps { return Hardware }

func (m mappedScale) at(t timebase.Instant) outlook {
	r := m.clock.Now(t)
	return outlook{Reading: r.Reading, holdover: r.State == discipline.Holdover}
}

func (m mappedScale) moment(st stamp) moment {
	return momentOf(m.clock.At(cardclock.Stamp{Card: st.card, From: st.from, To: st.to}).Reading, 0)
}

// crossedScale serves the stamps of a card without the pulse, through the host's clock.
type crossedScale struct {
	hostScale
	crossing *crossing
	now      func() timebase.Instant
}

func (crossedScale) kind() Stamps { return HardwareViaHost }

func (c crossedScale) at(t timebase.Instant) outlook {
	within, ok := c.crossing.worst(c.now())
	o := c.widened(t, within+wireAllowance)
	o.Synced = o.Synced && ok
	return o
}

func (c crossedScale) moment(st stamp) moment {
	at, within, ok := c.crossing.convert(st.card)
	if !ok || at.Add(within) < st.from || at.Add(-within) > st.to {
		return moment{}
	}
	return momentOf(c.clock.Load().At(at), within+wireAllowance)
}
