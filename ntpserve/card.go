package ntpserve

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

const (
	// longestHandover is the most by which a card's stamp may precede the kernel's.
	// An older one cannot be told from that of a clock which somebody has set back.
	longestHandover = 500 * time.Microsecond
	// cardResolution is the step of the stamps of a gigabit card.
	cardResolution = 8 * time.Nanosecond
)

// cardLink is Options.CardInterface as last seen; zero while it is absent.
type cardLink struct {
	index int32
	// megabits is the speed in a second; 0 if unknown.
	megabits int
}

// timeOnWire is left out where the speed is unknown: the start of a frame is not too early for the bound.
func (l *cardLink) timeOnWire(bytes int) time.Duration {
	if l.megabits <= 0 {
		return 0
	}
	return time.Duration(bytes) * 8 * time.Microsecond / time.Duration(l.megabits)
}

func (s *Server) openCard() {
	s.card.Store(new(cardLink))
	if s.options.Card == nil {
		return
	}
	for _, w := range s.workers {
		if err := w.socket.ReportCardStamps(); err != nil {
			s.options.Log.Warn("the kernel does not pass on the card's stamps; NTP uses its own", "address", w.socket.Addr(), "error", err)
		}
	}
	s.followCard()
}

// followCard keeps up with a card that is plugged in later, or changes its speed.
func (s *Server) followCard() {
	var seen cardLink
	if link, err := phc.LinkOf(s.options.CardInterface); err == nil {
		seen = cardLink{int32(link.Index), link.Megabits}
	}
	s.card.Store(&seen)
}

// readCard returns the time of a stamp made between two instants. It is not Synced unless it can be served.
func (s *Server) readCard(stamp udp.CardStamp, from, to timebase.Instant) discipline.Reading {
	if stamp.Interface == 0 || stamp.Interface != s.card.Load().index {
		return discipline.Reading{} // another card has another clock
	}
	return s.options.Card.Served(cardclock.Stamp{Card: stamp.Time, From: from, To: to}).Reading
}

// arrivedOnCard sets r.onCard. A stamp that is of no use is taken off d, so that the reply asks for none.
func (w *worker) arrivedOnCard(d *udp.Datagram, r *reply) {
	r.onCard = w.server.readCard(d.Card, r.arrival.Add(-longestHandover), r.arrival)
	if !r.onCard.Synced {
		d.Card = udp.CardStamp{}
		return
	}
	// A card stamps the start of a frame, and NTP wants the end of one that is received.
	r.onCard.UTC = r.onCard.UTC.Add(w.server.card.Load().timeOnWire(d.FrameSize()))
}

// restamp puts the card's time of arrival in a reply that m has stamped, and returns the bound of that time.
func (m *moment) restamp(h *wire.Header, arrived *discipline.Reading, advance time.Duration) wire.Fine {
	// The two clocks differ within their bounds, and no client expects a reply to leave before its request came.
	h.Stamp(arrived.UTC.Add(advance), max(m.UTC, arrived.UTC).Add(advance))
	bound := wire.FineOf(arrived.Bound + advance)
	h.Dispersion = max(h.Dispersion, bound)
	return bound
}

// leftOnCard takes a frame that came back with a card's stamp.
func (w *worker) leftOnCard(d *udp.Datagram, now timebase.Instant) {
	e := w.interleaver.find(wire.ReceiveOf(udp.Payload(d.Data)))
	if e == nil {
		return
	}
	if left := w.server.readCard(d.Card, e.sent, now); left.Synced && int32(left.TAIOffset) == e.epoch.taiOffset {
		e.transmit, e.transmitBound, e.leftOnCard = wire.TransmitOf(left.UTC), wire.FineOf(left.Bound), true
	}
}
