package cardclock

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	second   = timebase.Instant(time.Second)
	midnight = timebase.UnixNano(1924992000e9)
	// At the host's instant then the card reads cardThen, two seconds before an inserted one.
	then     = 50 * second
	cardThen = timebase.CardTime(7e15)
)

func beforeALeap() Map {
	host := discipline.Snapshot{
		State: discipline.Locked, Origin: then, Expires: then + 10*second, Time: midnight - 2e9,
		Bound: 100 * time.Microsecond, TAIOffset: 37, Leap: leap.Event{Midnight: midnight, Change: 1},
	}
	card := host
	card.Origin, card.Bound, card.Growth = timebase.Instant(cardThen), 300, 1000
	card.Expires = card.Origin + 5*second
	return Map{Card: card, Host: host, Then: then}
}

func published(m Map) *Clock {
	c := new(Clock)
	c.Publish(m)
	return c
}

// stamp is made so long after then, by a card that has been stepped so far.
func stamp(after, step time.Duration) Stamp {
	return Stamp{Card: cardThen.Add(after + step), From: then.Add(after - time.Millisecond), To: then.Add(after)}
}

func TestTAIRunsEvenlyThroughALeap(t *testing.T) {
	c := published(beforeALeap())
	for after := 100 * time.Millisecond; after < 5*time.Second; after += 400 * time.Millisecond {
		r := c.At(stamp(after, 0))
		if want := int64(midnight) + 35e9 + int64(after); !r.Synced || r.State != discipline.Locked || r.TAI() != want || r.Bound != 300+after/1e6 {
			t.Errorf("after %v: %+v, TAI off by %d", after, r, r.TAI()-want)
		}
		if now := c.Now(then.Add(after)); now != r {
			t.Errorf("after %v: Now is %+v, and a stamp %+v", after, now, r)
		}
	}
}

func TestOnlyServedIsSmeared(t *testing.T) {
	m := beforeALeap()
	m.Card.Smear = discipline.Smear{Start: midnight.Add(-12 * time.Hour), End: midnight.Add(12*time.Hour + time.Second)}
	m.Host.Smear = m.Card.Smear
	c, s := published(m), stamp(time.Second, 0)
	if behind := c.At(s).UTC.Sub(c.Served(s).UTC); !c.Served(s).Synced || behind.Round(time.Millisecond) != time.Second/2 {
		t.Errorf("%+v is %v behind", c.Served(s), behind)
	}
}

func TestWhatIsNotSynchronised(t *testing.T) {
	lost := beforeALeap()
	lost.Host.State = discipline.Unsynchronised
	good, soon := published(beforeALeap()), stamp(time.Second, 0)
	for name, r := range map[string]Reading{
		"no clock":              (*Clock)(nil).At(soon),
		"no map":                new(Clock).Served(soon),
		"no map, now":           new(Clock).Now(then),
		"the host is not":       published(lost).At(soon),
		"the host is not, now":  published(lost).Now(then),
		"expired":               good.At(stamp(6*time.Second, 0)),
		"expired, now":          good.Now(then + 6*second),
		"stepped ahead":         good.At(stamp(time.Second, 110*time.Microsecond)),
		"stepped back":          good.Served(stamp(time.Second, -1110*time.Microsecond)),
		"reset":                 good.At(stamp(time.Second, -time.Duration(cardThen))),
		"stepped over the leap": good.At(stamp(1500*time.Millisecond, time.Second)),
	} {
		if r.Synced || r.State.Synced() || r.Leap != leap.Unsynchronised {
			t.Errorf("%s: %+v", name, r)
		}
	}
	for _, step := range []time.Duration{90 * time.Microsecond, -1090 * time.Microsecond} {
		if r := good.At(stamp(time.Second, step)); !r.Synced {
			t.Errorf("%v is within the host's bound: %+v", step, r)
		}
	}
}
