package ntpserve

import (
	"time"

	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

const (
	// The time to send a reply is the least of paceSamples, so that an interruption does not count, and at most slowestPace.
	paceSamples = 16
	slowestPace = 100 * time.Microsecond
)

// pace measures how long the kernel takes over each reply of a group.
type pace struct {
	perReply, least time.Duration
	samples         int
	// due asks for a sample. One for each batch is enough.
	due bool
}

func (p *pace) note(perReply time.Duration) {
	if p.samples == 0 || perReply < p.least {
		p.least = perReply
	}
	if p.samples++; p.samples == paceSamples {
		p.perReply, p.samples = min(max(p.least, 0), slowestPace), 0
	}
	p.due = false
}

// advance returns what to add to both stamps of the reply at a place in its group.
//
// That reply leaves later than its stamp says, by the time that those before it take, and a client takes
// half of this for an offset. Moving both stamps by that half cancels it. Unlike moving the transmit stamp
// by the whole, it leaves the delay that the client computes as it was, so that no estimate can make it negative.
func (p *pace) advance(place int) time.Duration { return time.Duration(place) * p.perReply / 2 }

// queue adds the next reply, of size bytes, to the group.
func (w *worker) queue(d *udp.Datagram, size int) {
	r := &w.group[w.queued]
	w.queued++
	r.size = size
	r.wantsDeparture = r.kiss == wire.Code{} && mayInterleave(&r.request)
	if r.wantsDeparture && w.interleaver == nil {
		w.interleaver = new(interleaver)
	}
	w.askedDepartures = w.askedDepartures || r.wantsDeparture
	w.socket.Queue(d, r.packet[:size], r.wantsDeparture)
	if !w.busy {
		w.socket.Prepare()
	}
	if !w.busy || w.queued == len(w.group) {
		w.send()
	}
}

// send reads the clock as late as it can, and sends the group.
func (w *worker) send() {
	if w.queued == 0 {
		return
	}
	group := w.group[:w.queued]
	w.queued = 0
	snapshot := w.server.options.Clock.Load()
	at, uncertainty := w.clock.Now()
	now := momentAt(snapshot, at)
	if !now.Synced {
		w.serveLocally(&now)
	}
	now.Bound += uncertainty
	shared := now.header(w.server.readTime)
	for place := range group {
		w.finish(&group[place], shared, &now, w.pace.advance(place))
	}
	refused := w.socket.Send()
	if w.pace.due && len(group) == len(w.group) && refused == [udp.GroupSize]bool{} {
		sent, _ := w.clock.Now()
		w.pace.note(sent.Sub(at) / udp.GroupSize)
	}
	w.count(group, refused)
}

func (w *worker) finish(r *reply, h wire.Header, now *moment, advance time.Duration) {
	if r.kiss != (wire.Code{}) {
		h = wire.Kiss(&r.request, r.kiss)
		if r.kiss == codeRate {
			// Small clients check nothing, and set their clocks by a kiss too.
			h.Stamp(now.before(r.arrival), now.UTC)
		}
		r.putHead(&h)
		return
	}
	if r.wantsDeparture {
		advance = 0 // the client will learn when it really left
	}
	h.Answer(&r.request)
	now.stamp(&h, r.arrival, advance)
	synced, receiveBound := now.Synced && !now.local, h.Dispersion
	// Both times must be on the same side of a leap second.
	if r.onCard.Synced = r.onCard.Synced && synced && r.onCard.TAIOffset == now.TAIOffset; r.onCard.Synced {
		receiveBound = now.restamp(&h, &r.onCard, advance)
	}
	if synced && r.wantsDeparture {
		w.interleaver.answer(&h, r, now, receiveBound)
	}
	r.putHead(&h)
	w.sign(r)
}

func (w *worker) count(group []reply, refused [udp.GroupSize]bool) {
	c := &w.counters
	for i := range group {
		if refused[i] {
			w.drop(dropSendFailed)
			continue
		}
		r := &group[i]
		c.replies.Add(1)
		if r.interleaved {
			c.interleaved.Add(1)
		}
		if r.onCard.Synced && r.kiss == (wire.Code{}) {
			c.cardReceive.Add(1)
		}
		if r.leftOnCard {
			c.cardTransmit.Add(1)
		}
		switch {
		case r.kiss != wire.Code{}:
			c.kisses.Add(1)
		case r.key != nil:
			c.keyed.Add(1)
		case r.unsealed != nil:
			c.nts.Add(1)
		}
	}
}
