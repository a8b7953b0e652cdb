package config

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestValuesWithOneMeaning(t *testing.T) {
	// The first of each is the clean form, as it is printed.
	for key, forms := range map[string][]string{
		"receiver.baud":           {`9600`, `"9600"`, `" 9600 "`, `"9600.0"`, `"９６００"`, `[9600]`},
		"receiver.latitude":       {`-51.5`, `"-51.5"`},
		"refclock.time_bits":      {`0`, `"auto"`},
		"receiver.save":           {`true`, `"true"`, `"Yes"`, `"on"`, `1`, `"1"`},
		"receiver.configure":      {`false`, `"false"`, `"NO"`, `"off"`, `0`},
		"receiver.model":          {`"ublox"`, `"u-blox"`, `"U Blox"`, `"ublox."`, `"ｕｂｌｏｘ"`, `"UBX"`},
		"receiver.constellations": {`["gps", "beidou"]`, `"GPS,BDS"`, `["gps, Bei-Dou"]`},
		"pps.source":              {`"none"`, `"off"`, `false`},
		"pps.edge":                {`"falling"`, `"clear"`},
		"pps.device":              {`"GPIO18"`, `18`},
		"pps.delay":               {`"-8us"`, `"-8 usec"`, `"-8 microseconds"`},
		"pps.socket_mode":         {`"0640"`, `640`, `"0o640"`},
		"clock.utc_wait":          {`"5m"`, `"5 min"`, `"5mins"`, `"5 Minutes"`, `"300 sec"`, `"4 min 60 s"`},
		"clock.jump_wait":         {`"36h"`, `"1.5 days"`, `"1d12h"`, `"36 hrs"`},
		"clock.not_before":        {`"2026-01-31"`, `"2026/01/31"`, `"31.01.2026"`, `"31/1/2026"`, `"1/31/2026"`, `"31 Jan 2026"`, `"January 31, 2026"`, `"2026-01-31 10:00:00"`, `20260131`},
		"peers.servers":           {`["a.example", "nts://b.example"]`, `"a.example, nts://b.example,"`},
		"ntp.allow":               {`["all"]`, `"all"`, `"Any"`, `["*"]`},
		"ntp.deny":                {`[]`, `""`, `"none"`, `false`},
		"ntp.rate_limit":          {`0`, `"off"`, `false`},
		"ntp.local_stratum":       {`0`, `"Off"`},
		"gpsd.listen":             {`""`, `"off"`, `"disabled"`, `false`},
		"chronyc.listen":          {`""`, `"none"`, `"no"`},
		"status.show_clients":     {`"never"`, `false`, `"off"`},
		"ntp.listen":              {`["192.0.2.1:123", "[::1]:123", "[::]:123"]`, `"192.0.2.1, ::1, ::"`, `["192.0.2.1", "[::1]", "[::]"]`},
		"nts.listen":              {`":4460"`, `"*"`, `"*:4460"`, `"all"`},
		"status.listen":           {`"localhost:8323"`, `"localhost"`, `["localhost"]`},
		"log.level":               {`"warn"`, `"WARNING"`},
	} {
		want, _ := Parse([]byte(key + " = " + forms[0]))
		_, name, _ := strings.Cut(key, ".")
		for _, form := range forms {
			got, err := Parse([]byte(key + " = " + form))
			if err != nil || !reflect.DeepEqual(got, want) || !strings.Contains(got.String(), "\n"+name+" = "+forms[0]+"\n") {
				t.Errorf("%s = %s: want %s; error %v", key, form, forms[0], err)
			}
		}
	}
}

func TestValuesWithoutOneMeaningAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		`receiver.baud = "9,600"`:                 `must be a whole number, not the text "9,600"`,
		`receiver.latitude = "51,5"`:              "must be a number, such as 0.5",
		`receiver.latitude = "nan"`:               "must be a number",
		`receiver.target_baud = "auto"`:           "must be a whole number",
		`receiver.save = 2`:                       "must be true or false",
		`receiver.device = 18`:                    "must be text in quotes",
		`pps.edge = "!rising"`:                    "is not one of",
		`pps.socket_mode = 444`:                   `such as "0660"`,
		`peers.poll = 64`:                         `must be a time with its unit`,
		`peers.poll = "64"`:                       "is not a duration",
		`clock.jump_wait = "1 month"`:             "is not a duration",
		`clock.not_before = "01/02/2026"`:         `write "2026-02-01" or "2026-01-02"`,
		`ntp.allow = "-all"`:                      "is not an address",
		`ntp.listen = "::1:123"`:                  "is not ADDRESS:PORT",
		`ntp.listen = "192.0.2.1, 192.0.2.1:123"`: "twice",
		`status.listen = "eth0"`:                  "is not ADDRESS:PORT",
		`status.listen = 8080`:                    `write ":8080" for every address`,
		`ntp.listen = 123`:                        `write ":123" for every address`,
		`ntp.listen = [123]`:                      `write ":123" for every address`,
		`gpsd.listen = true`:                      `such as "127.0.0.1"`,
		`chronyc.listen = "on"`:                   `such as "192.0.2.1:323"`,
		`log.statistics = true`:                   `must be a path in quotes, or "" for none`,
		`ntp.deny = "192.168.*.1"`:                "is not an address",
		`ntp.deny = "192.168"`:                    "is not an address",
		`ntp.deny = "192.168/24"`:                 "is not an address",
		`ntp.deny = "10.0.0.0/255.0.255.0"`:       "is not an address",
		`status.listen = "8323"`:                  `write ":8323" for every address, or "127.0.0.1:8323"`,
		`status.listen = [":1", ":2"]`:            "not a list",
	} {
		if _, err := Parse([]byte(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestNetworksAsOtherProgramsWriteThem(t *testing.T) {
	for written, want := range map[string]Network{
		"192.168.1.*": "192.168.1.0/24", "10.*.*.*": "10.0.0.0/8", "172.16.*": "172.16.0.0/16", "192.168.1/24": "192.168.1.0/24", "0/0": "0.0.0.0/0",
		"192.168.1.0/255.255.255.128": "192.168.1.0/25", "192.168.1.0 mask 255.255.255.0": "192.168.1.0/24", "192.168.1.5/24": "192.168.1.5/24",
	} {
		if c, err := Parse(fmt.Appendf(nil, "ntp.allow = %q", written)); err != nil || c.NTP.Allow[0] != want {
			t.Errorf("%s: got %q, %v", written, c.NTP.Allow, err)
		}
	}
}

func TestNoKeyTakesATable(t *testing.T) {
	for _, key := range keysOf(Config{}) {
		for _, value := range []string{"{}", "{ Midnight = 2026-01-31T00:00:00Z, Bits = 438 }", "[{}]", "[[], []]"} {
			if _, err := Parse([]byte(key.name + " = " + value)); err == nil || !strings.Contains(err.Error(), key.name+": must be ") {
				t.Errorf("%s = %s: %v", key.name, value, err)
			}
		}
	}
}

// The library's check of the keys takes quadratic time, so it must not see them all, however they are written.
func TestOnlySoManyKeysReachTheLibrary(t *testing.T) {
	each := func(format string) string {
		var text strings.Builder
		for i := range 20_000 {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	for _, text := range []string{each("k%d=1\n"), each("[s%d]\n"), each("k%d.") + "k=1", "a={" + each("k%d=1,") + "k=1}", "a=[[{" + each("k%d=1,") + "k=1}]]"} {
		_, err := Parse([]byte("[pps]\npin = 1\n" + text))
		if err == nil || !strings.HasPrefix(err.Error(), "line 2: pps.pin: ") || !strings.HasSuffix(err.Error(), "the limit is 1000") || indexKeys([]byte(text)).end > 10*maxKeys {
			t.Errorf("%.20q: %.200v", text, err)
		}
	}
}
