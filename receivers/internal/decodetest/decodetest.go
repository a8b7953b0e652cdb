// Package decodetest has what the tests of the protocols share.
package decodetest

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Copy returns a message that outlives the decoder's next frame.
func Copy(m *report.Message) report.Message {
	c := *m
	c.Frame, c.Satellites = bytes.Clone(m.Frame), slices.Clone(m.Satellites)
	c.Time, c.Leap, c.Sawtooth, c.WeekTime = clone(m.Time), clone(m.Leap), clone(m.Sawtooth), clone(m.WeekTime)
	c.Fix, c.Position, c.Survey, c.Motion = clone(m.Fix), clone(m.Position), clone(m.Survey), clone(m.Motion)
	c.Identity, c.Reply, c.Altitude = clone(m.Identity), clone(m.Reply), clone(m.Altitude)
	return c
}

func clone[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}

// Decode feeds the frames to a new decoder, gap apart from instant 0, and
// requires a message that passes Check for each.
func Decode(t testing.TB, gap time.Duration, frames ...[]byte) []report.Message {
	t.Helper()
	var messages []report.Message
	decoder := receivers.NewDecoder()
	for i, frame := range frames {
		decoder.Feed(timebase.Instant(gap)*timebase.Instant(i), frame, func(m *report.Message) {
			Check(t, m)
			messages = append(messages, Copy(m))
		})
	}
	if len(messages) != len(frames) {
		t.Fatalf("%d frames gave %d messages", len(frames), len(messages))
	}
	return messages
}

// Last returns the last message of frames that arrive at once.
func Last(t testing.TB, frames ...[]byte) report.Message {
	t.Helper()
	return Decode(t, 0, frames...)[len(frames)-1]
}

// Check fails the test if m breaks a rule that holds whatever the input.
func Check(t testing.TB, m *report.Message) {
	t.Helper()
	if _, err := json.Marshal(m); err != nil {
		t.Errorf("%q has a number that is not finite: %v", m.Frame, err)
	}
	texts := []string{m.Name, m.Text}
	if id := m.Identity; id != nil {
		texts = append(texts, id.Vendor, id.Hardware, id.Firmware)
	}
	if m.Name == "" || slices.ContainsFunc(texts, func(s string) bool { return s != plaintext.Clean(s) }) {
		t.Errorf("%q has no name, or unsafe text: %q", m.Frame, texts)
	}
	if tm := m.Time; tm != nil {
		utc := tm.UTC.Time()
		if utc.Year() < 1979 || tm.Began > m.Arrived || tm.Rank == 0 || tm.InLeap && utc.Format(time.TimeOnly) != "23:59:59" {
			t.Errorf("%q has the time %v, %+v", m.Frame, utc, *tm)
		}
		if tm.Valid && tm.FixUnstated || tm.MayNameNext && tm.Assurance == report.Confirmed || tm.LeapCountAssumed && tm.HasLeapCount {
			t.Errorf("%q has flags that contradict each other: %+v", m.Frame, *tm)
		}
		if tm.Valid && (tm.Assurance == report.Unconfirmed || m.Fix != nil && m.Fix.Mode == report.NoFix) {
			t.Errorf("%q is valid without a fix or leap data", m.Frame)
		}
	}
	if l := m.Leap; l != nil && (l.Change*l.Change > 1 || l.Until < 0 || l.Day < 0 || l.Day > 6 || l.NonePending && l.Change != 0) {
		t.Errorf("%q has the leap %+v", m.Frame, *l)
	}
	if p := m.Position; p != nil && (math.Abs(p.Latitude) > 90 || math.Abs(p.Longitude) > 180) {
		t.Errorf("%q has the position %+v", m.Frame, *p)
	}
}

// Equal compares two values, and what they point to.
func Equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// Near requires a position within about a centimetre of the one given.
func Near(t testing.TB, got *report.Position, latitude, longitude, height float64) {
	t.Helper()
	if got == nil || math.Abs(got.Latitude-latitude) > 1e-7 || math.Abs(got.Longitude-longitude) > 1e-7 || math.Abs(got.Height-height) > 0.01 {
		t.Errorf("got the position %+v, want %v, %v, %v m", got, latitude, longitude, height)
	}
}

// UTC reads a time such as "2026-06-13 01:42:41.2".
func UTC(text string) timebase.UnixNano {
	t, err := time.Parse(time.DateTime, text)
	if err != nil {
		panic(err)
	}
	return timebase.FromTime(t)
}

// At is the fields of a payload by offset: numbers of a fixed size, or slices of them.
type At map[int]any

// Payload returns size bytes with the fields in place, later sets over earlier ones.
func Payload(order binary.ByteOrder, size int, sets ...At) []byte {
	payload := make([]byte, size)
	for _, fields := range sets {
		for offset, value := range fields {
			if _, err := binary.Encode(payload[offset:], order, value); err != nil {
				panic(err)
			}
		}
	}
	return payload
}

// Survive feeds any bytes to a new decoder, and checks each message that comes.
func Survive(t testing.TB, reads ...[]byte) {
	t.Helper()
	decoder := receivers.NewDecoder()
	for _, data := range reads {
		decoder.Feed(0, data, func(m *report.Message) { Check(t, m) })
	}
}

// EveryLength decodes each kind of message up to a class and an id, cut to each
// length: an adapter must not read past the least size that it asks for.
func EveryLength(t testing.TB, lastClass, lastID byte, longest int, encode func(class, id byte, payload []byte) []byte) {
	t.Helper()
	decoder, sent, received := receivers.NewDecoder(), 0, 0
	for class := byte(1); class <= lastClass; class++ {
		for id := range int(lastID) + 1 {
			for size := range longest {
				// These bytes pass for a fix, and for a long list.
				for _, fill := range []byte{3, 7} {
					sent++
					decoder.Feed(0, encode(class, byte(id), bytes.Repeat([]byte{fill}, size)), func(*report.Message) { received++ })
				}
			}
		}
	}
	Equal(t, received, sent)
}
