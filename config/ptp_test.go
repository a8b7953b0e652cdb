package config

import (
	"strings"
	"testing"
)

func TestPTPValues(t *testing.T) {
	for line, complaint := range map[string]string{
		`interface = "eth0.100"`:         "",
		`sync_interval = "7.8125ms"`:     "",
		`delay_request_interval = "64s"`: "",
		`stamps = "Hardware"`:            "",
		`interface = "/dev/ptp0"`:        "not the name of a network interface",
		`domain = 128`:                   "outside 0 to 127",
		`priority1 = 256`:                "outside 0 to 255",
		`priority2 = -1`:                 "outside 0 to 255",
		`sync_interval = "100ms"`:        `the nearest are "62.5ms" and "125ms"`,
		`announce_interval = "3s"`:       `the nearest are "2s" and "4s"`,
		`delay_request_interval = "0s"`:  "outside 7.8125ms to 1m4s",
		`announce_timeout = 1`:           "outside 2 to 10",
		`stamps = "card"`:                "not one of",
		`software_allowance = "0s"`:      "outside 1us to 100ms",
	} {
		_, err := Parse([]byte("[ptp]\n" + line))
		if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s: %v", line, err)
		}
	}
}
