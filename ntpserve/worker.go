package ntpserve

import (
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve/internal/ntsauth"
	"github.com/gnsstime/gnsstime/ntpserve/internal/stampclock"
	"github.com/gnsstime/gnsstime/ntpserve/internal/symkey"
	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

// reply is an answer that lacks only its time.
type reply struct {
	request wire.Request
	client  clients.ID
	arrival timebase.Instant
	treatment
	responder *ntsauth.Responder
	// packet[:size] is sent. With wantsDeparture, the kernel is asked when it left.
	size           int
	wantsDeparture bool
	packet         [udp.MaxSize]byte
}

// headSize is that of what is written last: the header, and chrony's field if it was asked for.
func (r *reply) headSize() int {
	if r.request.Fine {
		return wire.HeaderSize + wire.FineFieldSize
	}
	return wire.HeaderSize
}

func (r *reply) putHead(h *wire.Header) {
	if h.Put(r.packet[:]); r.request.Fine {
		h.PutFineField(r.packet[:])
	}
}

// echoUnique puts the request's unique identifier, if any, after the head, and returns the size of both.
func (r *reply) echoUnique() int {
	return r.headSize() + copy(r.packet[r.headSize():], r.request.Unique)
}

// treatment is zero for a plain reply.
type treatment struct {
	// At most one of these three is set: a refusal, a symmetric key, or the packet that NTS must seal.
	kiss     wire.Code
	key      *symkey.Key
	unsealed []byte
	// onCard, if Synced, is the request's arrival by the card's clock.
	onCard discipline.Reading
	// interleaved says that it tells when the last reply left, and leftOnCard that the card said so.
	interleaved, leftOnCard bool
}

// worker serves one socket. It takes no lock, and but for the keys of NTS it allocates nothing for a packet.
type worker struct {
	server *Server
	socket *udp.Socket
	clock  *stampclock.Converter
	// group[:queued] await sending.
	group  [udp.GroupSize]reply
	queued int
	// busy says that requests are piling up, so that replies go in groups, and not each with a stamp of its own.
	busy bool
	pace pace
	// askedDepartures says that transmit timestamps are on their way. Unread, they would fill the socket.
	askedDepartures bool

	counters counters
	// overflows is the kernel's count as last seen, under Server.mu.
	overflows uint32
	// interleaver is nil until a client could use it: the collector lets the heap grow by as much again as it holds.
	interleaver *interleaver
	signer      symkey.Signer
	// island is the clock that is served at the local stratum.
	island discipline.Snapshot
}

func newWorker(s *Server, socket *udp.Socket) *worker {
	w := &worker{server: s, socket: socket, clock: s.tracker.NewConverter()}
	w.clock.Stepped = s.options.Stepped
	for i := range w.group {
		w.group[i].responder = ntsauth.NewResponder()
	}
	return w
}

func (w *worker) serve(batch []udp.Datagram) {
	if len(batch) > 0 {
		w.counters.requests.Add(uint64(len(batch)))
		for i := range batch {
			w.server.clients.Prefetch(w.server.clientOf(batch[i].From.Addr()))
		}
		w.busy, w.pace.due = len(batch) >= udp.Busy, true
		now := w.clock.Refresh()
		for i := range batch {
			w.handle(&batch[i], now)
		}
		w.send()
	}
	if w.interleaver == nil {
		return
	}
	// A card's stamp can come long after the kernel's.
	if w.askedDepartures || w.interleaver.waiting() || len(batch) == 0 || w.server.options.Card != nil {
		w.askedDepartures = false
		w.collectDepartures()
	}
}

func (w *worker) handle(d *udp.Datagram, now timebase.Instant) {
	r := &w.group[w.queued]
	if reason, ok := w.screen(d, &r.request); !ok {
		w.drop(reason)
		return
	}
	r.client, r.arrival, r.treatment = w.server.clientOf(d.From.Addr()), w.clock.Arrival(d.Stamp), treatment{}
	if d.Card.Time != 0 {
		w.arrivedOnCard(d, r)
	}
	authenticated := r.request.NTS || len(r.request.MAC) > 0
	switch verdict := w.server.clients.Admit(r.client, now); {
	case verdict == clients.Kiss && !authenticated: // such a client would ignore an unsigned kiss
		w.refuse(d, dropRateLimited, codeRate, r.echoUnique())
	case verdict != clients.Answer:
		w.drop(dropRateLimited)
	case r.request.NTS:
		w.answerNTS(d, r)
	case authenticated:
		w.answerKeyed(d, r)
	default:
		w.queue(d, r.echoUnique())
	}
}

// screen parses a datagram that is fit to be answered.
func (w *worker) screen(d *udp.Datagram, request *wire.Request) (reason drop, ok bool) {
	switch {
	case !w.server.Policy().Serves(d.From.Addr()):
		return dropDenied, false
	case d.ToGroup:
		return dropNotUnicast, false
	case d.TooLong:
		return dropTooLong, false
	}
	if err := request.Parse(d.Data); err != nil {
		return dropFor(err), false
	}
	return 0, true
}

func (w *worker) drop(reason drop) { w.counters.dropped[reason].Add(1) }

func (w *worker) refuse(d *udp.Datagram, reason drop, code wire.Code, size int) {
	w.drop(reason)
	w.group[w.queued].kiss = code
	w.queue(d, size)
}

// collectDepartures reads the kernel's transmit timestamps.
func (w *worker) collectDepartures() {
	for departures := w.socket.Departures(); len(departures) > 0; departures = w.socket.Departures() {
		now := w.clock.Refresh()
		for i := range departures {
			if departures[i].Card.Time != 0 {
				w.leftOnCard(&departures[i], now)
			} else if f, ok := w.interleaver.land(departures[i].Data); ok {
				w.interleaver.departed(&f, w.clock.Departure(departures[i].Stamp, f.sent.at))
			}
		}
	}
}

func (w *worker) countOverflows() {
	overflows := w.socket.Overflows()
	w.counters.dropped[dropQueueFull].Add(uint64(overflows - w.overflows))
	w.overflows = overflows
}
