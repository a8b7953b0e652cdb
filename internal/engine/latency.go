package engine

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/latency"
)

// CardStamps is why no latency is measured while the card's pulse drives the clock.
const CardStamps = "the network card stamps the pulse"

// WhyNotMeasured says which setting rules out measuring the pulse's latency; empty if none does.
func WhyNotMeasured(cfg config.PPS) string {
	switch {
	case cfg.Source == config.SourceNone:
		return "there is no pulse"
	case !cfg.MeasureLatency:
		return "pps.measure_latency is off"
	case cfg.Delay != 0:
		return "pps.delay is set, and stands for it; for the cable alone, use pps.cable_delay"
	}
	return ""
}

// lateness is all that lies between the second and its stamp.
type lateness struct {
	// fixed is pps.delay or pps.cable_delay, and least is servo.latency_allowance.
	fixed, least time.Duration
	ruledOut     string
	estimator    latency.Estimator
	stamp        discipline.Stamp
}

func newLateness(cfg config.Config) lateness {
	return lateness{
		fixed: time.Duration(cfg.PPS.Delay + cfg.PPS.CableDelay), least: time.Duration(cfg.Servo.LatencyAllowance),
		ruledOut: WhyNotMeasured(cfg.PPS),
	}
}

// delay returns what to subtract from a pulse's stamp.
func (e *Engine) delay(in *Input) time.Duration {
	l := &e.lateness
	if in.Stamp != l.stamp {
		l.stamp, l.estimator = in.Stamp, latency.Estimator{}
	}
	if l.ruledOut != "" || l.stamp != discipline.StampKernel {
		return l.fixed
	}
	return l.fixed + l.estimator.Pulse(in.At.Add(-in.Late), in.Poll, e.clock.Allowance(l.stamp))
}

// Latency returns what is known of the latest stamp's latency, with the allowance that the bound has for it.
func (e *Engine) Latency() latency.Estimate {
	if _, drives := e.CardDrives(); drives {
		return latency.Estimate{Allowance: e.driver.allowance, Reason: CardStamps}
	}
	return e.ownLatency()
}

func (e *Engine) ownLatency() latency.Estimate {
	l := &e.lateness
	known := l.estimator.Estimate()
	if known == (latency.Estimate{}) {
		known = latency.Estimate{Allowance: e.clock.Allowance(l.stamp), Reason: latency.TooFew}
	}
	if known.Allowance = max(known.Allowance, l.least); l.ruledOut != "" {
		known.Reason = l.ruledOut
	}
	return known
}
