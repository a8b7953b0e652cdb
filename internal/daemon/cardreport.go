package daemon

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
)

// cardPatience is how long a pin is watched before its pulse is missed.
const cardPatience = 10 * time.Second

// reportCard adds the card to r. It returns the warnings of the card and of the host's own pulse source.
func (d *Daemon) reportCard(r *overview.Report, now timebase.Instant, own pps.Status) []health.Warning {
	if d.card.watcher == nil {
		return own.Warnings
	}
	d.mu.Lock()
	status, reading := d.engine.Clock().CardStatus(), d.card.clock.Now(now)
	d.mu.Unlock()
	sight := d.card.watcher.seen()
	r.Card = &overview.Card{
		Interface: d.cfg.PHC.Interface, Device: sight.device, Pin: sight.pin, Abilities: sight.abilities, Carrier: sight.carrier,
		Synced: reading.Synced, State: reading.State, Follows: status.Follows, DrivesHost: d.card.drives.Load(), ErrorBound: reading.Bound,
		Offset: status.Servo.Offset, Jitter: status.Servo.Jitter, Frequency: float64(status.Servo.Frequency),
		Bracket: status.Bracket, ReadFailures: sight.readFailures, Steps: status.Steps, PulseWidth: status.Width,
		Edges: tally(status.Edges, map[string]uint64{"too_fast": sight.tooFast}),
	}
	if reading.State != discipline.Locked {
		r.Card.Reason = cmp.Or(sight.fault.Message, status.Reason, "the engine has stalled")
	}
	place := strings.TrimSpace(d.cfg.PHC.Interface + " " + sight.pin)
	all := slices.DeleteFunc(append(status.Warnings, sight.fault, sight.pinFault, sight.stampFault), func(w health.Warning) bool { return w.Code == "" })
	if sight.capturingSince != 0 && now.Sub(sight.capturingSince) > cardPatience && !status.Pulsing {
		all = append(all, health.Warnf(health.CardNoPulses, "no pulses arrive at %s", place))
	}
	if r.Card.DrivesHost {
		r.Pulses.Source, r.Pulses.Device = "card", place
		r.Pulses.Latency.Reason = engine.CardStamps
	}
	switch {
	case d.reliesOnCard(own):
		// That the search has found no other pulse is no fault.
		own.Warnings = slices.DeleteFunc(own.Warnings, func(w health.Warning) bool { return w.Code == health.PPSUnavailable })
	case r.Card.DrivesHost && len(own.Warnings) == 0:
		all = append(all, health.Warnf(health.NoPulses, "no usable pulses arrive at %s, so the card's drive the host's clock", own.Device))
	}
	return append(all, own.Warnings...)
}

// reliesOnCard reports whether the card has the only pulse that is known of.
func (d *Daemon) reliesOnCard(own pps.Status) bool {
	return d.cfg.PHC.HasPulse() && (own.Source == config.SourceNone || own.Source == config.SourceAuto && d.cfg.PPS.Device == "")
}

// blameCard names the card's fault in place of the want of pulses, where the card has the only ones.
func (d *Daemon) blameCard(r *overview.Report, own pps.Status) {
	faults := []health.Code{health.CardUnavailable, health.CardNoCarrier, health.CardEdgeUnclear, health.CardUnsuitable, health.CardNoPulses}
	fault := slices.IndexFunc(r.Warnings, func(w health.Warning) bool { return slices.Contains(faults, w.Code) })
	if fault < 0 || !d.reliesOnCard(own) {
		return
	}
	if r.State != discipline.Locked && !slices.ContainsFunc(r.Warnings, func(w health.Warning) bool { return w.Code.StopsInput() }) {
		r.Reason = r.Warnings[fault].Message
	}
	r.Warnings = slices.DeleteFunc(r.Warnings, func(w health.Warning) bool { return w.Code == health.NoPulses })
}
