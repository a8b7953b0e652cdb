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
