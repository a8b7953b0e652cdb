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
		return all
	case r.Card.DrivesHost && own.Warnings == nil:
		return append(all, health.Warnf(health.NoPulses, "no usable pulses arrive at %s, so the card's drive the host's clock", own.Device))
	}
	return append(all, own.Warnings...)
}

// reliesOnCard reports whether the card has the only pulse that is known of.
func (d *Daemon) reliesOnCard(own pps.Status) bool {
	return d.cfg.PHC.HasPulse() && (own.Source == config.SourceNone || own.Source == config.SourceAuto && d.cfg.PPS.Device == "")
}

// stopsInput reports whether a warning names the fault of a device that the host's clock depends on.
func (d *Daemon) stopsInput(w health.Warning, own pps.Status) bool {
	cardFaults := []health.Code{health.CardUnavailable, health.CardNoCarrier, health.CardEdgeUnclear, health.CardUnsuitable, health.CardNoPulses}
	return w.Code.StopsInput() || d.reliesOnCard(own) && slices.Contains(cardFaults, w.Code)
}
