package guest

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// From RFC 5905, and chrony's ntp.h for the field with a finer root delay and dispersion.
const (
	ntpPort = 123

	ntpOrigin, ntpReceive, ntpTransmit, ntpHeader = 24, 32, 40, 48

	fineType, fineSize, fineMagic = 0xf323, 28, 0xf5bedd9a
)

type ntpRequest struct {
	received timebase.Instant
	// origin names the exchange that an interleaved answer completes.
	origin   uint64
	transmit uint64
}

type ntpAnswer struct{ asked, left timebase.Instant }

type ntpExchanges struct {
	// requests are found by either timestamp that an answer may echo, and answers by their receive timestamp.
	requests map[uint64]ntpRequest
	answers  map[uint64]ntpAnswer
}

func newNTPExchanges() ntpExchanges {
	return ntpExchanges{map[uint64]ntpRequest{}, map[uint64]ntpAnswer{}}
}

func (n ntpExchanges) noteRequest(f board.Frame) {
	request := ntpRequest{f.Received, wire.Uint64(f.Payload[ntpOrigin:]), wire.Uint64(f.Payload[ntpTransmit:])}
	n.requests[wire.Uint64(f.Payload[ntpReceive:])], n.requests[request.transmit] = request, request
}

// ntpTime reads a timestamp of the years 1970 to 2106.
func ntpTime(p []byte) timebase.UnixNano {
	return timebase.UnixNano(int64(wire.Uint32(p)-2208988800)*1e9 + int64((uint64(wire.Uint32(p[4:]))*1e9+1<<31)>>32))
}

// ntpBound is the root distance, from the finest field that the answer has.
func ntpBound(p []byte) time.Duration {
	distance := func(p []byte, point int) time.Duration {
		return time.Duration((uint64(wire.Uint32(p))/2 + uint64(wire.Uint32(p[4:]))) * 1e9 >> point)
	}
	if field := p[ntpHeader:]; len(field) >= fineSize && wire.Uint16(field) == fineType && wire.Uint32(field[4:]) == fineMagic {
		return min(distance(field[8:], 28), distance(p[4:], 16))
	}
	return distance(p[4:], 16)
}

// checkAnswer wants each time, give or take the bound, between its request's arrival and its answer's
// departure. A client is then within the bound and half the delay that it measures.
func (o *observer) checkAnswer(f board.Frame) {
	p := f.Payload
	request, asked := o.ntp.requests[wire.Uint64(p[ntpOrigin:])]
	if !asked {
		o.breach(f, "an NTP answer belongs to no request")
		return
	}
	this := ntpAnswer{request.received, f.Left}
	o.ntp.answers[wire.Uint64(p[ntpReceive:])] = this
	if p[0]>>6 == 3 {
		o.seen.unsynchronised++
		return
	}
	described, interleaved := this, wire.Uint64(p[ntpOrigin:]) != request.transmit
	if interleaved {
		described = o.ntp.answers[request.origin]
	}
	bound, received, transmitted := ntpBound(p), ntpTime(p[ntpReceive:]), ntpTime(p[ntpTransmit:])
	if !o.between(this, received, bound) || !o.between(described, transmitted, bound) {
		o.breach(f, "an NTP answer (interleaved: %v) has a receive time %v off and a transmit time %v off, and claims %v",
			interleaved, received.Sub(o.truth.At(this.asked)), transmitted.Sub(o.truth.At(described.left)), bound)
	}
	o.seen.bounds = append(o.seen.bounds, bound)
	o.seen.received = append(o.seen.received, received.Sub(o.truth.At(this.asked)))
	if interleaved {
		o.seen.transmitted = append(o.seen.transmitted, transmitted.Sub(o.truth.At(described.left)))
	}
}

// between allows the scale of either end, as a leap second may fall inside an exchange.
func (o *observer) between(a ntpAnswer, stated timebase.UnixNano, bound time.Duration) bool {
	for _, end := range [...]timebase.Instant{a.asked.Add(-bound), a.left.Add(bound)} {
		if tai := int64(stated) + int64(o.taiOffsetAt(end))*1e9; tai >= o.tai(a.asked)-int64(bound) && tai <= o.tai(a.left)+int64(bound) {
			return true
		}
	}
	return false
}
