package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/serialport"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// hearing is what came from the port while it was watched, by this program or by the daemon.
type hearing struct {
	// skipped says why nobody listened, and failure why the port could not be read.
	skipped, failure string
	anyBytes         bool
	baud             int
	report.Summary
}

func (h hearing) hasFix() bool { return h.Frames > 0 && h.Fix != report.NoFix && h.Fix != "" }

// watchDevices listens to the port, if nobody else does, and counts pulses meanwhile.
func (e *exam) watchDevices(ctx context.Context) {
	giveBack, ours := e.borrowPort()
	var listening sync.WaitGroup
	if ours {
		defer giveBack()
		listening.Go(func() { e.heard = e.listen(ctx) })
	}
	e.probePulses(ctx, ours)
	listening.Wait()
}

func (e *exam) borrowPort() (giveBack func(), ok bool) {
	if readers := e.readers(); len(readers) > 0 {
		e.heard.skipped = fmt.Sprintf("not read, so as to take no bytes from %s", readers[0])
		return nil, false
	}
	if e.isKernelConsole() {
		e.heard.skipped = "not read, so as not to disturb the console"
		return nil, false
	}
	if !isDevice(e.port) {
		e.heard.skipped = "there is no port to read"
		return nil, false
	}
	giveBack, err := serialport.Borrow(e.port)
	switch {
	case errors.Is(err, fs.ErrPermission):
		e.heard.skipped = fmt.Sprintf("%v; sudo may", err)
	case err != nil:
		e.heard.failure = err.Error()
	}
	return giveBack, err == nil
}

func (e *exam) listen(ctx context.Context) hearing {
	cfg := e.cfg.Receiver
	found, err := receivers.Probe(ctx, cfg)
	anyBytes := found.Bytes > 0
	if err == nil && found.Baud == 0 && cfg.Baud != 0 {
		cfg.Baud = 0
		found, err = receivers.Probe(ctx, cfg)
	}
	if err != nil {
		return hearing{failure: err.Error()}
	}
	return hearing{anyBytes: anyBytes || found.Bytes > 0, baud: found.Baud, Summary: found.Summary}
}

func (e *exam) checkData() Results {
	e.takeWarning(health.ReceiverSilent)
	e.takeWarning(health.ReceiverGarbled)
	h, cfg := e.heard, e.cfg.Receiver
	var r Result
	switch {
	case h.skipped != "":
		r = dataCheck.result(Skip, "%s", h.skipped)
	case h.failure != "":
		r = dataCheck.result(Fail, "%s", h.failure).remedy(e.unreadablePortRemedy())
	case h.Frames > 0 && cfg.Baud != 0 && h.baud != cfg.Baud && h.baud != cfg.TargetBaud && !e.daemonHasPort():
		r = dataCheck.result(Fail, "wrong baud rate: receiver.baud is %d, but the module sends at %d", cfg.Baud, h.baud).
			remedy(fmt.Sprintf("Set receiver.baud = %d, or 0 to detect it.", h.baud))
	case h.Frames > 0:
		r = dataCheck.result(Pass, "messages arrive at %d baud", h.baud)
	case h.anyBytes && e.daemonHasPort() && cfg.Baud != 0:
		r = dataCheck.result(Fail, "bytes arrive, but form no message at %d baud: that may be the wrong baud rate", cfg.Baud).remedy(health.ReceiverGarbled.Remedy())
	case h.anyBytes && e.detecting():
		r = dataCheck.result(Warn, "bytes arrive, and gnsstime is still looking for their baud rate").remedy("Try again in half a minute.")
	case h.anyBytes:
		r = dataCheck.result(Fail, "bytes arrive, but form no message at any baud rate").
			remedy("Check the ground wire, and that the signal is a 3.3 V UART's and not RS-232. An unusual rate must be given in receiver.baud.")
	default:
		r = dataCheck.result(Fail, "no bytes arrive on %s", cfg.Device).remedy(health.ReceiverSilent.Remedy())
		if e.board.isPi() {
			r.Remedy += " On the header, that is pin 10."
		}
	}
	return Results{r}
}

func (e *exam) unreadablePortRemedy() string {
	const general = "Mend what fails above, and check receiver.device. With sudo, this names a program that holds the port."
	if e.Account.Service && e.daemonHasPort() {
		return general + ` "Operation not permitted" means that the unit needs a DeviceAllow= line for this kind of port.`
	}
	return general
}

func (e *exam) checkAntenna() Results {
	e.takeWarning(health.AntennaFault)
	switch h := e.heard; {
	case h.Frames == 0:
		return nil
	case h.Antenna == report.AntennaShort:
		return Results{antennaCheck.result(Fail, "the receiver reports a short circuit in the antenna").
			remedy("Unplug the antenna. If the short goes away, replace the antenna or its cable; if not, look at the module's socket.")}
	case h.Antenna == report.AntennaOpen && h.hasFix():
		return Results{antennaCheck.result(Warn, "the receiver reports its antenna as open, yet has a fix").remedy(health.AntennaFault.Remedy())}
	case h.Antenna == report.AntennaOpen:
		return Results{antennaCheck.result(Fail, "the receiver reports its antenna as open: nothing is plugged in").remedy(health.AntennaFault.Remedy())}
	case h.Antenna == report.AntennaOK:
		return Results{antennaCheck.result(Pass, "the receiver reports it as connected")}
	}
	return Results{antennaCheck.result(Skip, "the receiver does not report on it")}
}

func (e *exam) checkFix() Results {
	e.takeWarning(health.NoFix)
	h := e.heard
	if h.Frames == 0 {
		return nil
	}
	if h.hasFix() {
		return Results{fixCheck.result(Pass, "the receiver has a fix (%s), with %d satellites in use", h.Fix, h.Used)}
	}
	tracked := 0
	for _, s := range h.Satellites {
		if s.Signal > 0 {
			tracked++
		}
	}
	return Results{fixCheck.result(Fail, "no fix, with a signal from %d satellites", tracked).remedy(health.NoFix.Remedy())}
}
