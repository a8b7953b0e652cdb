package gpsd

import (
	"bytes"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

var everyWatch = []watch{{JSON: true, PPS: true}, {NMEA: true}, {Raw: rawHex}, {Raw: rawVerbatim}}

// Two antennas a few metres apart see the same sky, so whatever differs between their streams gives the position away.
func TestAWithheldPositionLeavesNoTrace(t *testing.T) {
	eachSpec(t, func(t *testing.T, spec simulator.Spec) {
		streams := func(at report.Position, seesPosition bool) []*watcher {
			b := newBench()
			for _, w := range everyWatch {
				b.watch(w, seesPosition)
			}
			spec.Position = &at
			b.play(module(t, spec), 0, 8*time.Second, nil)
			b.watchers[0].Write(line(b.latest.Load().poll(noon.Time(), seesPosition)))
			return b.watchers
		}
		beside := report.Position{Latitude: sydney.Latitude + 3e-5, Longitude: sydney.Longitude + 3e-5, Height: sydney.Height + 3}
		for _, seesPosition := range []bool{true, false} {
			here, there := streams(sydney, seesPosition), streams(beside, seesPosition)
			for i := range here {
				if same := bytes.Equal(here[i].Bytes(), there[i].Bytes()); same == seesPosition {
					t.Errorf("%+v, position shown %v: the streams are the same: %v", here[i].watch, seesPosition, same)
				}
			}
			if o := last(t, here[0], "TPV"); o.Mode != 3 || o.Time == "" || !seesPosition && !strings.Contains(here[1].String(), "ZDA,120007") {
				t.Errorf("the fix or the time is withheld too: %+v\n%s", o, here[1])
			}
		}
	})
}

func TestOnlySentencesKnownToHoldNoPositionPass(t *testing.T) {
	for body, passes := range map[string]bool{
		"GPGSV,3,3,10,14,00,000,03,16,-2,000,,1":         true,
		"GNGSA,A,3,05,06,07,,,,,,,,,,0.9,0.6,0.7,1":      true,
		"GNZDA,071930.000,11,05,24,00,00":                true,
		"GPGSV,3,1,10,25,6851.40704,S,15112.91782,E,1,0": false, // joined to the end of a GGA
		"GNGSA,A,3,05,3351.40704,S":                      false,
		"GPRMC,120000,V,3351.4,S,15112.9,E,,,040327,,,N": false, // the last known position
		"PUBX,00,120000,3351.40704,S,15112.91782,E":      false,
		"GPTXT,01,01,02,POS=33.85 151.21":                false,
		"PXGSV,33,851,151,215":                           false,
		"GPXYZ,1":                                        false,
	} {
		b := newBench()
		w := b.watch(watch{Raw: rawVerbatim}, false)
		b.send(0, append([]byte("3351.40704,S,"), sentences(body)...))
		if got := w.String(); passes && got != string(sentences(body)) || !passes && got != "" {
			t.Errorf("%s gave %q", body, got)
		}
	}
}

func TestWhoSeesThePosition(t *testing.T) {
	own := netip.MustParseAddr("192.0.2.1")
	for remote, local := range map[string]bool{"127.0.0.2": true, "::1": true, "192.0.2.1": true, "192.0.2.2": false} {
		is := isLocal(netip.MustParseAddr(remote), own)
		if config.ShowLocal.Shows(is) != local || !config.ShowAlways.Shows(is) || config.ShowNever.Shows(is) {
			t.Errorf("wrong for %s", remote)
		}
	}
}

func FuzzPositionFilter(f *testing.F) {
	for _, spec := range specs {
		f.Add(module(f, spec).AppendEpoch(nil, simulator.GoodEpoch(noon)), "GPGSV,1,1,01,07,40,083,46")
	}
	f.Add([]byte{}, "GPGGA,120000,3351.40704,S,15112.91782,E,1,08,0.9,25,M,46,M,,")
	coordinate, placeKey := regexp.MustCompile(`\d{4}\.\d+,[NSEW]`), regexp.MustCompile(`"(lat|lon|alt\w*|geoidSep|speed|track|climb)":`)
	f.Fuzz(func(t *testing.T, data []byte, sentence string) {
		b := newBench()
		inJSON, shown := b.watch(watch{JSON: true}, false), b.watch(watch{JSON: true, NMEA: true}, true)
		text, raw := b.watch(watch{NMEA: true}, false), b.watch(watch{Raw: rawVerbatim}, false)
		b.send(0, data)
		b.send(0, sentences(sentence))
		b.quiet()
		if placeKey.Match(inJSON.Bytes()) || coordinate.Match(text.Bytes()) || strings.Contains("\n"+shown.String(), "\n\r\n") {
			t.Fatalf("%s%s%s", inJSON, text, shown)
		}
		objects(t, shown.String(), "TPV")
		receivers.NewDecoder().Feed(0, append(text.Bytes(), raw.Bytes()...), func(m *report.Message) {
			if m.Position != nil || m.Altitude != nil || m.Motion != nil || m.Survey != nil {
				t.Fatalf("passed %q", m.Frame)
			}
		})
	})
}
