package guest

import (
	"os"
	"testing"
	"time"

	"github.com/beevik/ntp"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

// suspend is the kernel's own rehearsal of a sleep, which stops its clocks and leaves out only the firmware's part.
func suspend(t *testing.T) {
	before := hostclock.Slept()
	for _, write := range [][2]string{
		{"/sys/module/suspend/parameters/pm_test_delay", "2"}, {"/sys/power/mem_sleep", "deep"}, {"/sys/power/pm_test", "core"}, {"/sys/power/state", "mem"},
	} {
		must(t, os.WriteFile(write[0], []byte(write[1]), 0))
	}
	if slept := hostclock.Slept() - before; slept < 600*time.Millisecond {
		t.Fatalf("the guest slept for only %v", slept)
	}
}

func TestSuspend(t *testing.T) {
	// A client's query makes the daemon notice the sleep, so the steerer has a run of its own.
	for name, asked := range map[string]bool{"alone": false, "asked": true} {
		t.Run(name, func(t *testing.T) {
			r := start(t, scene{pin: board.GPIO4, config: kernelPPS})
			r.untilLocked()
			if !asked {
				time.Sleep(10 * time.Second) // the least time between two steps
			}
			// The simulator's time would stand still with the oscillator.
			r.module.SetSilent(true)
			r.module.SetPulse(false)
			// From just after one of the daemon's beats, the steerer's turn comes before the next.
			time.Sleep(time.Second + 50*time.Millisecond - r.status().Uptime%time.Second)
			before := hostclock.Describe(os.DirFS("/"))
			suspend(t)

			if asked {
				answer, err := ntp.Query("127.0.0.1")
				must(t, err)
				if answer.Leap != ntp.LeapNotInSync {
					t.Errorf("the first answer is marked synchronised, and is %v from the system clock", answer.ClockOffset)
				}
			}
			time.Sleep(5 * time.Second)
			after := hostclock.Describe(os.DirFS("/"))
			if step := after.Setting - before.Setting; step.Abs() > time.Millisecond || after.Synchronised {
				t.Errorf("the system clock was stepped by %v, and synchronised is %v", step, after.Synchronised)
			}
			r.wantNoWarning(health.ClockContested)
		})
	}
}
