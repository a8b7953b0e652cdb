package discipline

import (
	"maps"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/health"
)

// stepNotice is how long a step of the card's clock is warned of.
const stepNotice = 10 * time.Minute

// CardStatus is what a clock knows of the network card's.
type CardStatus struct {
	// Follows is "pulse" for the card's own stamps, "host" for the host's clock, and empty if there is no map.
	Follows string
	// Reason says why the map is not locked.
	Reason   string
	Warnings []health.Warning
	Servo    servo.Scalars
	Edges    Tally
	// Pulsing says that the card's pin has a pulse, and Width how wide; 0 if only one edge is reported.
	Pulsing bool
	Width   time.Duration
	// Bracket is that of the last reading, and Steps counts those that did not follow from the earlier ones.
	Bracket time.Duration
	Steps   uint64
}

// CardStatus describes the card's clock now.
func (c *Clock) CardStatus() CardStatus {
	k := &c.card
	s := CardStatus{
		Reason: c.cardReason(), Servo: k.pulses.Scalars(), Edges: maps.Clone(k.tally), Bracket: k.bracket, Steps: k.steps,
		Pulsing: c.now.Sub(k.leadingAt) < account.LiveFor, Width: k.edges.Seen,
	}
	switch k.served {
	case &k.pulses:
		s.Follows = "pulse"
	case &k.borrowed:
		s.Follows, s.Servo = "host", k.borrowed.Scalars()
	}
	if c.now.Sub(k.steppedAt) < stepNotice {
		s.Warnings = append(s.Warnings, health.Warnf(health.CardStepped, "the clock of %s jumped by %v, so its map was started afresh", c.cfg.PHC.Interface, brief(k.step)))
	}
	if s.Pulsing && k.offTime >= wrongEdgeAfter {
		s.Warnings = append(s.Warnings, health.Warnf(health.CardNoPulses, "the edges that %s stamps do not fall on the second", c.cfg.PHC.Interface))
	}
	if !s.Pulsing && c.now.Sub(k.unclearAt) < account.LiveFor {
		short := min(s.Width, time.Second-s.Width).Round(time.Millisecond)
		s.Warnings = append(s.Warnings, health.Warnf(health.CardEdgeUnclear,
			"%s reports both edges of a pulse that is %v or %v wide, and receiver.pulse_width = %v does not tell which marks the second",
			c.cfg.PHC.Interface, short, time.Second-short, k.edges.Width))
	}
	return s
}

func (c *Clock) cardReason() string {
	k := &c.card
	_, known := k.crossing.About(c.now)
	switch {
	case k.snapshot.State == Locked:
		return ""
	case !known:
		return "the card's clock has not been read"
	case c.snapshot.State != Locked:
		return c.reason()
	case c.now.Sub(k.readAt) > account.LiveFor:
		return "the card's clock cannot be read"
	case k.snapshot.State == Holdover:
		return "the card has no usable pulse"
	}
	return "measuring the card's clock"
}
