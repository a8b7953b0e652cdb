package ptp

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// wire is a message, read by the standard's offsets and not by the library that wrote it.
type wire []byte

const (
	kindSync      = 0x0
	kindDelayReq  = 0x1
	kindFollowUp  = 0x8
	kindDelayResp = 0x9
	kindAnnounce  = 0xb
)

func (w wire) kind() byte       { return w[0] & 0xf }
func (w wire) flags() uint16    { return binary.BigEndian.Uint16(w[6:]) }
func (w wire) sequence() uint16 { return binary.BigEndian.Uint16(w[30:]) }
func (w wire) utcOffset() int   { return int(int16(binary.BigEndian.Uint16(w[44:]))) }
func (w wire) class() byte      { return w[48] }

func (w wire) tai() int64 {
	return int64(binary.BigEndian.Uint64(w[32:])&(1<<48-1))*1e9 + int64(binary.BigEndian.Uint32(w[40:]))
}

// accuracy is IEEE 1588's table 5.
func (w wire) accuracy() time.Duration {
	limit, _ := time.ParseDuration([]string{
		"25ns", "100ns", "250ns", "1us", "2.5us", "10us", "25us", "100us", "250us", "1ms", "2.5ms", "10ms", "25ms", "100ms", "250ms", "1s", "10s",
	}[w[49]-0x20])
	return limit
}

func header(kind byte, length int, sender uint64, sequence uint16) wire {
	w := make(wire, length)
	w[0], w[1], w[29] = kind, 2, 1
	binary.BigEndian.PutUint16(w[2:], uint16(length))
	binary.BigEndian.PutUint64(w[20:], sender)
	binary.BigEndian.PutUint16(w[30:], sequence)
	return w
}

func delayReq(sequence uint16) wire { return header(kindDelayReq, 44, 0xc1, sequence) }

// announceOf is the Announce of a master that ties with a rig on the card's stamps, but for its identity and priority.
func announceOf(sender uint64, sequence uint16, priority1 byte) wire {
	w := header(kindAnnounce, 64, sender, sequence)
	w[33] = 1
	copy(w[47:], []byte{priority1, 6, 0x22, 0xff, 0xff, 128})
	binary.BigEndian.PutUint64(w[53:], sender)
	return w
}

func (w wire) with(offset int, values ...byte) wire {
	w = slices.Clone(w)
	copy(w[offset:], values)
	return w
}

const (
	ownIdentity = 0x1122_33ff_fe44_5566
	// The rig's card and system clock are this far ahead of its oscillator.
	cardAhead   = 7777 * time.Second
	systemAhead = 55 * time.Hour
)

var (
	noon    = timebase.FromTime(time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC))
	aClient = netip.MustParseAddr("192.168.7.2")
)

// sending is a message that the grandmaster sent.
type sending struct {
	wire
	at timebase.Instant
	to netip.Addr
}

type arrival struct {
	packet
	at timebase.Instant
}

// rig runs a session in virtual time. At instant 0 it is start in UTC. It fails the test if a
// time is served that is not the true one, or whose bound is beyond the accuracy last announced.
type rig struct {
	*session
	t     *testing.T
	at    timebase.Instant
	start timebase.UnixNano
	// host and onCard are the clocks, without their origins, which are kept up to date.
	host, onCard discipline.Snapshot
	hostClock    atomic.Pointer[discipline.Snapshot]
	cardClock    cardclock.Clock
	// cardDelay is how long the card's transmit stamp takes; negative if it never comes. cardError is added to it.
	cardDelay, cardError time.Duration
	noSoftwareStamps     bool
	sendErr              error

	queues [3][]arrival
	sent   []sending
}

func newRig(t *testing.T, card bool, edits ...func(*config.PTP)) *rig {
	cfg := config.Default().PTP
	cfg.Interface = "eth0"
	for _, edit := range edits {
		edit(&cfg)
	}
	r := &rig{t: t, start: noon}
	r.host = discipline.Snapshot{State: discipline.Locked, Bound: 5 * time.Microsecond, TAIOffset: 37, MaxError: 100 * time.Millisecond}
	r.onCard = r.host
	r.onCard.Bound = 200
	policy, _ := access.New([]config.Network{config.NetworkLocal}, []config.Network{"192.168.7.66"}, nil)
	convert := func(system timebase.UnixNano) (hostclock.Sample, error) {
		return hostclock.Sample{At: timebase.Instant(system.Add(-systemAhead))}, nil
	}
	r.session = &session{
		port: newPort(cfg, ownIdentity, 0), network: r, now: func() timebase.Instant { return r.at }, record: &record{usesCard: card},
		policy: func() *access.Policy { return policy }, clients: clients.NewTable(maxClients, 64), choice: stampChoice{wanted: cfg.Stamps},
		software: softwareScale{hostScale{&r.hostClock}, convert, time.Duration(cfg.SoftwareAllowance)},
	}
	if card {
		r.card = mappedScale{&r.cardClock}
	}
	return r
}

// serving returns a rig that is master.
func serving(t *testing.T, card bool, edits ...func(*config.PTP)) *rig {
	r := newRig(t, card, edits...)
	if r.run(10*time.Second + 50*time.Millisecond); r.state != Master {
		t.Fatalf("it is %s", r.reason())
	}
	return r
}

func (r *rig) publish() {
	place := func(s discipline.Snapshot, origin timebase.Instant) discipline.Snapshot {
		s.Origin, s.Time, s.Expires = origin, r.start.Add(r.at.Sub(0)), origin.Add(10*time.Second)
		return s
	}
	host := place(r.host, r.at)
	r.hostClock.Store(&host)
	r.cardClock.Publish(cardclock.Map{Card: place(r.onCard, r.at.Add(cardAhead)), Host: host, Then: r.at})
}

// run returns what is sent meanwhile.
func (r *rig) run(span time.Duration) sendings {
	first := len(r.sent)
	for end := r.at.Add(span); ; {
		r.publish()
		next, _ := r.step()
		for _, queue := range r.queues {
			for _, a := range queue {
				next = min(next, max(a.at, r.at))
			}
		}
		if next > end {
			r.at = end
			return r.sent[first:]
		}
		r.at = next
	}
}

func (r *rig) stampNow() stamp {
	return stamp{system: timebase.UnixNano(r.at.Add(systemAhead)), card: timebase.CardTime(r.at.Add(cardAhead))}
}

func (r *rig) trueTAI(at timebase.Instant) int64 { return int64(r.start) + int64(at) + 37e9 }

// deliver hands over a multicast message, on the right port and with both stamps, and returns the answers.
func (r *rig) deliver(w wire, edits ...func(*packet)) sendings {
	p, q := packet{data: w, from: aClient, multicast: true, stamp: r.stampNow()}, generalQueue
	if len(w) > 0 && w.kind() < 8 {
		q = eventQueue
	}
	for _, edit := range edits {
		edit(&p)
	}
	r.queues[q] = append(r.queues[q], arrival{p, r.at})
	return r.run(0).of(kindDelayResp)
}

func from(address string) func(*packet) {
	return func(p *packet) { p.from = netip.MustParseAddr(address) }
}

func (r *rig) receive(q queue) (packet, bool) {
	i := slices.IndexFunc(r.queues[q], func(a arrival) bool { return a.at <= r.at })
	if i < 0 {
		return packet{}, false
	}
	p := r.queues[q][i].packet
	r.queues[q] = slices.Delete(r.queues[q], i, i+1)
	return p, true
}

func (r *rig) sendSync(data []byte) error {
	looped, both := append(make([]byte, 42), data...), r.stampNow()
	if !r.noSoftwareStamps {
		r.queues[stampQueue] = append(r.queues[stampQueue], arrival{packet{data: looped, stamp: stamp{system: both.system}}, r.at})
	}
	if r.card != nil && r.cardDelay >= 0 {
		r.queues[stampQueue] = append(r.queues[stampQueue], arrival{packet{data: looped, stamp: stamp{card: both.card.Add(r.cardError)}}, r.at.Add(r.cardDelay)})
	}
	r.sent = append(r.sent, sending{wire: data, at: r.at})
	return nil
}

func (r *rig) send(data []byte, _, to netip.Addr) error {
	if r.sendErr != nil {
		return r.sendErr
	}
	w, stamped := wire(data), r.at
	if w.kind() == kindFollowUp {
		sync := sendings(r.sent).last(kindSync)
		if stamped = sync.at; sync.sequence() != w.sequence() {
			r.t.Errorf("Follow_Up %d comes after Sync %d", w.sequence(), sync.sequence())
		}
	}
	if w.kind() != kindAnnounce {
		bound := r.host.Bound + time.Duration(r.port.cfg.SoftwareAllowance)
		if r.serving.kind() == Hardware {
			bound = r.onCard.Bound
		}
		if told := sendings(r.sent).last(kindAnnounce).accuracy(); w.tai() != r.trueTAI(stamped) || bound > told {
			r.t.Errorf("at %v a time %d ns out is served, with a bound of %v, after announcing %v", r.at.Sub(0), w.tai()-r.trueTAI(stamped), bound, told)
		}
	}
	r.sent = append(r.sent, sending{w, r.at, to})
	return nil
}

func (r *rig) warned() (codes []health.Code) {
	for _, w := range r.warnings(r.port.cfg, r.at) {
		codes = append(codes, w.Code)
	}
	return codes
}

func (r *rig) droppedFor(why Drop) uint64 { return r.status(r.port.cfg).Dropped[why] }

type sendings []sending

func (all sendings) of(kind byte) sendings {
	return slices.DeleteFunc(slices.Clone(all), func(s sending) bool { return s.kind() != kind })
}

func (all sendings) last(kind byte) sending {
	for _, s := range slices.Backward(all) {
		if s.kind() == kind {
			return s
		}
	}
	panic("no such message was sent")
}
