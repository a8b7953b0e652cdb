package config

import (
	"strings"
	"testing"
)

func TestPHCRules(t *testing.T) {
	for text, key := range map[string]string{
		`phc.interface = "/dev/ptp0"`:         "phc.interface",
		`phc.interface = "sixteen-letters!"`:  "phc.interface",
		`phc.pin = "SDP0"`:                    "phc.pin",
		`phc.allowance = "0s"`:                "phc.allowance",
		`phc.max_wander_ppm = -1`:             "phc.max_wander_ppm",
		`phc.max_drift_ppb_per_s = 1_000_000`: "phc.max_drift_ppb_per_s",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: %v", text, err)
		}
	}
	for pin, hasPulse := range map[string]bool{`""`: true, `"SDP2"`: true, `2`: true, `"None"`: false} {
		cfg, err := Parse([]byte("pps.source = 'none'\nphc.interface = 'eth0'\nphc.pin = " + pin))
		if err != nil || cfg.PHC.HasPulse() != hasPulse || (cfg.WithCardPulse().PPS.Source == SourceAuto) != hasPulse {
			t.Errorf("pin = %s: %+v, %v", pin, cfg.PHC, err)
		}
	}
}
