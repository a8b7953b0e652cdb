package doctor

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/daemon/edgefinder"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/pps"
)

// probePulses keeps to what can be shared: a /dev/pps always; a GPIO line unless
// the daemon needs it; the carrier line only when the port is ours.
func (e *exam) probePulses(ctx context.Context, portIsOurs bool) {
	cfg := e.cfg.PPS
	daemonRuns := e.daemonHasPort() || len(e.holdersIn(roleDaemon)) > 0
	switch {
	case portIsOurs, !e.hasLocalPort() && !daemonRuns:
	case cfg.Source == config.SourceAuto && cfg.Device == "":
		cfg.Source = config.SourceKernel
	case cfg.Source == config.SourceDCD && cfg.Device == "", e.isPort(cfg.Device), daemonRuns && e.usesGPIO():
		return
	}
	e.pulses = e.ProbePulses(ctx, cfg, e.cfg.Receiver.LocalPort(), e.Watch)
}

func (e *exam) usesGPIO() bool {
	cfg := e.cfg.PPS
	return cfg.Source == config.SourceGPIO || cfg.Source == config.SourceAuto && cfg.Device != "" && cfg.Device[0] != '/'
}

// kernelSources lists the /dev/pps devices that exist and may be the receiver's.
func (e *exam) kernelSources() []pps.Finding {
	return slices.DeleteFunc(slices.Clone(e.pulses), func(f pps.Finding) bool {
		return f.Source != config.SourceKernel || f.Unrelated != "" || errors.Is(f.Err, fs.ErrNotExist)
	})
}

func (e *exam) checkOverlay() Results {
	const line = "dtoverlay=pps-gpio,gpiopin=18"
	source, file := e.cfg.PPS.Source, e.board.configFile()
	pulsesElsewhere := e.daemonEdges > 0 || slices.ContainsFunc(e.pulses, func(f pps.Finding) bool { return f.Pulses > 0 })
	switch devices := e.kernelSources(); {
	case !e.board.isPi(), source != config.SourceAuto && source != config.SourceKernel, e.usesGPIO(), e.reliesOnCard():
		return nil
	case len(devices) > 0:
		return Results{overlayCheck.result(Pass, "the kernel has a pulse device, %s", devices[0].Device)}
	case pulsesElsewhere:
		return nil
	case e.board.loads("pps-gpio"):
		return Results{overlayCheck.result(Fail, "%s has the pps-gpio overlay, but its /dev/pps device is not there", file).
			remedy("Reboot. If it stays away, check pps.device, and look in `dmesg | grep pps` for a pin that another overlay has, as I2S has GPIO18.")}
	case slices.Contains(e.board.elsewhere, "pps-gpio"):
		return Results{overlayCheck.result(Fail, "the pps-gpio overlay in %s is under a filter that this model does not pass", file).
			remedy("Put a line [all] above it, and reboot.")}
	}
	return Results{overlayCheck.result(Fail, "the pps-gpio overlay is missing from %s", file).
		remedy(e.board.addLine(line) + " GPIO18 is pin 12; give the number of the GPIO that has the module's PPS.")}
}

func (e *exam) checkPulses() Results {
	switch {
	case e.reliesOnCard():
		return nil
	case e.cfg.PPS.Source == config.SourceNone && !e.hasReceiver():
		return Results{pulsesCheck.result(Skip, `pps.source is "none": time comes from the peers alone`)}
	case e.cfg.PPS.Source == config.SourceNone:
		return Results{pulsesCheck.result(Skip, `pps.source is "none": time comes from the messages alone`)}
	case e.daemonHasPort():
		return Results{e.judgeDaemonPulses()}
	case e.cfg.PPS.Source == config.SourceSocket:
		return Results{pulsesCheck.result(Skip, "only the running daemon can count pulses on a socket")}
	}
	var found Results
	var unrelated string
	for _, f := range e.pulses {
		switch {
		case f.Unrelated != "":
			unrelated += "; " + f.Device + " is not one: " + f.Unrelated
		case f.Pulses > 0:
			return Results{e.judgeBeat(f)}
		// Most ports have a carrier line with nothing on it, or none.
		case f.Source != config.SourceDCD || e.cfg.PPS.Source != config.SourceAuto || e.cfg.PPS.Device != "":
			found = append(found, e.judgeQuiet(f))
		}
	}
	if len(e.pulses) == 0 && (e.usesGPIO() && len(e.readers()) > 0 || e.cfg.PPS.Source == config.SourceDCD || e.isPort(e.cfg.PPS.Device)) {
		return Results{pulsesCheck.result(Skip, "not counted, as the port could not be had")}
	}
	return found.or(pulsesCheck.result(Fail, "no pulses: found no source of them%s", unrelated).
		remedy(e.carrierAdvice("") + health.PPSUnavailable.Remedy()))
}

// countLag is how long the daemon may keep an edge, hoping to pair it, before it counts it.
const countLag = 20 * time.Second

func (e *exam) judgeDaemonPulses() Result {
	device := cmp.Or(e.daemon.Pulses.Device, "any source")
	_, missed := e.takeWarning(health.NoPulses)
	if w, raised := e.takeWarning(health.PPSUnavailable); raised {
		return pulsesCheck.result(Fail, "%s", w.Message).remedy(e.carrierAdvice(e.daemon.Pulses.Device) + w.Remedy)
	}
	seen := slices.IndexFunc(e.pulses, func(f pps.Finding) bool { return f.Pulses > 0 })
	switch {
	case missed:
	case e.daemonEdges > 0:
		return pulsesCheck.result(Pass, "gnsstime receives pulses from %s", device)
	case seen >= 0:
		return e.judgeBeat(e.pulses[seen])
	case e.daemon.Uptime < countLag && len(e.kernelSources()) == 0:
		return pulsesCheck.result(Skip, "gnsstime has only just started, and has counted none yet")
	}
	return e.judgeQuiet(pps.Finding{Device: device})
}

func (e *exam) judgeBeat(f pps.Finding) Result {
	trailing := f.Trailing && edgefinder.LongHoldIsTrailing(e.cfg)
	switch {
	case trailing && !edgefinder.Enabled(e.cfg):
		return pulsesCheck.result(Warn, "the %s edge of %s looks like the end of the pulse, and with this pps.delay gnsstime keeps to it", e.cfg.PPS.Edge, f.Device).
			remedy("Unless pps.delay makes up for the pulse's width, remove it, or swap pps.edge.")
	case f.Edges > f.Pulses+2:
		return pulsesCheck.result(Warn, "%s pulses, but with stray edges: %d in all in %v", f.Device, f.Edges, e.Watch).remedy(noisyWire)
	case trailing:
		return pulsesCheck.result(Pass, "%s pulses once a second; its %s edge ends the pulse, so gnsstime takes the other", f.Device, e.cfg.PPS.Edge)
	}
	return pulsesCheck.result(Pass, "%s pulses once a second", f.Device)
}

const noisyWire = "Keep the PPS wire short and firmly seated, beside a ground wire, and check that the module is set to one pulse a second."

func (e *exam) judgeQuiet(f pps.Finding) Result {
	switch {
	case errors.Is(f.Err, fs.ErrPermission):
		return pulsesCheck.result(Skip, "not counted: %v; sudo may", f.Err)
	case errors.Is(f.Err, syscall.EBUSY):
		return pulsesCheck.result(Fail, "no pulses: %v", f.Err).remedy("Free that line, or name another in pps.device.")
	case f.Err != nil:
		return pulsesCheck.result(Fail, "no pulses: %v", f.Err).remedy(e.carrierAdvice(f.Device) + "Check pps.source and pps.device. " + health.PPSUnavailable.Remedy())
	case f.Edges > 1:
		return pulsesCheck.result(Fail, "%s had %d edges in %v, but none a second apart", f.Device, f.Edges, e.Watch).remedy(noisyWire)
	}
	remedy := health.NoPulses.Remedy()
	if e.board.isPi() {
		remedy += " The number after gpiopin= is the GPIO's, not the pin's."
	}
	if e.hasReceiver() && !e.heard.hasFix() {
		remedy = "Most modules pulse only once they have a fix, so see to that first. " + remedy
	}
	return pulsesCheck.result(Fail, "no pulses from %s in %v", f.Device, e.Watch).remedy(e.carrierAdvice(f.Device) + remedy)
}
