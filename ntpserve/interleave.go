package ntpserve

import (
	"bytes"
	"encoding/binary"

	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

const (
	// A table has 2^exchangeBits exchanges. A client whose own was overwritten gets one basic reply.
	exchangeBits = 13
	// inFlight is how many replies may await their transmit timestamp.
	inFlight = 256
)

// epoch tells apart the stretches of the clock between steps and leap seconds.
type epoch struct{ steps, taiOffset int32 }

func (m *moment) epoch() epoch { return epoch{int32(m.snapshot.Steps), int32(m.TAIOffset)} }

// exchange is a reply that was sent. The client names it by its receive timestamp.
type exchange struct {
	client            clients.ID
	receive, transmit wire.Timestamp
	epoch             epoch
	// sent is just before the reply was handed to the kernel.
	sent                        timebase.Instant
	receiveBound, transmitBound wire.Fine
	// leftOnCard says that transmit is the card's stamp.
	leftOnCard bool
}

// flight is a reply of which the kernel has not yet said when it left.
type flight struct {
	receive wire.Timestamp
	sent    moment
}

// exchanges are found by their receive timestamps.
type exchanges [1 << exchangeBits]exchange

func (e *exchanges) slot(receive wire.Timestamp) *exchange {
	const goldenRatio = 0x9e3779b97f4a7c15
	return &e[uint64(receive)*goldenRatio>>(64-exchangeBits)]
}

// interleaver keeps what RFC 9769 needs: when each reply really left, to tell in the next one.
type interleaver struct {
	// flights is a ring, from landed up to launched. It comes first, as the collector scans up to the last pointer.
	flights          [inFlight]flight
	landed, launched uint
	// Clients that have named an exchange are regulars, so that no crowd of those that never do can displace them.
	regulars, newcomers exchanges
}

// mayInterleave tells the requests of a client that could use the mode from those of one that cannot.
func mayInterleave(r *wire.Request) bool {
	return r.Origin.IsReceive() && r.Receive != r.Transmit && !r.Symmetric
}

// find returns nil if no exchange has that receive timestamp.
func (v *interleaver) find(receive wire.Timestamp) *exchange {
	for _, table := range [...]*exchanges{&v.regulars, &v.newcomers} {
		if e := table.slot(receive); e.receive == receive && receive != 0 {
			return e
		}
	}
	return nil
}

// answer turns h into an interleaved reply if the request names the client's
// last exchange, and remembers h for the next.
func (v *interleaver) answer(h *wire.Header, r *reply, now *moment, receiveBound wire.Fine) {
	for v.find(h.Receive) != nil {
		h.Receive += 2 // it must name one exchange only, and keep its last bit
	}
	this, table := exchange{r.client, h.Receive, h.Transmit, now.epoch(), now.at, receiveBound, h.Dispersion, false}, &v.newcomers
	if last := v.find(r.request.Origin); last != nil && last.client == r.client {
		if r.interleaved = last.epoch == this.epoch; r.interleaved {
			// A client may pair the last transmit time with either receive time.
			h.Origin, h.Transmit, h.Dispersion = r.request.Receive, last.transmit, max(receiveBound, last.receiveBound, last.transmitBound)
			if r.leftOnCard = last.leftOnCard; r.leftOnCard && r.onCard.Synced {
				h.Precision = wire.Log2(cardResolution)
			}
		}
		*last, table = exchange{}, &v.regulars
	}
	*table.slot(this.receive) = this
	if v.launched-v.landed == inFlight {
		v.landed++
	}
	v.flights[v.launched%inFlight] = flight{this.receive, *now}
	v.launched++
}

func (v *interleaver) waiting() bool { return v.landed != v.launched }

// land finds the flight of a packet that came back from the kernel, behind link headers of any length.
func (v *interleaver) land(packet []byte) (flight, bool) {
	var found flight
	for i := v.landed; i != v.launched && found.receive == 0; i++ {
		f := &v.flights[i%inFlight]
		var mark [8]byte
		binary.BigEndian.PutUint64(mark[:], uint64(f.receive))
		if f.receive != 0 && bytes.Contains(packet, mark[:]) {
			found, *f = *f, flight{}
		}
	}
	for v.waiting() && v.flights[v.landed%inFlight].receive == 0 {
		v.landed++
	}
	return found, found.receive != 0
}

// departed replaces the time that was read before sending with the kernel's.
func (v *interleaver) departed(f *flight, at timebase.Instant) {
	left := momentAt(f.sent.snapshot, at)
	if e := v.find(f.receive); e != nil && left.epoch() == e.epoch && !e.leftOnCard {
		e.transmit, e.transmitBound = wire.TransmitOf(left.UTC), max(e.transmitBound, wire.FineOf(left.Bound))
	}
}
