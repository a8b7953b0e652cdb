package session

import (
	"context"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/netport"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
)

// longestRedial is where the back-off between attempts to reach a server ends.
const longestRedial = 4 * time.Second

// warning has the remedy that suits the kind of port.
func (o *Options) warning(code health.Code, format string, args ...any) health.Warning {
	w := health.Warnf(code, format, args...)
	if o.Receiver.IsRemote() {
		w.Remedy = code.RemoteRemedy()
	}
	return w
}

func (o *Options) openPort(ctx context.Context) (serialline.Port, error) {
	if !o.Receiver.IsRemote() {
		return o.Open(o.Receiver.Device, o.Receiver.Baud)
	}
	remote, err := o.Receiver.Remote()
	if err != nil {
		return nil, err
	}
	port, err := netport.Dial(ctx, remote, o.Receiver.Baud)
	if err != nil {
		return nil, err
	}
	return port, nil
}

// awaitRemote is FindBaud where the rate is the server's business. It sits out any amount of noise, which RTCM is to the decoder.
func (s *Session) awaitRemote(rounds int) bool {
	s.found, s.hushed = false, false
	defer s.setJob(nil)
	for round := 0; round < rounds && !s.found && s.Err() == nil; round++ {
		s.setJob(&status.Job{Name: "detection", Detail: "listening to " + s.want.Device, Done: -1})
		if s.hushed && s.want.Configure {
			queries, _ := s.options.Families.Queries()
			s.Send(queries)
		}
		heard := s.Bytes
		for began := time.Now(); !s.found && time.Since(began) < silenceLimit && s.Err() == nil; {
			s.relay()
			s.found = s.Await(watchInterval, serialline.Sound)
		}
		switch s.hushed = s.Bytes == heard; {
		case s.found, s.Err() != nil:
			s.Trouble = nil
		case s.hushed:
			s.warn(health.ReceiverSilent, "nothing arrives from %s", s.want.Device)
		default:
			s.warn(health.ReceiverGarbled, "bytes arrive from %s, but form no message that gnsstime reads", s.want.Device)
		}
	}
	return s.found
}

// retry spaces the attempts to open a port. Those over the network back off.
type retry struct{ pause, longest time.Duration }

func newRetry(remote bool) retry {
	if remote {
		return retry{longest: longestRedial}
	}
	return retry{longest: reopenInterval}
}

func (r *retry) reset() { r.pause = 0 }

func (r *retry) next() time.Duration {
	r.pause = min(max(2*r.pause, reopenInterval), r.longest)
	return r.pause
}
