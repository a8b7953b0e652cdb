package doctor

import (
	"context"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/testkit/relay"
	"github.com/gnsstime/gnsstime/pps"
)

func TestRemoteReceiver(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.pi("4 Model B", "dtoverlay=pps-gpio,gpiopin=18\n")
	module := b.attach(simulator.Options{Spec: simulator.Spec{Baud: 115200}})
	server := relay.Start(t, module.Path(), 115200)
	b.cfg.Receiver.Device, b.cfg.Receiver.Baud = "tcp://"+server.Address, 115200
	b.ProbePulses = func(_ context.Context, _ config.PPS, port string, _ time.Duration) []pps.Finding {
		if port != config.DeviceNone {
			t.Errorf("pulses are looked for on the carrier line of %s", port)
		}
		return []pps.Finding{pulsing}
	}
	o := b.examine().want(portCheck, Pass, "answers").want(dataCheck, Pass).want(fixCheck, Pass).want(pulsesCheck, Pass)
	if o.Failed() || o.count(Warn) > 0 || len(module.Received()) > 0 {
		t.Errorf("the receiver was sent %q, and the findings are:\n%s", module.Received(), o)
	}

	module.SetSilent(true)
	server.Stop()
	b.examine().want(portCheck, Fail, "connection refused", "the network").quiet(dataCheck, holdersCheck, consoleCheck)
}
