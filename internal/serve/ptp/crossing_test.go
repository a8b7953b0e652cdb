package ptp

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

func readingAt(at timebase.Instant, card timebase.CardTime, before, after time.Duration) phc.Reading {
	return phc.Reading{Card: card, Earliest: at.Add(-before), Latest: at.Add(after)}
}

func TestACrossedStampIsWithinItsError(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, width := range []time.Duration{0, 2 * time.Microsecond, 218 * time.Microsecond} {
		// The card is 80 ppm fast, and gains 0.2 ppm each second.
		cardAt := func(at timebase.Instant) timebase.CardTime {
			s := at.Sub(0).Seconds()
			return timebase.CardTime(at.Add(cardAhead + time.Duration(80e3*s+100*s*s)))
		}
		var c crossing
		for i := range 400 {
			at, before := timebase.Instant(i)*timebase.Instant(crossingInterval), time.Duration(random.IntN(2))*width
			c.add(readingAt(at, cardAt(at), before, width-before))
			stamped := at.Add(time.Duration(random.Int64N(1.9e9)) - 950*time.Millisecond)
			got, within, ok := c.convert(cardAt(stamped))
			worst, _ := c.worst(at)
			if ok != (i >= 2) || ok && (got.Sub(stamped).Abs() > within || within > worst) || i > 16 && worst > width+2*time.Microsecond {
				t.Fatalf("bracket %v, reading %d: %v out, within %v, at worst %v, %v", width, i, got.Sub(stamped), within, worst, ok)
			}
		}
	}
}

func TestACrossedScale(t *testing.T) {
	var clock atomic.Pointer[discipline.Snapshot]
	clock.Store(&discipline.Snapshot{State: discipline.Locked, Time: noon, Bound: 5 * time.Microsecond, Expires: 1e12})
	var now timebase.Instant
	s := crossedScale{hostScale{&clock}, &crossing{}, func() timebase.Instant { return now }}
	read := func(times int, ahead time.Duration) {
		for range times {
			now = now.Add(crossingInterval)
			s.crossing.add(readingAt(now, timebase.CardTime(now.Add(ahead)), 100*time.Microsecond, 100*time.Microsecond))
		}
	}
	stamped := func(ahead time.Duration) moment {
		return s.moment(stamp{card: timebase.CardTime(now.Add(ahead)), from: now, to: now})
	}
	read(20, cardAhead)
	if m := stamped(cardAhead); !m.synced || m.tai != taiNano(noon)+taiNano(now) || m.bound != 106100 || s.at(now).Bound < m.bound {
		t.Errorf("%+v, announced as %v", m, s.at(now).Bound)
	}
	for _, step := range []time.Duration{time.Millisecond, -time.Millisecond} {
		if stamped(cardAhead + step).synced {
			t.Errorf("a stamp from after a step of %v is served", step)
		}
	}
	if read(2, cardAhead+time.Millisecond); s.at(now).Synced {
		t.Error("a step of the card's clock goes unnoticed")
	}
	if read(1, cardAhead+time.Millisecond); !stamped(cardAhead + time.Millisecond).synced {
		t.Error("it does not recover")
	}
	if now = now.Add(2 * time.Second); s.at(now).Synced || stamped(cardAhead+time.Millisecond).synced {
		t.Error("stale readings are used")
	}
}
