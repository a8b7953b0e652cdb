package receivers_test

import (
	"encoding/hex"
	"regexp"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/receivers/casic"
	dt "github.com/gnsstime/gnsstime/receivers/internal/decodetest"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/sirf"
)

var errataExample = regexp.MustCompile(`\$[A-Z][^\s` + "`" + `]*\*[0-9A-F]{2}|A0A2[0-9A-F]+B0B3|bace[0-9a-f]+`)

// exampleBytes reads a sentence, or a binary frame in hex.
func exampleBytes(example string) []byte {
	if frame, err := hex.DecodeString(example); err == nil {
		return frame
	}
	return []byte(example + "\r\n")
}

// reencode takes a message apart and puts it together again.
func reencode(m report.Message) []byte {
	switch m.Protocol {
	case report.CASIC:
		class, id, payload := casic.Parse(m.Frame)
		return casic.Append(nil, class, id, payload)
	case report.SiRF:
		id, payload := sirf.Parse(m.Frame)
		return sirf.Append(nil, id, payload)
	}
	return nmea.Append(nil, nmea.Parse(m.Frame)...)
}

func TestErrataExamples(t *testing.T) {
	good, damaged, _ := strings.Cut(string(readShared(t, "manuals/ERRATA.md")), "### Damaged; not repaired")
	examples := errataExample.FindAllString(good, -1)
	// Its last section alone lists 78 as printed and 28 repaired.
	if t.Logf("%d examples", len(examples)); len(examples) < 78+28 {
		t.Fatal("too few examples were found")
	}
	times := map[string]string{}
	for _, example := range examples {
		frame := exampleBytes(example)
		m := dt.Last(t, frame)
		dt.Equal(t, reencode(m), frame)
		if m.Time != nil && m.Time.Valid {
			times[m.Name] += m.Time.UTC.Time().Format(instantLayout)
		}
	}
	for name, want := range map[string]string{
		"NAV-TIMEUTC": "2026-06-13T01:42:41.000Z", "MID52": "2003-10-14T21:18:42.000Z", "MID41": "2010-09-25T02:15:05.000Z",
		"GNRMC": "2024-05-11T07:19:29.000Z", "GPRMC": "1998-05-12T16:12:29.487Z",
	} {
		if !strings.Contains(times[name], want) {
			t.Errorf("the examples of %s gave %s, not %s", name, times[name], want)
		}
	}
	for _, example := range errataExample.FindAllString(damaged, -1) {
		messages, summary := decodeEverySplit(t, exampleBytes(example))
		dt.Equal(t, []int{len(messages), int(summary.BadFrames)}, []int{0, 1})
	}
}

// TestRealCASICFrames compares real frames with the reading that is listed beside each.
func TestRealCASICFrames(t *testing.T) {
	utc := regexp.MustCompile(`^NAV2?-TIMEUTC utc=(\S+)`)
	for _, row := range readColumns(t, "captures/no-oracle/casic-frames.tsv")[1:] {
		frame := exampleBytes(row[1])
		m := dt.Last(t, frame)
		dt.Equal(t, reencode(m), frame)
		name, _, _ := strings.Cut(row[2], " ")
		dt.Equal(t, m.Name, strings.Replace(name, "NAK", "NACK", 1))
		var want []string
		if match := utc.FindStringSubmatch(row[2]); match != nil {
			want = match[1:]
		}
		dt.Equal(t, validInstants([]report.Message{m}), want)
	}
}
