package simulator

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

func mustCapture(t *testing.T, data []byte) *Capture {
	t.Helper()
	c, err := ReadCapture(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestCaptureTimetable(t *testing.T) {
	at := func(clock string) Epoch { return GoodEpoch(utc("2016-12-31T" + clock + "Z")) }
	void := Epoch{UTC: utc("1980-01-06T00:00:00Z")}
	leaping := at("23:59:59")
	leaping.InLeap = true
	for want, epochs := range map[string][]Epoch{
		"[0s 1s 5s]":          {at("10:00:00"), at("10:00:01"), at("10:00:05")},
		"[800ms 1s 1.2s]":     {at("10:00:00.8"), at("10:00:01"), at("10:00:01.2")},
		"[0s 1s 2s 4s 6s 7s]": {void, at("10:00:00"), at("10:00:01"), void, at("10:00:05"), at("10:00:06")},
		"[0s 1s 2s 3s]":       {at("10:00:00"), at("10:00:01"), at("12:00:00"), at("09:00:00")},
		"[0s 1s 2s]":          {at("23:59:59"), leaping, GoodEpoch(utc("2017-01-01T00:00:00Z"))},
		"[0s 1s]":             {void, void},
	} {
		m := mustModule(t, Spec{Model: config.ModelCASIC, Messages: []string{"GGA", "RMC", "NAV-TIMEUTC"}})
		var data []byte
		for _, e := range epochs {
			data = m.AppendEpoch(data, e)
		}
		var times []time.Duration
		for _, cue := range mustCapture(t, data).cues {
			times = append(times, cue.at)
		}
		if got := fmt.Sprint(times); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestCaptureWithoutAnyTimeIsPacedByItsFirstMessage(t *testing.T) {
	epoch := mustModule(t, Spec{Model: config.ModelCASIC, Messages: []string{"VTG", "NAV-DOP"}}).AppendEpoch(nil, Epoch{})
	if c := mustCapture(t, bytes.Repeat(epoch, 3)); c.First != 0 || c.Length() != 3*time.Second {
		t.Errorf("first time %v, length %v", c.First, c.Length())
	}
}

func TestWhatIsNoCaptureIsRefused(t *testing.T) {
	for _, text := range []string{"", "a shopping list\n"} {
		if _, err := ReadCapture(strings.NewReader(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

// Every byte is kept, and each valid time but ZDA's is played within its own epoch.
func TestRealCapturesKeepTheirPace(t *testing.T) {
	paths, _ := filepath.Glob("../../../shared/captures/*.bin")
	if len(paths) == 0 {
		t.Skip("no shared captures")
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		c, decoder, size := mustCapture(t, data), receivers.NewDecoder(), 0
		for _, cue := range c.cues {
			size += len(cue.data)
			decoder.Feed(timebase.Instant(cue.at), cue.data, func(m *report.Message) {
				if m.Time == nil || !m.Time.Valid || m.Time.Rank == report.RankZDA {
					return
				}
				late := time.Duration(m.Arrived) - c.FirstAt - m.Time.UTC.Sub(c.First)
				if late.Abs() > time.Millisecond && late.Abs() < maxGap {
					t.Errorf("%s: %s of %v is %v late", filepath.Base(path), m.Name, m.Time.UTC.Time(), late)
				}
			})
		}
		if size != len(data) {
			t.Errorf("%s: %d of %d bytes", filepath.Base(path), size, len(data))
		}
	}
}

func TestPlayerPulsesOnEachSecondAndEnds(t *testing.T) {
	t.Parallel()
	m, first := mustModule(t, specUblox), utc("2020-02-02T20:20:20Z")
	var data []byte
	for _, after := range []time.Duration{0, time.Second, 3 * time.Second} {
		data = m.AppendEpoch(data, GoodEpoch(first.Add(after)))
	}
	var marked []time.Duration
	path := filepath.Join(t.TempDir(), "port")
	p, err := NewPlayer(path, mustCapture(t, data), func(pulse Pulse) { marked = append(marked, pulse.UTC.Sub(first)) })
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	port := openPort(t, path, 9600)
	truth, ended := p.Play()
	readUntil(t, port, has("GNRMC,20202"))
	<-ended
	if got := fmt.Sprint(marked); got != "[0s 1s 2s 3s]" || truth.Now().Sub(first) < 3*time.Second {
		t.Errorf("pulses at %s, ended at %v", got, truth.Now().Time())
	}
}

func FuzzReadCapture(f *testing.F) {
	for _, spec := range everySpec {
		m := mustModule(f, spec)
		f.Add(m.AppendEpoch(m.AppendEpoch(nil, Epoch{UTC: gpsWeekZero}), GoodEpoch(lastRealLeap)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := ReadCapture(bytes.NewReader(data))
		if err != nil {
			t.Skip()
		}
		var played []byte
		for i, cue := range c.cues {
			if played = append(played, cue.data...); i > 0 && cue.at < c.cues[i-1].at {
				t.Errorf("epoch %d is played before the one before it", i)
			}
		}
		if !bytes.Equal(played, data) {
			t.Error("bytes were lost")
		}
	})
}
