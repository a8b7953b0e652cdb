package ptp

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// tick is the longest between two looks at the clock.
	tick = 100 * time.Millisecond
	// batch is how many packets are taken from a queue before the timers have their turn.
	batch = 64
	// maxAnswerRate limits the answers a second to all clients together, since forged addresses escape the limit on each.
	maxAnswerRate = 4000
	answerBurst   = 250 * time.Millisecond
	// queueing is the longest that a packet is taken to wait between the card's stamp and the kernel's.
	queueing = 20 * time.Millisecond
	// oldestStamp is the age at which the kernel's stamp is no longer used.
	oldestStamp = 2 * time.Second
)

// session joins the port to a network and the clocks, for as long as the link stays up.
type session struct {
	port         *port
	network      network
	now          func() timebase.Instant
	policy       func() *access.Policy
	clients      *clients.Table
	offsetUnsure bool
	// record outlives the session.
	*record

	// card is nil unless the card is set to stamp. serving is one of the other two.
	card, software, serving scale
	choice                  stampChoice
	flight                  flight
	// answersPaid is the instant at which the allowance of answers is whole again.
	answersPaid timebase.Instant
}

// flight is the last Sync.
type flight struct {
	wire           []byte
	sent           timebase.Instant
	card, software bool
	// onCard says which of the two stamps its Follow_Up is to carry.
	onCard bool
}

// step does all that is due. It returns when it is next needed, and whether packets are coming faster than it takes them.
func (s *session) step() (next timebase.Instant, flooded bool) {
	began := s.now()
	s.announce()
	s.drain(stampQueue, s.stamped)
	s.sync()
	flooded = s.drain(generalQueue, func(p packet) { s.drop(s.handle(p, generalQueue)) })
	flooded = s.drain(eventQueue, func(p packet) { s.drop(s.handle(p, eventQueue)) }) || flooded
	return s.port.wake(began, began.Add(tick)), flooded
}

func (s *session) drain(q queue, take func(packet)) (full bool) {
	for range batch {
		p, ok := s.network.receive(q)
		if !ok {
			return false
		}
		take(p)
	}
	return true
}

func (s *session) announce() {
	now, span := s.now(), announceTimeout(s.port.cfg)
	o, supply := outlookOf(s.software, now, span), s.choice.software
	s.serving = s.software
	if s.card != nil {
		if card := outlookOf(s.card, now, span); s.choice.useCard(now, card, o) {
			o, supply, s.serving = card, s.choice.card, s.card
		}
	}
	o.offsetUnsure = s.offsetUnsure
	if wire, claim := s.port.decide(now, o, !supply.away); wire != nil {
		s.announceErr = s.network.send(wire, netip.Addr{}, netip.Addr{})
		if s.sent(&s.announces, s.announceErr) {
			s.port.announceSent(claim)
		}
	}
	s.note(s.port, s.serving, s.choice, now)
}

func (s *session) sync() {
	now, unstamped := s.now(), s.port.awaited
	wire := s.port.sync(now, momentOf(s.serving.at(now).Reading, 0))
	if wire == nil {
		return
	}
	if s.flight.wire != nil {
		s.choice.card.note(s.flight.card, now, cardPatience)
		s.choice.software.note(s.flight.software, now, 0)
		if unstamped {
			s.missingStamps++
		}
	}
	s.flight = flight{wire: wire, sent: now, onCard: s.serving.kind() != Software}
	if !s.sent(&s.syncs, s.network.sendSync(wire)) {
		s.flight = flight{}
	}
}

// stamped knows the Sync by the copy that comes back with the stamp, so a late stamp is never taken for the next one's.
func (s *session) stamped(p packet) {
	if s.flight.wire == nil || !bytes.Contains(p.data, s.flight.wire) {
		return
	}
	by, came, onCard := s.software, &s.flight.software, p.stamp.card != 0 && s.card != nil
	if onCard {
		by, came = s.card, &s.flight.card
	}
	p.stamp.from, p.stamp.to = s.flight.sent, s.now()
	sent := by.moment(p.stamp)
	// A stamp that cannot be true is as good as none.
	*came = sent.synced || !by.at(p.stamp.to).Synced
	if onCard != s.flight.onCard || !s.port.awaited {
		return
	}
	if wire := s.port.followUp(sent); wire != nil {
		s.sent(&s.followUps, s.network.send(wire, netip.Addr{}, netip.Addr{}))
	} else if s.port.state == Master {
		s.withheld++
	}
}

func (s *session) handle(p packet, q queue) Drop {
	if !s.policy().Serves(p.from) {
		return DropDenied
	}
	m, why := parse(p.data)
	if why != kept {
		return why
	}
	if isEvent := m.MessageType() <= protocol.MessagePDelayResp; isEvent != (q == eventQueue) {
		return DropMalformed
	}
	now := s.now()
	if request, why := s.port.hear(m, p.from, now); !request {
		return why
	}
	if s.clients.Admit(clients.IDOf(p.from, true), now) != clients.Answer {
		return DropRateLimited
	}
	paid := max(s.answersPaid, now).Add(time.Second / maxAnswerRate)
	if paid.Sub(now) > answerBurst {
		return DropOverload
	}
	s.answersPaid = paid
	return s.answer(m, p, now)
}

func (s *session) answer(request message, p packet, now timebase.Instant) Drop {
	by, onCard, why := s.serving, s.serving.kind() != Software, DropBound
	if onCard {
		s.noteRequest(p.stamp.card != 0, request.minorVersion(), p.from, now)
	}
	if onCard && p.stamp.card == 0 || !onCard && p.stamp.system == 0 {
		// The kernel's stamp will do if the accuracy announced is that coarse.
		by, why = s.software, DropUnstamped
	}
	p.stamp.from, p.stamp.to = now.Add(-queueing-p.waited), now
	var to netip.Addr
	if !p.multicast {
		to = p.from
	}
	wire := s.port.delayResp(request, by.moment(p.stamp), !p.multicast)
	if wire == nil {
		return why
	}
	s.sent(&s.delayResponses, s.network.send(wire, p.local, to))
	return kept
}

func (s *session) sent(counter *uint64, err error) bool {
	if err != nil {
		counter = &s.sendErrors
	}
	*counter++
	return err == nil
}
