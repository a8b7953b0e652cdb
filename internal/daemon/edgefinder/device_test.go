package edgefinder

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
	"github.com/gnsstime/gnsstime/receivers"
)

// The clock calls its edge right for some seconds after the last pulse of the device that has left.
func TestAnotherDeviceDoesNotInheritTheFinding(t *testing.T) {
	f := New(config.Default(), false)
	o := Observation{Pulse: true, Right: true, Module: receivers.PulseState{Found: true, Settled: true, CanWiden: true}, Sight: pps.Sight{Device: "card"}}
	for second := range 24 {
		if second == 20 {
			if o.Sight.Device = "pin"; f.Finding() != leading {
				t.Fatalf("the first device's edge is %s", f.Finding())
			}
		}
		o.Now = timebase.Instant(time.Duration(second+1) * time.Second)
		if f.Step(o); second >= 20 && f.Finding() == leading {
			t.Fatalf("leading after %d pulses of the second device", second-19)
		}
	}
}
