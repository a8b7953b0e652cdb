package decode

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

var rolledOver = nmea.Append(nil, "GPRMC,000231.42,A,,,,,,,220899,,,A")

func run(t *testing.T, stream []byte, options Options) (out, summary string) {
	t.Helper()
	var o, s strings.Builder
	if err := Run(t.Context(), bytes.NewReader(stream), &o, &s, options); err != nil {
		t.Fatal(err)
	}
	return o.String(), s.String()
}

func requireText(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestMessagesAndSummary(t *testing.T) {
	stream := slices.Concat([]byte("xx$GPGGA,1*00"), nmea.Append(nil, "GPTXT,01,01,02,MA=CASIC"), nmea.Append(nil, "GPZDA,000230,22,08,1999,,"),
		[]byte("\xb5\x62\x01\x07\x5c\x00"), rolledOver)
	out, summary := run(t, stream, Options{})
	requireText(t, out+summary, `nmea  GPTXT         MA=CASIC  (restart)
nmea  GPZDA         1999-08-22T00:02:30.000Z not valid  fix not stated
nmea  GPRMC         1999-08-22T00:02:31.420Z valid  fix 2d

Bytes:    119, of which 19 noise
Frames:   3 good, 2 bad (cut short, or a wrong checksum)
  nmea  GPRMC               1
  nmea  GPTXT               1
  nmea  GPZDA               1
Times:    1 valid, 1 not valid
Valid:    1999-08-22T00:02:31.420Z to 1999-08-22T00:02:31.420Z
Receiver: CASIC
`)
	if _, summary := run(t, []byte("\x80\xf8\x00"), Options{}); !strings.Contains(summary, "baud rate") {
		t.Errorf("noise alone gave no hint:\n%s", summary)
	}
}

func TestAPackedDumpGivesTheCleanResult(t *testing.T) {
	wantOut, wantSummary := run(t, rolledOver, Options{})
	out, summary := run(t, saved.Gzip(saved.Forms(hex.Dump(rolledOver))["UTF-16LE"]), Options{})
	requireText(t, out+summary, wantOut+wantSummary)
}

func TestDamageIsNotBlamedOnTheBaudRate(t *testing.T) {
	_, summary := run(t, saved.Forms("╡b\x05\x01\x02\x00\x06\x01\x0f8\n")["UTF-16LE"], Options{})
	if !strings.Contains(summary, "PowerShell") || strings.Contains(summary, "baud") {
		t.Error(summary)
	}
}

func TestNear(t *testing.T) {
	for year, want := range map[int]string{1985: "1980-01-06", 2000: "1999-08-22", 2026: "2019-04-07", 2030: "2038-11-21", 2100: "2099-08-22"} {
		out, _ := run(t, rolledOver, Options{JSON: true, Near: time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)})
		requireText(t, out, `{"protocol":"nmea","name":"GPRMC","bytes":38,"time":"`+want+`T00:02:31.420Z","valid":true,"fix":"2d"}`+"\n")
	}
}

func TestEveryPart(t *testing.T) {
	for _, c := range []struct {
		message    report.Message
		text, json string
	}{
		{report.Message{}, "0 bytes", ``},
		{
			report.Message{Time: &report.Time{UTC: 1483228799005e6, InLeap: true, Valid: true, Assurance: report.Confirmed, LeapCount: 17, HasLeapCount: true}},
			"2016-12-31T23:59:60.005Z valid  UTC confirmed  GPS-UTC 17 s",
			`,"time":"2016-12-31T23:59:60.005Z","valid":true,"leap_second":true,"utc_confirmed":true,"gps_minus_utc_s":17`,
		},
		{
			report.Message{Leap: &report.Leap{Count: 18, HasCount: true, Change: 1, Until: time.Hour}},
			"GPS-UTC 18 s  leap of +1 s in 3600 s", `,"leap":{"change":1,"gps_minus_utc_s":18,"in_s":3600}`,
		},
		{
			report.Message{Leap: &report.Leap{Change: -1, Week: 137, Day: time.Saturday}},
			"leap of -1 s after Saturday of GPS week 137 modulo 256", `,"leap":{"change":-1,"week_mod_256":137,"weekday":6}`,
		},
		{report.Message{Leap: &report.Leap{NonePending: true}}, "no leap pending", `,"leap":{"change":0,"none_pending":true}`},
		{
			report.Message{WeekTime: &report.WeekTime{Scale: "GPS", Week: 2422, TimeOfWeek: time.Minute}, Sawtooth: &report.Sawtooth{Late: -0.25}},
			"week 2422 second 60.000 (GPS)  next pulse -0.250 ns late", `,"week_time":{"scale":"GPS","week":2422,"seconds":60.000},"next_pulse_late_ns":-0.250`,
		},
		{
			report.Message{Fix: &report.Fix{Mode: report.Fix3D, Used: 9, HDOP: 0.9}, Position: &report.Position{Latitude: -33.5, Longitude: 151.25, Height: 9.5}},
			"fix 3d  9 used  HDOP 0.90  at -33.500000, 151.250000, 9.5 m",
			`,"fix":"3d","satellites_used":9,"hdop":0.90,"latitude_deg":-33.50000000,"longitude_deg":151.25000000,"height_m":9.500`,
		},
		{
			report.Message{Motion: &report.Motion{Speed: 1.5, Course: 270}, Survey: &report.Survey{Active: true, Seconds: 90, Accuracy: 2.5}},
			"1.50 m/s  course 270.0  survey running, 90 s, 2.50 m",
			`,"speed_m_s":1.500,"course_deg":270.00,"survey":{"active":true,"done":false,"elapsed_s":90,"accuracy_m":2.500}`,
		},
		{
			report.Message{Satellites: []report.Satellite{{Constellation: "GPS", ID: 5, Elevation: -2, Azimuth: 305, Signal: 46, Used: true}, {Constellation: "GPS", ID: 7}}},
			"GPS 5:46* 7:0",
			`,"satellites":[{"constellation":"GPS","id":5,"elevation_deg":-2,"azimuth_deg":305,"cn0_dbhz":46,"used":true},` +
				`{"constellation":"GPS","id":7,"elevation_deg":0,"azimuth_deg":0,"cn0_dbhz":0,"used":false}]`,
		},
		{
			report.Message{Reply: &report.Reply{Command: "CFG-TP"}, Identity: &report.Identity{Hardware: `"\`, Firmware: "7"}, Antenna: report.AntennaOpen},
			`CFG-TP refused  "\  firmware 7  antenna open`, `,"hardware":"\"\\","firmware":"7","reply_to":"CFG-TP","accepted":false,"antenna":"open"`,
		},
	} {
		c.message.Protocol, c.message.Name = report.UBX, "X"
		requireText(t, string(line{}.text(&c.message)), "ubx   X             "+c.text+"\n")
		requireText(t, string(line{}.json(&c.message)), `{"protocol":"ubx","name":"X","bytes":0`+c.json+"}\n")
	}
}

func TestFixedAgreesWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 10000 {
		value, places := random.NormFloat64()*math.Pow10(random.IntN(9)-4), 1+random.IntN(8)
		text := string(line{}.fixed(value, places))
		if got, err := strconv.ParseFloat(text, 64); err != nil || !json.Valid([]byte(text)) || math.Abs(got-value) > 0.501*math.Pow10(-places) {
			t.Fatalf("%v to %d places is %s", value, places, text)
		}
	}
}

func TestStreamsLiveAndStopsWhenCancelled(t *testing.T) {
	in, receiver := io.Pipe()
	defer receiver.Close()
	printed, out := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var summary strings.Builder
	done := make(chan error)
	go func() { done <- Run(ctx, in, out, &summary, Options{JSON: true}) }()
	if _, err := receiver.Write(rolledOver); err != nil {
		t.Fatal(err)
	}
	if first, err := bufio.NewReader(printed).ReadString('\n'); err != nil || !strings.Contains(first, "GPRMC") {
		t.Fatalf("got %q, %v", first, err)
	}
	cancel()
	if err := <-done; err != nil || !strings.Contains(summary.String(), "1 good") {
		t.Errorf("got %v and the summary %q", err, summary.String())
	}
}

func TestErrors(t *testing.T) {
	broken := errors.New("broken")
	var out strings.Builder
	err := Run(t.Context(), io.MultiReader(bytes.NewReader(rolledOver), iotest.ErrReader(broken)), &out, &out, Options{})
	if !errors.Is(err, broken) || !strings.Contains(out.String(), "1 good") {
		t.Errorf("a failed read gave %v after %q", err, out.String())
	}
	out.Reset()
	if err := Run(t.Context(), iotest.ErrReader(broken), &out, &out, Options{}); !errors.Is(err, broken) || out.Len() > 0 {
		t.Errorf("a failed first read gave %v after %q", err, out.String())
	}
	reader, closed := io.Pipe()
	reader.CloseWithError(broken)
	if err := Run(t.Context(), &repeater{data: rolledOver}, closed, io.Discard, Options{}); !errors.Is(err, broken) {
		t.Errorf("a failed write gave %v", err)
	}
	if err := Run(t.Context(), bytes.NewReader(rolledOver), io.Discard, closed, Options{}); !errors.Is(err, broken) {
		t.Errorf("a failed summary gave %v", err)
	}
}

// repeater is a stream without end.
type repeater struct {
	data []byte
	at   int
}

func (r *repeater) Read(p []byte) (int, error) {
	n := copy(p, r.data[r.at:])
	r.at = (r.at + n) % len(r.data)
	return n, nil
}

func TestMemoryIsConstant(t *testing.T) {
	allocated := func(size int64) uint64 {
		in := io.LimitReader(&repeater{data: syntheticStream()}, size)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := Run(t.Context(), in, io.Discard, io.Discard, Options{JSON: true}); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(1<<20), allocated(16<<20); large > small+100<<10 {
		t.Errorf("1 MB took %d bytes, and 16 MB took %d", small, large)
	}
}

func TestEndlessNamesAreCountedTogether(t *testing.T) {
	var stream []byte
	for i := range maxKinds + 800 {
		stream = nmea.Append(stream, fmt.Sprintf("PX%d", i))
	}
	if _, summary := run(t, stream, Options{}); !strings.Contains(summary, "(others)          800\n") {
		t.Errorf("got %s", summary)
	}
}

// FuzzOutput requires a line for each message, valid as JSON and harmless on a terminal.
func FuzzOutput(f *testing.F) {
	f.Add("GPTXT,01,01,02,SW=\"\\", uint16(0x0402), []byte("HW \x1b[2J\n\xff\u202e"))
	f.Add("GPGGA,110000,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,", uint16(0x0107), make([]byte, 92))
	f.Fuzz(func(t *testing.T, sentence string, kind uint16, payload []byte) {
		stream := ubx.Append(nmea.Append(nil, sentence), byte(kind>>8), byte(kind), payload)
		objects, _ := run(t, stream, Options{JSON: true})
		for object := range strings.Lines(objects) {
			if !json.Valid([]byte(object)) {
				t.Errorf("%q is not JSON", object)
			}
		}
		text, summary := run(t, stream, Options{})
		if strings.Count(text, "\n") != strings.Count(objects, "\n") || strings.ContainsAny(text+summary, "\x1b\r\u202e") {
			t.Errorf("%q is not safe", text+summary)
		}
	})
}
