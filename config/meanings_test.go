package config

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestHintsGoByMeaning(t *testing.T) {
	for text, want := range map[string]string{
		"receiver.port = '/dev/ttyS0'":     "did you mean receiver.device?",
		"receiver.serial-port = 'x'":       "did you mean receiver.device?",
		"receiver.speed = 9600":            "did you mean receiver.baud?",
		"hwtimestamp = 'eth0'":             "did you mean phc.interface?",
		"pps.pin = 18":                     "did you mean pps.device?",
		"pps.offset = 0.1":                 "did you mean pps.delay?",
		"receiver.offset = 0.1":            "did you mean receiver.time_offset?",
		"ntp.port = 123":                   "did you mean ntp.listen?",
		"Status.Port = 80":                 "did you mean status.listen?",
		"ntp.server = 'time.example'":      "did you mean peers.servers?",
		"clock.makestep = '1 3'":           "leave it out",
		"DEVICES=\"/dev/ttyS0 /dev/pps0\"": "did you mean receiver.device?",
		"GPSD_OPTIONS=\"-n\"":              "receiver.baud (for -s)",
		"[gps]":                            "did you mean [receiver]?",
		"pool pool.example iburst":         "`gnsstime config import` converts chrony's and ntpd's files); did you mean peers.servers?",
		"allow 192.168.1":                  "did you mean ntp.allow?",
		"restrict default nomodify":        "did you mean ntp.allow or ntp.deny?",
		"driftfile /var/lib/chrony/drift":  "did you mean state_dir",
		"rtcsync":                          "leave it out",
		"[receiver]\nbaud: 9600":           "did you mean receiver.baud?",
		"pps.lock = 'NMEA'":                "leave it out",
		"pps.poll = 2":                     "leave it out",
		"pps.prefer = true":                "leave it out",
		"peers.prefer = true":              "did you mean peers.follow?",
		"peers.minpoll = 6":                `a time such as "64s"`,
		"rtcfile = '/x'":                   "leave it out",
		"maxupdateskew 100.0":              "leave it out",
		"leapsectz right/UTC":              "leave it out",
		"log.file = '/x'":                  "standard error",
		"nts.enabled = true":               "nts.certificate and nts.key",
		"peers.key = 1":                    "nts://",
		"authselectmode = 'mix'":           "unknown key; the sections are [receiver], [pps]",
		"colour blue":                      "KEY = VALUE",
		"log.pool2 = 1":                    "the keys here are",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEachHintIsReachedAndNamesAKey(t *testing.T) {
	has := func(start string) bool {
		return slices.ContainsFunc(allKeys(), func(f field) bool { return strings.HasPrefix(f.name+".", start+".") })
	}
	for _, m := range meanings {
		for _, key := range regexp.MustCompile(`(\w+)\.\w+`).FindAllStringSubmatch(m.answer, -1) {
			if has(key[1]) && !has(key[0]) {
				t.Errorf("%s is no key", key[0])
			}
		}
		for name := range strings.FieldsSeq(m.names) {
			section, own, found := strings.Cut(name, ".")
			if !found {
				section, own = "", name
			}
			if got := hintByMeaning(section, own); !strings.Contains(got, m.answer) {
				t.Errorf("%s gets %q", name, got)
			}
		}
	}
}
