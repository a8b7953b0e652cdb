package ptp

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

func TestMessagesOnTheWire(t *testing.T) {
	r := serving(t, true, func(c *config.PTP) {
		c.Domain, c.Priority1, c.Priority2, c.DelayRequestInterval = 24, 10, 20, config.Duration(time.Second/8)
	})
	request := delayReq(0x1234).with(4, 24).with(8, 0, 0, 0, 0, 0x01, 0x23, 0x80, 0)
	multicast := r.deliver(request)[0]
	unicast := r.deliver(request, func(p *packet) { p.multicast = false })[0]
	const zero, source = "0000000000000000", "00000000 112233fffe445566 0001"
	for want, got := range map[string]sending{
		"0b02 0040 1800 003c" + zero + source + "0001 05 01 00000000000000000000 0025 00 0a 06 22 ffff 14 112233fffe445566 0000 20": r.sent[0],
		"0002 002c 1800 0200" + zero + source + "0001 00 00 00000000000000000000":                                                   r.sent[1],
		"0802 002c 1800 0000" + zero + source + "0001 02 00 00006b855ded 00000000":                                                  r.sent[2],
		"0902 0036 1800 0000 0000000001238000" + source + "1234 03 fd 00006b855def 02faf080 00000000000000c1 0001":                  multicast,
		"0902 0036 1800 0400 0000000001238000" + source + "1234 03 7f 00006b855def 02faf080 00000000000000c1 0001":                  unicast,
	} {
		if want, _ := hex.DecodeString(strings.ReplaceAll(want, " ", "")); !bytes.Equal(got.wire, want) {
			t.Errorf("sent\n%x, not\n%x", got.wire, want)
		}
	}
	if multicast.to.IsValid() || unicast.to != aClient {
		t.Errorf("the answers went to %v and %v", multicast.to, unicast.to)
	}
}

func TestRatesAreKept(t *testing.T) {
	sent := serving(t, true, func(c *config.PTP) {
		c.AnnounceInterval, c.SyncInterval = config.Duration(time.Second/4), config.Duration(time.Second/128)
	}).run(10 * time.Second)
	if a, s, f := len(sent.of(kindAnnounce)), len(sent.of(kindSync)), len(sent.of(kindFollowUp)); a != 40 || s != 1280 || f != 1280 {
		t.Errorf("%d Announces, %d Syncs and %d Follow_Ups in 10 s", a, s, f)
	}
}

func TestSilentWithoutTheTime(t *testing.T) {
	for _, card := range []bool{false, true} {
		r := newRig(t, card)
		silent := func(when string, state State) {
			t.Helper()
			if sent := append(r.run(5*time.Second), r.deliver(delayReq(1))...); len(sent) != 0 || r.state != state {
				t.Errorf("%s it is %s, and sends %d messages", when, r.state, len(sent))
			}
		}
		silent("at first", Listening)
		r.host.State, r.onCard.State = discipline.Acquiring, discipline.Acquiring
		silent("while acquiring", Unsynchronised)
		r.host.State, r.onCard.State = discipline.Holdover, discipline.Holdover
		if len(r.run(time.Second).of(kindFollowUp)) == 0 {
			t.Error("it does not serve in holdover")
		}
		r.host.Bound, r.onCard.Bound = 101*time.Millisecond, 101*time.Millisecond
		silent("beyond clock.max_error", Unsynchronised)
		if n := r.droppedFor(DropNotMaster); n != 3 {
			t.Errorf("%d requests were counted", n)
		}
	}
}

func TestSilentWhenTheDaemonStalls(t *testing.T) {
	r := serving(t, true)
	r.at = r.at.Add(11 * time.Second)
	sent := len(r.sent)
	if r.step(); len(r.sent) != sent || r.state != Unsynchronised {
		t.Errorf("on an expired snapshot it is %s, and sends %d messages", r.state, len(r.sent)-sent)
	}
}

func TestClassAndSourceFollowTheClock(t *testing.T) {
	for want, edit := range map[[2]byte]func(*discipline.Snapshot){
		{6, 0x20}:   func(*discipline.Snapshot) {},
		{7, 0x20}:   func(s *discipline.Snapshot) { s.State = discipline.Holdover },
		{52, 0x20}:  func(s *discipline.Snapshot) { s.MessagesOnly = true },
		{187, 0x50}: func(s *discipline.Snapshot) { s.Upstream.Stratum = 1 },
	} {
		r := serving(t, false)
		edit(&r.host)
		r.run(200 * time.Millisecond)
		if a := sendings(r.sent).last(kindAnnounce); [2]byte{a.class(), a.wire[63]} != want || a.accuracy() != 250*time.Microsecond {
			t.Errorf("class %d, source %#x, accuracy %v; want %v, and room for the software allowance", a.class(), a.wire[63], a.accuracy(), want)
		}
	}
}

func TestLimitsAgreeWithTheLibrary(t *testing.T) {
	for _, limit := range accuracies {
		at := outlook{Reading: discipline.Reading{Bound: limit}}.claim().accuracy
		over := outlook{Reading: discipline.Reading{Bound: limit + 1}}.claim().accuracy
		if limitOf(at) != limit || limitOf(over) <= limit {
			t.Errorf("%v is announced as %v, and a nanosecond more as %v", limit, limitOf(at), limitOf(over))
		}
	}
}

func TestAccuracyLastsUntilTheAnnounceTimesOut(t *testing.T) {
	// A client may hold an Announce for 8 s.
	for growth, want := range map[timebase.PPB]time.Duration{6: 250, 7: time.Microsecond, 101: 2500} {
		r := newRig(t, true)
		r.onCard.Growth = growth
		if got := r.run(10 * time.Second).last(kindAnnounce).accuracy(); got != want {
			t.Errorf("200 ns that grows at %v ppb is announced as %v, not %v", growth, got, want)
		}
	}
}

func TestNothingIsServedBeyondTheAccuracyAnnounced(t *testing.T) {
	r := serving(t, true, func(c *config.PTP) { c.SyncInterval = config.Duration(time.Second / 64) })
	r.cardDelay = 10 * time.Millisecond
	r.run(1962 * time.Millisecond) // just after an Announce, with a stamp on its way
	r.run(5 * time.Millisecond)
	r.onCard.Bound = 3 * time.Microsecond
	if sent := append(r.deliver(delayReq(1)), r.run(50*time.Millisecond)...); len(sent) != 0 || r.droppedFor(DropBound) != 1 || r.withheld != 1 {
		t.Errorf("%d messages are sent before the news, %d requests dropped and %d Follow_Ups withheld", len(sent), r.droppedFor(DropBound), r.withheld)
	}
	if sent := r.run(200 * time.Millisecond); len(sent.of(kindFollowUp)) == 0 || sent[0].accuracy() != 10*time.Microsecond {
		t.Error("the news waits for the next Announce")
	}
}

func TestAnAnnounceThatWasNotSentDoesNotCount(t *testing.T) {
	r := serving(t, true)
	r.onCard.Bound, r.sendErr = 3*time.Microsecond, unix.ENOBUFS
	if sent := r.run(3 * time.Second); len(sent) != 0 || r.sendErrors == 0 || r.warned()[0] != health.PTPUnavailable {
		t.Errorf("%d Syncs, %d errors, warnings %v", len(sent), r.sendErrors, r.warned())
	}
}

func TestAccuracyDoesNotFlap(t *testing.T) {
	r := serving(t, true)
	for i := range 20 {
		r.onCard.Bound = time.Duration(251 - 2*(i%2))
		for _, a := range r.run(3 * time.Second).of(kindAnnounce) {
			if a.accuracy() != time.Microsecond {
				t.Fatalf("%v is claimed at %v", a.accuracy(), a.at.Sub(0))
			}
		}
	}
	if got := r.run(15 * time.Second).last(kindAnnounce).accuracy(); got != 250 {
		t.Errorf("a steady 249 ns is announced as %v", got)
	}
}

func TestLeapSeconds(t *testing.T) {
	midnight := timebase.FromTime(time.Date(2027, 7, 1, 0, 0, 0, 0, time.UTC))
	for _, c := range []struct {
		change int
		flag   uint16
		card   bool
	}{{+1, 1, true}, {+1, 1, false}, {-1, 2, true}, {-1, 2, false}} {
		for _, before := range []time.Duration{12*time.Hour + 15*time.Second, 15 * time.Second} {
			r := newRig(t, c.card, func(c *config.PTP) { c.AnnounceInterval = config.Duration(time.Second / 4) })
			r.start = midnight.Add(-before)
			for _, s := range []*discipline.Snapshot{&r.host, &r.onCard} {
				s.Leap = leap.Event{Midnight: midnight, Change: c.change}
				s.Smear = discipline.Smear{Start: midnight.Add(-12 * time.Hour), End: midnight.Add(12 * time.Hour)}
			}
			sent := r.run(30 * time.Second) // the rig holds each Follow_Up to TAI, which neither leaps nor smears
			for _, a := range sent.of(kindAnnounce) {
				flag, offset := c.flag, 37
				if left := before - a.at.Sub(0); left > 12*time.Hour {
					flag = 0
				} else if left <= -time.Duration(c.change)*time.Second {
					flag, offset = 0, 37+c.change
				}
				if a.flags()&3 != flag || a.utcOffset() != offset || a.accuracy() > time.Millisecond {
					t.Errorf("%+v, %v before midnight: flags %#x, offset %d, accuracy %v", c, before-a.at.Sub(0), a.flags(), a.utcOffset(), a.accuracy())
				}
			}
			if n := len(sent.of(kindFollowUp)); n < 28 {
				t.Errorf("%+v: %d Follow_Ups", c, n)
			}
		}
	}
}

func TestAnUnsureOffsetIsNotCalledValid(t *testing.T) {
	r := serving(t, true)
	r.offsetUnsure = true
	if a := r.run(2 * time.Second).last(kindAnnounce); a.flags() != 0x38 || a.utcOffset() != 37 {
		t.Errorf("flags %#x, offset %d", a.flags(), a.utcOffset())
	}
}

func TestTheSoftwareAllowanceCountsInEachAnswer(t *testing.T) {
	r := serving(t, false)
	r.run(1960 * time.Millisecond) // just after an Announce of 250 µs
	for bound, want := range map[time.Duration]int{150 * time.Microsecond: 1, 151 * time.Microsecond: 0} {
		if r.host.Bound = bound; len(r.deliver(delayReq(1))) != want {
			t.Errorf("with a bound of %v, there are not %d answers", bound, want)
		}
	}
}
