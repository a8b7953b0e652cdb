package guest

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

// A Pi 5's card stamps but has no pin, so its stamps cross to the host's clock. The client asks by unicast.
func TestHardwareTimeOnAPi5(t *testing.T) {
	g := startSegment(t, board.Pi5, 0, scene{timed: true, config: grandmaster + "servo.max_wander_ppm = 0.05\n" + timedGPIO})
	g.ptp4l = g.runPTP4L(g.addStation(), "hybrid_e2e 1", "-s")
	awaitStamps := func(want ptp.Stamps) {
		g.await("stamps are "+string(want), 40*time.Second, func(s seen) bool { return len(s.followUps) > 0 && g.status().PTP.Stamps == want })
	}

	g.phase("through the host's clock", func() {
		g.wantLock(100*time.Microsecond, 20*time.Second)
		s := g.during(20 * time.Second)
		g.wantServed(s, 20*time.Second)
		status := g.status().PTP
		if g.Logf("ptp4l's clock: %v\n%v", g.ptp4l.errors, s); status.Stamps != ptp.HardwareViaHost || g.ptp4l.errors.worst() > status.Bound {
			g.Errorf("want ptp4l within the bound, from the card's stamps; have %+v", status)
		}
	})
	g.phase("its stamps stay away", func() {
		g.setFaults(board.CardFaults{LoseStampEvery: 1})
		awaitStamps(ptp.Software)
		g.accuracy = 250 * time.Microsecond
		if g.wantServed(g.during(10*time.Second), 10*time.Second); !g.warnsOf(health.PTPStamps.Remedy()) {
			g.Errorf("want a warning; have %+v", g.status().Warnings)
		}
		g.setFaults(board.CardFaults{})
		awaitStamps(ptp.HardwareViaHost)
	})
}

// Wherever the card has no pulse to use, its stamps take on the error of its read.
func TestHardwareTimeThroughTheHostsClock(t *testing.T) {
	for _, c := range []struct {
		name  string
		kind  board.CardKind
		scene scene
		limit time.Duration
	}{
		{"no pin", board.Pi5, scene{timed: true, config: onCard + "phc.pin = \"none\"\n" + timedGPIO}, 2 * kernelStamped},
		{"no wire", board.CM5, scene{timed: true, config: grandmaster + timedGPIO}, cm5Lopsided + 2*kernelStamped},
		// The GPIO line can take the falling edge, which the card cannot.
		{"the wrong edge", board.CM5, scene{pin: board.GPIO18, inverter: true, config: onCard + `pps = {source = "gpio", device = "GPIO18"}`}, cm5Lopsided + 2*kernelStamped},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := startSegment(t, c.kind, 0, c.scene)
			g.startPTP4L()
			g.wantLock(10*time.Millisecond, 20*time.Second)
			s := g.during(10 * time.Second)
			g.wantServed(s, 10*time.Second)
			if t.Logf("ptp4l's clock: %v\n%v", g.ptp4l.errors, s); s.followUps.worst() > c.limit || g.status().PTP.Stamps == ptp.Software {
				t.Errorf("want the card's stamps, within %v; have %+v", c.limit, g.status().PTP)
			}
		})
	}
}
