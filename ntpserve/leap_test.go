package ntpserve

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

var midnight = timebase.FromTime(time.Date(2029, 1, 1, 0, 0, 0, 0, time.UTC))

// nearLeap reads midnight, before any leap, at instant 0.
func nearLeap(change int) *discipline.Snapshot {
	return &discipline.Snapshot{
		State: discipline.Locked, Time: midnight, Reference: midnight - 1, Expires: 1 << 62,
		Leap: leap.Event{Midnight: midnight, Change: change}, TAIOffset: 37,
	}
}

func TestAReplyNeverStraddlesALeap(t *testing.T) {
	t.Parallel()
	const held = 300 * time.Microsecond
	for _, change := range []int{1, -1} {
		snapshot := nearLeap(change)
		for at := timebase.Instant(-2e9); at < 2e9; at += 1e5 {
			now := momentAt(snapshot, at)
			if got := now.UTC.Sub(now.before(at.Add(-held))); got != held {
				t.Fatalf("leap %+d, at %d: the request seems held for %v", change, at, got)
			}
			h := now.header(0)
			if now.stamp(&h, at, 0); h.Reference > h.Transmit || h.Leap != snapshot.At(at).Leap {
				t.Fatalf("leap %+d, at %d: %+v", change, at, h)
			}
		}
	}
}

// Under a flood a request can wait so long that a slew would add more than the way there and back takes.
func TestASlewDoesNotChangeHowLongARequestSeemsHeld(t *testing.T) {
	t.Parallel()
	const held = 200 * time.Millisecond
	for _, slew := range []timebase.PPB{500_000, -500_000} {
		snapshot := &discipline.Snapshot{State: discipline.Locked, Time: midnight, Rate: 10_000, Slew: slew, SlewFor: time.Second}
		for at := timebase.Instant(0); at < 2e9; at += 1e7 {
			now := momentAt(snapshot, at)
			if got := now.UTC.Sub(now.before(at.Add(-held))); (got - held - 2*time.Microsecond).Abs() > 2 {
				t.Fatalf("slewing by %v, at %d: the request seems held for %v", slew, at, got)
			}
		}
	}
}

func TestHeaderFollowsTheState(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		edit       func(*discipline.Snapshot)
		code       wire.Code
		leap       leap.Indicator
		dispersion uint32
		precision  int8
	}{
		"no error at all":   {func(*discipline.Snapshot) {}, wire.Code{'P', 'P', 'S'}, leap.Insert, 1, -23},
		"just over a unit":  {func(s *discipline.Snapshot) { s.Bound = 15259 }, wire.Code{'P', 'P', 'S'}, leap.Insert, 2, -23},
		"an hour of growth": {func(s *discipline.Snapshot) { s.Growth = 1000 }, wire.Code{'P', 'P', 'S'}, leap.Insert, 236, -23},
		"messages only": {
			func(s *discipline.Snapshot) { s.MessagesOnly, s.Jitter = true, 3*time.Millisecond }, wire.Code{'G', 'P', 'S'}, leap.Insert, 1, -8,
		},
		"smeared": {
			func(s *discipline.Snapshot) { s.Smear = discipline.Smear{Start: midnight - 1e13, End: midnight + 1e13} },
			wire.Code{'S', 'M', 'E', 'R'}, leap.NoWarning, 1, -23,
		},
	} {
		snapshot := nearLeap(1)
		test.edit(snapshot)
		now := momentAt(snapshot, timebase.Instant(-time.Hour))
		h := now.header(100 * time.Nanosecond)
		now.stamp(&h, now.at, 0)
		if h.Stratum != 1 || h.Code != test.code || h.Leap != test.leap || h.Dispersion.Short() != test.dispersion || h.Precision != test.precision {
			t.Errorf("%s: %+v", name, h)
		}
	}
}

func TestTimeAfter2036(t *testing.T) {
	t.Parallel()
	options := testOptions(t)
	options.Clock.Store(lockedAt(time.Date(2036, 2, 7, 6, 28, 16+100, 0, time.UTC)))
	s := start(t, options)
	before := s.now()
	a := s.dial(t).ask(0, 0, 1)
	inOrder(t, before, a.Receive, a.Transmit, s.now())
	if a.Reference != 100<<32 {
		t.Errorf("100 s into era 1 is %#x", a.Reference)
	}
}
