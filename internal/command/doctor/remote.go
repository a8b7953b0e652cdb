package doctor

import (
	"context"
	"sync"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/receivers"
)

func (e *exam) hasLocalPort() bool { return e.cfg.Receiver.LocalPort() != config.DeviceNone }

// watchRemote listens to a receiver on the network, and counts pulses meanwhile.
func (e *exam) watchRemote(ctx context.Context) {
	var listening sync.WaitGroup
	listening.Go(func() {
		found, err := receivers.Probe(ctx, e.cfg.Receiver)
		if e.heard = (hearing{anyBytes: found.Bytes > 0, Summary: found.Summary}); err != nil {
			e.heard = hearing{failure: err.Error()}
		}
	})
	e.probePulses(ctx, false)
	listening.Wait()
}

// checkRemote stands in for the checks of the port and its data.
func (e *exam) checkRemote() Results {
	e.takeWarning(health.ReceiverSilent)
	e.takeWarning(health.ReceiverGarbled)
	h, cfg := e.heard, e.cfg.Receiver
	if h.failure != "" {
		return Results{portCheck.result(Fail, "%s", h.failure).remedy(health.DeviceUnavailable.RemoteRemedy())}
	}
	port := Results{portCheck.result(Pass, "%s answers", cfg.Device)}
	if err := cfg.Configurable(); err != nil && cfg.Configure {
		port[0].Detail += "; " + err.Error()
	}
	var data Result
	switch {
	case h.Frames > 0:
		data = dataCheck.result(Pass, "messages arrive over the network")
	case h.anyBytes:
		data = dataCheck.result(Fail, "bytes arrive, but form no message that gnsstime reads").remedy(health.ReceiverGarbled.RemoteRemedy())
	default:
		data = dataCheck.result(Fail, "no bytes arrive from %s", cfg.Device).remedy(health.ReceiverSilent.RemoteRemedy())
	}
	return append(port, data)
}
