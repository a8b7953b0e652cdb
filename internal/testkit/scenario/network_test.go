package scenario

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
)

func remote(w *world) { w.cfg.Receiver.Device = "tcp://127.0.0.1:4001" }

// unwitnessed is a remote receiver that is believed as soon as it can be, with nothing to check it against.
func unwitnessed(w *world) { remote(w); bootIn1970(w); w.cfg.Clock.UTCWait = 0 }

func transit(d time.Duration) fault { return func(s *second) { s.delay += d } }

func jitter(upTo time.Duration) fault {
	return func(s *second) { s.delay += between(s.rand, 0, upTo) }
}

// drain is a backlog that shrinks by step each second.
func drain(backlog, step time.Duration) fault {
	return func(s *second) { s.delay += max(backlog-time.Duration(s.n)*step, 0) }
}

// rtcm adds a base station's corrections: frames of bytes that are as good as random.
func rtcm(s *second) {
	for range 5 {
		size := 20 + s.rand.IntN(400)
		s.extra = append(s.extra, 0xD3, byte(size>>8), byte(size))
		for range size + 3 {
			s.extra = append(s.extra, byte(s.rand.Uint32()))
		}
	}
}

func syncedFrom(second int) func(*outcome) { return func(o *outcome) { o.synced(second, end, 50*us) } }

func TestNetworkDelay(t *testing.T) {
	runAll(t, []scenario{
		{"prompt, with a right system clock", nil, 60, remote, func(o *outcome) { o.synced(5, end, 10*us); o.steady(15) }},
		{"prompt", nil, 60, unwitnessed, func(o *outcome) { o.unsynced(0, 8); o.synced(14, end, 10*us) }},
		{"full of RTCM", nil, 600, all(unwitnessed, always(rtcm)), syncedFrom(20)},
		{"constant, within the second", nil, 60, all(unwitnessed, always(transit(800*ms))), syncedFrom(15)},
		{"jitter within the second", nil, 300, all(unwitnessed, always(jitter(800*ms))), syncedFrom(45)},
		{"jitter into the next second", nil, 600, all(unwitnessed, always(jitter(1500*ms))), syncedFrom(90)},
		{"congested at first", nil, 120, all(unwitnessed, spell(0, 25, transit(time.Second), jitter(600*ms))), syncedFrom(60)},
		{"late for the first seconds", nil, 120, all(unwitnessed, spell(0, 7, transit(1200*ms))), syncedFrom(45)},
		{"a backlog replayed at once", nil, 120, all(unwitnessed, spell(0, 20, stall(20))), syncedFrom(55)},
		{"a backlog that drains slowly", nil, 400, all(unwitnessed, always(drain(4*time.Second, 15*ms))), syncedFrom(300)},
		{"stalls and bursts", nil, 600, func(w *world) {
			unwitnessed(w)
			for n := 40; n < 550; n += 40 {
				w.during(n, n+n/50+1, stall(n+n/50+1))
			}
		}, func(o *outcome) { o.synced(15, end, 50*us); o.neverWarns(health.TimeJump) }},
		{"a second late at a stroke, for a while", nil, 120, all(unwitnessed, spell(60, 85, transit(time.Second))), syncedFrom(15)},
		{"a second late at a stroke, for good", vouching, 300, all(unwitnessed, spell(60, forever, transit(time.Second))), syncedFrom(15)},
		{"a correction that looks the same", notVouching, 300, all(unwitnessed, spell(0, 60, jump(time.Second)), spell(60, 61, silence), deceived(0, 100)), func(o *outcome) {
			o.unsynced(100, end)
		}},
		{"late after an outage, and prompt again", nil, 600, all(unwitnessed, spell(100, 115, silence), spell(115, 300, transit(1200*ms))), syncedFrom(345)},
		{"a replay after an outage", nil, 300, all(unwitnessed, spell(100, 130, stall(130))), func(o *outcome) { o.synced(15, end, 50*us) }},
		{"a correction behind a loss of fix", notVouching, 300, all(unwitnessed, spell(0, 100, jump(2*time.Second)), spell(100, 130, noFix), deceived(0, 135)), syncedFrom(170)},
		{"a cold start that is corrected", nil, 300, all(unwitnessed, spell(0, 100, coldStart(2)), deceived(0, 105)), syncedFrom(150)},
	})
}

// A delay that never once lets a message through in its own second looks exactly like a prompt receiver that is a second slow.
func TestNetworkDelayOfWholeSeconds(t *testing.T) {
	late := always(transit(1200 * ms))
	runAll(t, []scenario{
		{"no program could know", nil, 60, all(unwitnessed, late, deceived(0, forever)), func(o *outcome) {
			o.each(20, end, "a second out", func(s sample) bool { return s.deceived && s.error.Round(ms) == time.Second })
		}},
		{"one prompt message shows it", nil, 300, all(unwitnessed, late, spell(100, 101, delay(400*ms)), deceived(0, 101)), func(o *outcome) {
			o.unsynced(101, end)
			o.warns(health.LineFull)
		}},
		{"only the first message is prompt", nil, 300, all(unwitnessed, spell(1, forever, transit(1200*ms))), neverSynced(health.LineFull)},
		{"it ends", nil, 300, all(unwitnessed, spell(0, 100, transit(1200*ms)), deceived(0, 101)), syncedFrom(140)},
		{"a right system clock shows it", nil, 300, all(remote, late), neverSynced(health.HostDisagrees)},
		{"peers show it", nil, 300, all(unwitnessed, late, func(w *world) { w.withPeers(0, 0, 0) }), neverSynced(health.PeersDisagree)},
		{"followed peers mend it", nil, 300, all(unwitnessed, late, following), func(o *outcome) { o.bounded(100, end, 1, ms) }},
	})
}

func TestMessagesAloneOverANetwork(t *testing.T) {
	alone := all(unwitnessed, dongle)
	served := func(from int) func(*outcome) { return func(o *outcome) { o.bounded(from, end, 1, 1800*ms) } }
	runAll(t, []scenario{
		{"prompt", nil, 300, alone, served(15)},
		{"a slow receiver and a long way", nil, 300, all(alone, always(delay(950*ms), transit(500*ms))), served(15)},
		{"jitter", nil, 600, all(alone, always(jitter(1500*ms))), served(90)},
		{"a backlog replayed at once", nil, 120, all(alone, spell(0, 20, stall(20))), served(55)},
		{"a backlog that drains slowly", nil, 400, all(alone, always(drain(4*time.Second, 15*ms))), served(300)},
		{"stall and burst", nil, 300, all(alone, spell(100, 110, stall(110))), served(15)},
		{"a little late after an outage", nil, 600, all(alone, spell(100, 115, silence), spell(115, 150, transit(700*ms))), served(200)},
		{"late after an outage", nil, 600, all(alone, spell(100, 115, silence), spell(115, 300, transit(3*time.Second))), served(345)},
	})
}

// The first spell is short enough for the watch to outlast it. After that, anything goes.
func TestRandomNetworks(t *testing.T) {
	t.Parallel()
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 17))
			w := newWorld(protocols[random.IntN(len(protocols))].spec)
			w.seed, w.seconds = seed, 900
			if unwitnessed(w); seed%3 == 0 {
				dongle(w)
			}
			for from, length := 0, random.IntN(7); from < 600; length = 1 + random.IntN(60) {
				faults := []fault{
					transit(between(random, 0, 4*time.Second)), jitter(between(random, ms, 4*time.Second)),
					stall(from + length), silence, burstsOf(2+random.IntN(4), between(random, 100*ms, 2*time.Second)),
				}
				w.during(from, from+length, faults[random.IntN(len(faults))])
				if from == 0 {
					from = 45
				}
				from += length + random.IntN(2)*random.IntN(40)
			}
			judge(t, w).bounded(850, end, 1, 1800*ms)
		})
	}
}
