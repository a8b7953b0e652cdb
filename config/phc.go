package config

import (
	"strings"
	"time"
	"unicode"
)

// PHC is the [phc] section: the pulse on a pin of a network card's clock.
// pps.edge and pps.cable_delay apply to that pin too.
type PHC struct {
	// Interface names the card. Empty leaves every card alone.
	Interface string `toml:"interface"`
	// Pin is a pin's name or number. Empty is the card's first, and PinNone is for a card that only stamps packets.
	Pin string `toml:"pin" number:"%d"`
	// Allowance covers the fixed offsets of the receiver, the pin and the card's packet stamps.
	Allowance Duration `toml:"allowance"`
	// MaxWanderPPM is servo.max_wander_ppm for the card's own oscillator; 0 takes that key's value.
	MaxWanderPPM float64 `toml:"max_wander_ppm"`
	// MaxDrift is how fast that oscillator's frequency can move, in ppb a second; 0 lets it jump.
	MaxDrift float64 `toml:"max_drift_ppb_per_s"`
	// NTPStamps has NTP use the card's packet stamps, where it can make them.
	NTPStamps bool `toml:"ntp_stamps"`
}

// PinNone is the phc.pin of a card that is given no pulse.
const PinNone = "none"

// HasPulse reports whether a card is to be watched for the pulse.
func (c PHC) HasPulse() bool { return c.Interface != "" && c.Pin != PinNone }

// The kernel's limits: IFNAMSIZ and the name in ptp_pin_desc, less their terminators.
const (
	maxInterfaceName = 15
	maxPinName       = 63
)

// defaultPHC allows for the 170 ns published for a CM5, and 30 ns for the receiver.
func defaultPHC() PHC { return PHC{Allowance: Duration(200 * time.Nanosecond), NTPStamps: true} }

func (c *PHC) check(p *problems) {
	interfaceName(p, "phc.interface", c.Interface)
	if len(c.Pin) > maxPinName || strings.ContainsFunc(c.Pin, unicode.IsControl) {
		p.addf("phc.pin", "%q is not a pin's name or number, such as \"SDP0\" or \"0\"", c.Pin)
	}
	if strings.EqualFold(c.Pin, PinNone) {
		c.Pin = PinNone
	}
	if c.Interface == "" && c.Pin != "" {
		p.addf("phc.pin", "needs phc.interface, the card that has this pin")
	}
	if c.MaxWanderPPM != 0 {
		within(p, "phc.max_wander_ppm", c.MaxWanderPPM, 0.001, 500)
	}
	if c.MaxDrift != 0 {
		within(p, "phc.max_drift_ppb_per_s", c.MaxDrift, 0.01, 100_000)
	}
	within(p, "phc.allowance", c.Allowance, Duration(time.Nanosecond), Duration(time.Millisecond))
}

// interfaceName accepts what can name a network interface, or nothing.
func interfaceName(p *problems, key, name string) {
	foreign := func(r rune) bool { return r == '/' || r == ':' || unicode.IsSpace(r) || unicode.IsControl(r) }
	if len(name) > maxInterfaceName || strings.ContainsFunc(name, foreign) {
		p.addf(key, "%q is not the name of a network interface, such as \"eth0\"", name)
	}
}

// WithCardPulse returns c for those who ask only whether a pulse can come: a card may bring one where pps.source is none.
func (c Config) WithCardPulse() Config {
	if c.PHC.HasPulse() && c.PPS.Source == SourceNone {
		c.PPS.Source = SourceAuto
	}
	return c
}
