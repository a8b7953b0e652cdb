package ntpserve

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
)

// The pace is set absurdly slow, as no measurement could be, so that the advance outweighs any delay of the test's.
func TestAnAdvanceIsInTheBoundAndNotInTheDelay(t *testing.T) {
	t.Parallel()
	const count, perReply = 30, 15 * time.Second
	r := listen(t, testOptions(t))
	for _, w := range r.workers {
		w.pace.perReply = perReply
	}
	c, sent := r.dial(t), r.now()
	for range count {
		c.send(request(0, 0, 1))
	}
	r.serve(t)
	places := map[time.Duration]bool{}
	for range count {
		a := decode(t, c.receive(patience))
		received, bound := r.now(), time.Duration(a.Dispersion)*time.Second>>16
		if ahead := between(received, a.Transmit); ahead > bound {
			t.Errorf("a reply is %v ahead, and claims %v", ahead, bound)
		}
		if delay := between(sent, received) - between(a.Receive, a.Transmit); delay < 0 {
			t.Errorf("the client sees a delay of %v", delay)
		}
		places[between(sent, a.Transmit)/(perReply/2)] = true
	}
	for place := range time.Duration(udp.GroupSize) {
		if !places[place] || len(places) != udp.GroupSize {
			t.Fatalf("stamps were advanced by these multiples of half a reply's time: %v", places)
		}
	}
}

func TestThePaceIsMeasuredUnderLoad(t *testing.T) {
	t.Parallel()
	r := listen(t, testOptions(t))
	c := r.dial(t)
	for _, w := range r.workers {
		w.pace = pace{samples: paceSamples - 1, least: time.Hour}
	}
	for range udp.Busy {
		c.send(request(0, 0, 1))
	}
	s := r.serve(t)
	c.receive(patience)
	s.stop()
	var measured time.Duration
	for _, w := range r.workers {
		measured += w.pace.perReply
	}
	if measured <= 0 || measured > slowestPace {
		t.Errorf("a reply takes %v", measured)
	}
}

func TestThePaceIgnoresInterruptionsAndFollowsAChange(t *testing.T) {
	t.Parallel()
	var p pace
	for _, usual := range []time.Duration{3 * time.Microsecond, 9 * time.Microsecond, time.Second} {
		for i := range paceSamples {
			p.note(usual + time.Duration(i%2)*time.Millisecond)
		}
		if got := p.advance(2); got != min(usual, slowestPace) {
			t.Errorf("at %v a reply, the third is advanced by %v", usual, got)
		}
	}
}
