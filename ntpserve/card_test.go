package ntpserve

import (
	"slices"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
)

const (
	cardIndex = 7
	// The host's clock is within hostBound, so that the test's own delays never make a stamp implausible.
	hostBound, cardBound = 10 * time.Second, 250 * time.Nanosecond
)

// cardRig is a server on loopback, to whose datagrams the test adds a card's stamps.
type cardRig struct {
	running
	t    *testing.T
	card discipline.Snapshot
	// steps are run by the worker, one before each request is served.
	steps chan func(*worker, *udp.Datagram)
}

func newCardRig(t *testing.T, bound time.Duration) *cardRig {
	options := testOptions(t)
	host := options.Clock.Load()
	host.Bound, options.Card = hostBound, new(cardclock.Clock)
	r := &cardRig{t: t, card: *host, steps: make(chan func(*worker, *udp.Datagram), 1)}
	r.card.Origin, r.card.Expires, r.card.Bound = 1e15, 2e15, bound
	options.Card.Publish(cardclock.Map{Card: r.card, Host: *host, Then: host.Origin})
	r.running = listen(t, options)
	r.Server.card.Store(&cardLink{cardIndex, 100})
	t.Cleanup(r.close)
	for _, w := range r.workers {
		ended := make(chan error)
		go func() {
			ended <- w.socket.Run(func(batch []udp.Datagram) {
				if len(batch) > 0 {
					(<-r.steps)(w, &batch[0])
				}
				w.serve(batch)
			})
		}()
		t.Cleanup(func() {
			w.socket.Stop()
			if err := <-ended; err != nil {
				t.Error(err)
			}
		})
	}
	return r
}

// stamp returns the card's stamp of now, moved by so much, and the time that it means.
func (r *cardRig) stamp(by time.Duration) (udp.CardStamp, timebase.UnixNano) {
	age := hostclock.Now().Sub(r.options.Clock.Load().Origin) + by
	return udp.CardStamp{Time: timebase.CardTime(r.card.Origin.Add(age)), Interface: cardIndex}, r.card.Time.Add(age)
}

// ask sends a request that arrives with a stamp. Before it, the card may report that it sent an earlier reply.
func (r *cardRig) ask(origin uint64, arrival udp.CardStamp, earlier []byte, departure udp.CardStamp) []byte {
	r.steps <- func(w *worker, d *udp.Datagram) {
		d.Card = arrival
		if earlier != nil {
			headers := make([]byte, 42)
			headers[12], headers[14], headers[23] = 0x08, 0x45, 17
			w.leftOnCard(&udp.Datagram{Data: slices.Concat(headers, earlier), Card: departure}, hostclock.Now())
		}
	}
	return r.dial(r.t).exchange(slices.Concat(request(origin, 4, 5), fineField))
}

// frameTime is that of a request with chrony's field at 100 Mbit/s.
const frameTime = (42 + 76 + 4) * 80 * time.Nanosecond

func TestReceiveTimeIsTheEndOfTheFrameOnTheCard(t *testing.T) {
	t.Parallel()
	r := newCardRig(t, cardBound)
	stamp, utc := r.stamp(time.Second)
	reply := r.ask(0, stamp, nil, udp.CardStamp{})
	a := decode(t, reply)
	if off := between(stampOf(utc.Add(frameTime)), a.Receive); off.Abs() > 1 || between(a.Receive, a.Transmit) < 0 {
		t.Errorf("the receive time is %v off, and the request was held for %v", off, between(a.Receive, a.Transmit))
	}
	if fineDispersion(reply) < hostBound {
		t.Errorf("the transmit time is the host's, and yet the bound is %v", fineDispersion(reply))
	}
}

func TestABasicReplyCoversTheCardsBound(t *testing.T) {
	t.Parallel()
	r := newCardRig(t, hostBound+time.Second)
	stamp, _ := r.stamp(0)
	if got := fineDispersion(r.ask(0, stamp, nil, udp.CardStamp{})); got < hostBound+time.Second {
		t.Errorf("the bound is %v", got)
	}
}

func TestEachPacketFallsBackOnTheKernelsStamp(t *testing.T) {
	t.Parallel()
	none := func(s *udp.CardStamp) { *s = udp.CardStamp{} }
	good := func(*udp.CardStamp) {}
	otherCard := func(s *udp.CardStamp) { s.Interface++ }
	stepped := func(s *udp.CardStamp) { s.Time = s.Time.Add(time.Hour) }
	for name, c := range map[string]struct {
		first, departure, second func(*udp.CardStamp)
		received, transmitted    uint64
	}{
		"all on the card":            {good, good, good, 2, 1},
		"no first arrival":           {none, good, good, 1, 1},
		"no departure":               {good, none, good, 2, 0},
		"no second arrival":          {good, good, none, 1, 1},
		"arrival on another card":    {good, good, otherCard, 1, 1},
		"departure on another card":  {good, otherCard, good, 2, 0},
		"stepped before the arrival": {good, good, stepped, 1, 1},
		"stepped before leaving":     {good, stepped, good, 2, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newCardRig(t, cardBound)
			stamp, _ := r.stamp(0)
			c.first(&stamp)
			first := r.ask(1, stamp, nil, udp.CardStamp{})
			departure, left := r.stamp(time.Second)
			stamp, _ = r.stamp(time.Second)
			c.departure(&departure)
			c.second(&stamp)
			second := r.ask(decode(t, first).Receive, stamp, first, departure)

			a := decode(t, second)
			if byCard := between(stampOf(left), a.Transmit).Abs() <= 1; a.Origin != 4 || byCard != (c.transmitted == 1) {
				t.Errorf("the transmit time is the card's: %v; origin %d", byCard, a.Origin)
			}
			if fine := c.received == 2 && c.transmitted == 1; fine && (fineDispersion(second) < cardBound || fineDispersion(second) > cardBound+5) ||
				!fine && fineDispersion(second) < hostBound {
				t.Errorf("the bound is %v", fineDispersion(second))
			}
			eventually(t, "the counts", func() bool {
				s := r.Status()
				return s.Replies == 2 && s.HardwareReceive == c.received && s.HardwareTransmit == c.transmitted
			})
		})
	}
}

// The options that a card needs must not disturb the kernel's own stamps.
func TestInterleavingWithACardThatStampsNothing(t *testing.T) {
	t.Parallel()
	options := testOptions(t)
	options.Card, options.CardInterface = new(cardclock.Clock), "lo"
	s := start(t, options)
	eventually(t, "a transmit time later than the one in the reply", func() bool {
		first := s.dial(t).ask(1, 2, 3)
		arrived := s.now()
		second := s.dial(t).ask(first.Receive, 4, 5)
		inOrder(t, first.Receive, first.Transmit, second.Transmit, arrived, second.Receive)
		return between(first.Transmit, second.Transmit) > 0
	})
}
