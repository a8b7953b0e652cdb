package simulator

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// hear runs a module and the decoder for the same epochs, a second apart.
func hear(m *Module, epochs []Epoch, each func(Epoch, *report.Message)) report.Summary {
	decoder, at := receivers.NewDecoder(), timebase.Instant(0)
	for _, e := range epochs {
		at = at.Add(time.Second)
		decoder.Feed(at, m.AppendEpoch(nil, e), func(message *report.Message) { each(e, message) })
	}
	return decoder.Summary(at)
}

func withEveryMessage(t *testing.T, spec Spec) *Module {
	f := mustModule(t, spec).firmware
	for _, o := range f.outputs {
		if !f.exclusive || spec.Binary == (o.kind != text) {
			spec.Messages = append(spec.Messages, o.name)
		}
	}
	return mustModule(t, spec)
}

// The simulator and the decoder were each written from the manuals, so their agreement checks both.
func TestTheDecoderAgreesAcrossALeap(t *testing.T) {
	midnight := utc("2027-01-01T00:00:00Z")
	truth := Truth{Leap: leap.Event{Midnight: midnight, Change: 1}}
	var epochs []Epoch
	for after := -4 * time.Second; after < 3*time.Second; after += time.Second {
		e := truth.epoch(midnight.Add(after))
		e.Sawtooth = 7
		epochs = append(epochs, e)
	}
	for _, spec := range everySpec {
		t.Run(fmt.Sprint(spec.Model, spec.Variant, "/", spec.Binary), func(t *testing.T) {
			times := 0
			summary := hear(withEveryMessage(t, spec), epochs, func(e Epoch, m *report.Message) {
				if m.Time != nil {
					times++
				}
				if !agrees(e, m) {
					t.Errorf("%s: %+v, %+v, %+v for %+v", m.Name, m.Time, m.Leap, m.Sawtooth, e)
				}
			})
			p := summary.Position
			if p == nil || math.Hypot(p.Latitude-greenwich.Latitude, p.Longitude-greenwich.Longitude) > 1e-5 || math.Abs(p.Height-greenwich.Height) > 1 {
				t.Errorf("position %+v", p)
			}
			if times < len(epochs) || summary.Used < 5 || len(summary.Satellites) < summary.Used || summary.BadFrames+summary.NoiseBytes > 0 {
				t.Errorf("%d times, %+v", times, summary)
			}
		})
	}
}

func agrees(e Epoch, m *report.Message) bool {
	if t := m.Time; t != nil && (t.UTC != e.UTC || t.InLeap != e.InLeap || !t.Valid || t.HasLeapCount && t.LeapCount != e.LeapCount) {
		return false
	}
	if l := m.Leap; l != nil {
		pending := e.UTC < e.Leap.Midnight
		if l.HasCount && l.Count != e.LeapCount || l.Change != 0 && !pending || l.NonePending && pending && !e.InLeap {
			return false
		}
	}
	return m.Sawtooth == nil || m.Sawtooth.Late == e.Sawtooth
}

func TestNoTimeIsValidWithoutAFixNorConfirmedWithoutLeapData(t *testing.T) {
	start := utc("2027-03-01T12:00:00Z")
	for _, spec := range everySpec {
		for _, fix := range []bool{false, true} {
			epochs := []Epoch{{UTC: start, Fix: fix, LeapCount: 16}, {UTC: start.Add(time.Second), Fix: fix, LeapCount: 16}}
			hear(withEveryMessage(t, spec), epochs, func(_ Epoch, m *report.Message) {
				if m.Time != nil && (m.Time.Valid && !fix || m.Time.Assurance == report.Confirmed) {
					t.Errorf("%s %s with fix %v: %+v", spec.Model, m.Name, fix, m.Time)
				}
			})
		}
	}
}

func TestIdentityAntennaAndSurveyAreHeard(t *testing.T) {
	const markup = "<b>x</b>"
	e := GoodEpoch(lastRealLeap.Add(time.Hour))
	e.Antenna = report.AntennaOpen
	epochs, ignore := []Epoch{e, e, e, e, e}, func(Epoch, *report.Message) {}

	m := mustModule(t, Spec{Model: config.ModelCASIC, Identity: report.Identity{Firmware: markup}})
	m.Restart()
	if s := hear(m, epochs, ignore); s.Identity.Firmware != markup || s.Antenna != report.AntennaOpen {
		t.Errorf("CASIC: %+v, antenna %q", s.Identity, s.Antenna)
	}

	m = withEveryMessage(t, specUblox)
	m.Receive(nil, ubxConfig(0x3D, "01000000 000000000000000000000000 00000000 08000000 10270000"))
	if s := hear(m, epochs, ignore); s.Survey == nil || !s.Survey.Active || s.Survey.Seconds != 5 || s.Antenna != report.AntennaOpen {
		t.Errorf("u-blox: %+v, antenna %q", s.Survey, s.Antenna)
	}
	if s := hear(m, epochs, ignore); s.Survey == nil || !s.Survey.Done {
		t.Errorf("u-blox after its survey: %+v", s.Survey)
	}
}
