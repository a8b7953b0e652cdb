package guest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	grandmaster = `ptp.interface = "` + board.Interface + "\"\n"
	onCard      = grandmaster + `phc.interface = "` + board.Interface + "\"\n"
	cardAlone   = onCard + "pps.source = \"none\"\n"
	// steadyCard is what the manual suggests for a crystal out of draughts.
	steadyCard     = "phc.max_drift_ppb_per_s = 20\n"
	steadyAccuracy = 2500 * time.Nanosecond

	// cardStamped is the most by which a time from the card is off, and what no time from the kernel comes within.
	cardStamped = 100 * time.Nanosecond
	// cm5Lopsided is how far the middle of a CM5's read is from its latch.
	cm5Lopsided = 32 * time.Microsecond
)

var julyLeap = leap.Event{Midnight: timebase.FromTime(time.Date(year, time.July, 1, 0, 0, 0, 0, time.UTC)), Change: +1}

// phase runs one part of a long test, and ends the test if it fails.
func (g *segment) phase(name string, run func()) {
	whole := g.T
	passed := whole.Run(name, func(t *testing.T) {
		g.T = t
		defer func() { g.T = whole }()
		run()
	})
	if !passed {
		whole.FailNow()
	}
}

// wantLock wants no word of PTP before the daemon is synchronised, and then gives the clients time to settle.
func (g *segment) wantLock(accuracy, settle time.Duration) {
	g.Helper()
	g.accuracy = accuracy
	g.await("synchronised", 90*time.Second, func(s seen) bool {
		synced := g.status().Synced
		if !synced && !s.silent() {
			g.Fatalf("before it is synchronised: %v", s)
		}
		return synced
	})
	g.awaitClass(classLocked, accuracy, 2*time.Minute)
	g.during(settle)
}

// wantNanoseconds holds ptp4l, and chronyd if it runs, to their targets.
func (g *segment) wantNanoseconds(span time.Duration) seen {
	g.Helper()
	s := g.during(span)
	g.Logf("ptp4l's clock: %v\n%v", g.ptp4l.errors, s)
	if g.ptp4l.errors.rms() > 25*time.Nanosecond || g.ptp4l.errors.worst() > 100*time.Nanosecond {
		g.Error("want ptp4l within 25 ns RMS and 100 ns at worst")
	}
	g.wantServed(s, span)
	if s.followUps.worst() > cardStamped || s.delayResponses.worst() > cardStamped {
		g.Error("want each PTP time from the card")
	}
	if g.chronyd != nil {
		g.Logf("chronyd's clock: %v", g.chronyd.errors)
		if g.chronyd.errors.rms() > 100*time.Nanosecond {
			g.Error("want chronyd within 100 ns RMS")
		}
	}
	return s
}

// wantServed wants nearly every message that is due, from a locked clock.
func (g *segment) wantServed(s seen, span time.Duration) {
	g.Helper()
	due := int(span / time.Second)
	worse := func(a announce) bool { return a.class != classLocked || a.accuracy > g.accuracy }
	if len(s.announces) < due/2-1 || slices.ContainsFunc(s.announces, worse) || len(s.followUps) < due*9/10-1 || len(s.delayResponses) < due/3 {
		g.Errorf("want %v of PTP at class 6, within %v; have %v", span, g.accuracy, s)
	}
	if s.unsynchronised > 0 || len(s.received) < due {
		g.Errorf("want %v of NTP; have %v", span, s)
	}
}

func (g *segment) awaitSilence(limit time.Duration) {
	g.Helper()
	g.until("PTP is silent", limit, func() bool { return g.during(5 * time.Second).silent() })
}

// loseCarrier costs the card its time. Nothing may be served from the old map afterwards, which the observer would see.
func (g *segment) loseCarrier(span time.Duration) {
	g.Helper()
	must(g.T, g.card.SetCarrier(false))
	g.during(span)
	g.look()
	must(g.T, g.card.SetCarrier(true))
	g.awaitClass(classLocked, g.accuracy, 2*time.Minute)
	g.wantTimesFromTheCard()
}

func (g *segment) wantTimesFromTheCard() {
	g.Helper()
	g.await("PTP's times are from the card", 30*time.Second, func(s seen) bool {
		return s.followUps.within(cardStamped) >= 3 && s.delayResponses.within(cardStamped) >= 2
	})
}

// An i210 stamps both edges. chronyd has the system clock, so the daemon keeps its own.
func TestHardwareTimeOnAnI210(t *testing.T) {
	settings := fmt.Sprintf("phc.pin = \"SDP2\"\nclock.max_error = \"200us\"\nleap.file = %q", writeLeapFile(t, julyLeap))
	g := startSegment(t, board.I210, 2, scene{mode: config.ModeInternal, record: true, config: cardAlone + steadyCard + settings})
	g.startPTP4L()
	g.startChronyd()
	rival := g.addStation()

	g.phase("accuracy", func() {
		g.wantLock(steadyAccuracy, 30*time.Second)
		s := g.wantNanoseconds(time.Minute)
		if s.received.worst() > cardStamped || s.transmitted.within(cardStamped) < len(s.transmitted)*9/10 || s.bounds.within(2*time.Microsecond) < 60 {
			g.Error("want NTP's times from the card, and for interleaved clients its bound")
		}
		if slices.ContainsFunc(s.announces, func(a announce) bool { return a.flags&(flagOffsetValid|flagLeap61|flagLeap59) != flagOffsetValid }) {
			g.Error("want a valid UTC offset, and no word of a leap that is months away")
		}
	})
	g.phase("doctor", func() {
		g.wantDoctor(map[string]string{"card": "ok", "pin": "ok", "carrier": "ok", "stamping": "ok", "rivals": "ok"})
	})
	g.phase("a transmit stamp hangs", func() {
		g.setFaults(board.CardFaults{LoseStampEvery: 1})
		g.during(time.Second)
		g.setFaults(board.CardFaults{})
		s := g.during(12 * time.Second)
		g.Log(s)
		if len(s.transmitted) < 12 || s.transmitted.within(cardStamped) > 2 || s.received.worst() > cardStamped || s.unsynchronised > 0 {
			g.Error("want NTP to go on, with the card's receive stamps and the kernel's transmit stamps")
		}
		g.wantTimesFromTheCard()
	})
	g.phase("holdover", func() {
		g.module.SetFix(false)
		g.setFaults(board.CardFaults{Drift: 10})
		g.awaitClass(classHoldover, time.Millisecond, 20*time.Second)
		s := g.await("NTP is unsynchronised", 3*time.Minute, func(s seen) bool { return s.unsynchronised > 0 })
		g.Log(s)
		if s.followUps.worst() < 2*g.accuracy || slices.ContainsFunc(s.announces, func(a announce) bool { return a.class == classLocked }) {
			g.Error("want no claim of a lock, and an error that only a growing accuracy covers")
		}
		if s := g.during(8 * time.Second); !s.silent() {
			g.Errorf("after the bound has run out: %v", s)
		}
		g.setFaults(board.CardFaults{})
		g.module.SetFix(true)
		g.awaitClass(classLocked, time.Millisecond, time.Minute)
		g.wantTimesFromTheCard()
	})
	g.phase("lost carrier", func() { g.loseCarrier(5 * time.Second) })
	g.phase("other masters", func() {
		worse := g.runPTP4L(rival, "masterOnly 1")
		g.wantServed(g.during(16*time.Second), 16*time.Second)
		worse.stop()
		better := g.runPTP4L(rival, "priority1 1")
		g.awaitSilence(30 * time.Second)
		if s := g.during(10 * time.Second); !s.silent() || s.unsynchronised > 0 || len(s.received) == 0 {
			g.Errorf("want NTP alone beside a better master; have %v", s)
		}
		better.stop()
		g.awaitClass(classLocked, g.accuracy, 15*time.Second)
	})
	g.phase("replay", g.wantReplay)
}

// With an inverter, the second is on the edge that is not tried first.
func TestHardwareTimeOnAnI226(t *testing.T) {
	g := startSegment(t, board.I226, 0, scene{inverter: true, start: julyLeap.Midnight.Time().Add(-110 * time.Second), leap: julyLeap, config: cardAlone + steadyCard + `pps.cable_delay = "150ns"`})
	g.setFaults(board.CardFaults{PulseDelay: 150 * time.Nanosecond})
	g.startPTP4L()

	g.phase("falling edge", func() {
		g.wantLock(steadyAccuracy, 0)
		g.wantTimesFromTheCard()
		if s := g.observer.seen; s.received.within(cardStamped) == 0 || s.transmitted.within(cardStamped) == 0 {
			g.Errorf("want NTP's times from the card too; have %v", s)
		}
	})
	g.phase("leap second", func() {
		left := julyLeap.Midnight.Sub(g.truth.Now())
		if left < 15*time.Second {
			g.Fatalf("only %v are left before the leap", left)
		}
		g.during(left - 15*time.Second)
		for _, a := range g.wantNanoseconds(30 * time.Second).announces {
			since, flags := g.truth.At(a.at).Sub(julyLeap.Midnight), a.flags&(flagLeap61|flagLeap59)
			if since < -time.Second && flags != flagLeap61 || since > 0 && (flags != 0 || a.utcOffset != taiOffset+1) {
				g.Errorf("%v after midnight, the flags are %#x and the offset %d", since, a.flags, a.utcOffset)
			}
		}
		if g.Logf("the system clock: %v", g.kernel); len(g.kernel) < 50 || g.kernel.worst() > time.Microsecond {
			g.Error("want the system clock within 1 µs")
		}
	})
	g.phase("the observer can object", g.wantObjections)
	g.phase("flood", g.wantToBearPTPFlood)
	g.phase("another program steps the card", func() {
		g.stepCard(time.Millisecond)
		g.await("the warning", 5*time.Second, func(seen) bool { return g.warns(health.CardStepped) })
		g.wantTimesFromTheCard()
	})
}

// wantObjections tells the observer a truth that is just too far off, either way.
func (g *segment) wantObjections() {
	for _, skew := range []time.Duration{2 * g.accuracy, -2 * g.accuracy} {
		g.observe()
		g.observer.truth.Time = g.truth.Time.Add(skew)
		for range 10 {
			g.askers[1].ask()
			time.Sleep(beat)
		}
		must(g.T, g.card.Frames(g.observer.observe))
		for _, message := range []string{"Follow_Up", "Delay_Resp", "NTP answer"} {
			if !slices.ContainsFunc(g.observer.broken, func(breach string) bool { return strings.Contains(breach, message) }) {
				g.Errorf("no %s was found to be %v off: %q", message, skew, g.observer.broken)
			}
		}
		g.observer.truth, g.observer.broken = g.truth, nil
	}
}

// Only the stamps that never leave a CM5's clock escape its slow read. It captures
// the rising edge alone, which the inverter makes the wrong one at first.
func TestHardwareTimeOnACM5(t *testing.T) {
	g := startSegment(t, board.CM5, 0, scene{inverter: true, config: cardAlone})
	g.startPTP4L()

	g.phase("lopsided bracket", func() {
		g.wantLock(100*time.Microsecond, 30*time.Second)
		s := g.wantNanoseconds(time.Minute)
		g.Logf("the system clock: %v; %+v", g.kernel, g.counts())
		if (g.kernel.rms()-cm5Lopsided).Abs() > 10*time.Microsecond || s.bounds.worst() > 500*time.Microsecond {
			g.Errorf("want the system clock about %v off, and NTP's bound no wider than the read calls for", cm5Lopsided)
		}
		if destroyed := g.counts().CapturesDestroyed; destroyed > 2 {
			g.Errorf("reads have destroyed %d captures", destroyed)
		}
	})
	g.phase("timeouts and slow stamps", func() {
		g.setFaults(board.CardFaults{TimeOutEvery: 3, StampDelay: 150 * time.Millisecond})
		g.wantNanoseconds(20 * time.Second)
		if g.counts().Timeouts < 3 {
			g.Error("no read has timed out")
		}
	})
	g.phase("missing stamps", func() {
		g.setFaults(board.CardFaults{LoseStampEvery: 3})
		s := g.during(20 * time.Second)
		if g.Logf("ptp4l's clock: %v\n%v", g.ptp4l.errors, s); len(s.followUps) < 10 || len(s.followUps) > s.syncs-5 || g.ptp4l.errors.worst() > cardStamped {
			g.Error("want a Follow_Up for each stamp that came, and for no other")
		}
		g.setFaults(board.CardFaults{})
	})
	g.phase("a client of version 2.1", func() {
		request := delayRequest(0)
		request[1] = 0x12
		conn := dial(g.T, g.own, board.ServerAddress, ptpEventPort)
		g.await("the warning", 10*time.Second, func(seen) bool {
			_, _ = conn.Write(request)
			return g.warnsOf("ptp_minor_version")
		})
	})
	g.phase("lost carrier", func() {
		g.loseCarrier(10 * time.Second)
		if g.counts().StaleEvents < 30 {
			g.Errorf("the card repeated no stale stamps: %+v", g.counts())
		}
	})
}

// As in the package, the daemon may not set the card up, and this card does not tell how it is set.
func TestHardwareTimeOnACM5WithGPIO(t *testing.T) {
	must(t, board.SetLatency(13*time.Microsecond, 7*time.Microsecond))
	g := startSegment(t, board.CM5, 0, scene{timed: true, withoutNetAdmin: true, config: onCard + steadyCard + timedGPIO})
	g.enableStamps()
	g.startPTP4L()

	g.phase("both pulses", func() {
		g.wantLock(steadyAccuracy, 45*time.Second)
		s := g.wantNanoseconds(30 * time.Second)
		// It is 14 µs if the kernel's timer tick keeps the latency from being measured.
		if g.Logf("the system clock: %v", g.kernel); len(g.kernel) < 50 || g.kernel.worst() > 20*time.Microsecond || s.bounds.worst() > 50*time.Microsecond {
			g.Error("want the system clock and NTP from the GPIO pulse")
		}
	})
	g.phase("the card's wire is cut", func() {
		g.card.SetWired(false)
		g.awaitClass(classHoldover, 10*time.Microsecond, 15*time.Second)
		if report := g.status(); report.State != discipline.Locked {
			g.Errorf("want the host's clock still locked; have %+v", report)
		}
		g.card.SetWired(true)
	})
	g.phase("lost carrier", func() {
		must(g.T, g.card.SetCarrier(false))
		g.watch(10*time.Second, nil)
		g.loseCarrier(time.Second)
	})
}

// Whatever is asked of a Pi 4's card, the kernel stamps its packets.
func TestHardwareTimeFallsBackOnSoftwareStamps(t *testing.T) {
	g := startSegment(t, board.Pi4, 0, scene{pin: board.GPIO4, config: onCard + kernelPPS})
	g.startPTP4L()
	g.wantLock(250*time.Microsecond, 20*time.Second)
	s := g.during(20 * time.Second)
	g.wantServed(s, 20*time.Second)
	if t.Logf("ptp4l's clock: %v\n%v", g.ptp4l.errors, s); g.ptp4l.errors.worst() > 2*kernelStamped || !g.warnsOf(board.Interface, "no clock") {
		t.Errorf("want ptp4l within %v, and the card named; have %+v", 2*kernelStamped, g.status().Warnings)
	}
}

func TestHardwareTimeNamesWhatACardCannotDo(t *testing.T) {
	for _, c := range []struct {
		name   string
		kind   board.CardKind
		config string
		said   string
		check  string
	}{
		{"no pin", board.Pi5, `phc.interface = "eth0"`, "no pulse pin", "pin"},
		{"another pin", board.I210, "phc.interface = \"eth0\"\nphc.pin = \"SYNC_OUT\"", "SDP0, SDP1, SDP2, SDP3", "pin"},
		{"no stamps", board.Pi4, grandmaster + `ptp.stamps = "hardware"`, "no clock", "stamping"},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := startSegment(t, c.kind, 0, scene{timed: true, config: c.config + "\n" + timedGPIO})
			g.await("NTP, and the warning", time.Minute, func(s seen) bool { return len(s.received) > 8 && g.warnsOf(board.Interface, c.said) })
			if !g.observer.seen.silent() {
				t.Errorf("want no PTP; have %v", g.observer.seen)
			}
			g.wantDoctor(map[string]string{c.check: "fail"})
		})
	}
}

// warnsOf reports whether one warning has all the words.
func (r *rig) warnsOf(words ...string) bool {
	return slices.ContainsFunc(r.status().Warnings, func(w health.Warning) bool {
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(w.Message+w.Remedy, word) })
	})
}
