package gpsd

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
)

var (
	noon   = timebase.FromTime(time.Date(2027, 3, 4, 12, 0, 0, 0, time.UTC))
	sydney = report.Position{Latitude: -33.856784, Longitude: 151.215297, Height: 71}
)

const (
	origin  = timebase.Instant(time.Hour)
	latency = 150 * time.Millisecond
)

// lockedClock reads utc at origin.
func lockedClock(utc timebase.UnixNano) *discipline.Snapshot {
	return &discipline.Snapshot{State: discipline.Locked, Origin: origin, Time: utc, Bound: 2 * time.Microsecond, Expires: math.MaxInt64, TAIOffset: 37}
}

// bench drives a stream in virtual time.
type bench struct {
	*stream
	clock    atomic.Pointer[discipline.Snapshot]
	watchers []*watcher
}

type watcher struct {
	watch
	seesPosition bool
	bytes.Buffer
}

func newBench() *bench {
	b := new(bench)
	b.clock.Store(lockedClock(noon))
	latest := new(atomic.Pointer[news])
	latest.Store(&news{})
	options := Options{Clock: &b.clock, Device: func() Device { return Device{Path: "/dev/ttyS0", Connected: true} }}
	b.stream = newStream(options, func(pick func(*watch, bool) []byte) {
		for _, w := range b.watchers {
			w.Write(pick(&w.watch, w.seesPosition))
		}
	}, latest)
	b.tick(hostclock.Sample{At: origin, System: noon})
	return b
}

func (b *bench) watch(w watch, seesPosition bool) *watcher {
	b.watchers = append(b.watchers, &watcher{watch: w, seesPosition: seesPosition})
	return b.watchers[len(b.watchers)-1]
}

// send delivers the bytes of the epoch that lies since after origin, in small reads.
func (b *bench) send(since time.Duration, data []byte) {
	for read := range slices.Chunk(data, 23) {
		b.serial(origin.Add(since+latency), read)
	}
}

// play sends whole seconds from noon on, with a silence after each. edit may be nil.
func (b *bench) play(m *simulator.Module, from, to time.Duration, edit func(*simulator.Epoch)) (sent []byte) {
	for since := from; since < to; since += time.Second {
		e := simulator.GoodEpoch(noon.Add(since))
		if edit != nil {
			edit(&e)
		}
		data := m.AppendEpoch(nil, e)
		b.send(since, data)
		b.quiet()
		sent = append(sent, data...)
	}
	return sent
}

func module(t testing.TB, spec simulator.Spec) *simulator.Module {
	t.Helper()
	if spec.Position == nil {
		spec.Position = &sydney
	}
	m, err := simulator.NewModule(spec)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// object has gpsd's names for the fields, apart from the types that write them.
type object struct {
	Class, Time, Message, Path, Device, Activated     string
	Mode, Status, Leapseconds, NSat, USat, Active     int
	Lat, Lon, AltHAE, AltMSL, Speed, Track, Ept, Hdop *float64
	Pdop, Vdop, Climb, Eph, Epv                       *float64
	Satellites                                        []struct {
		PRN, Gnssid, Svid int
		El, Az, Ss        float64
		Used              bool
	}
	Real            int64 `json:"real_sec"`
	Precision, QErr int
	TPV             []object
}

func objects(t testing.TB, text, class string) (found []object) {
	t.Helper()
	for text := range strings.Lines(text) {
		if strings.HasPrefix(text, `{"class":"`+class+`",`) {
			var o object
			if err := json.Unmarshal([]byte(text), &o); err != nil || !strings.HasSuffix(text, "\n") {
				t.Fatalf("%q: %v", text, err)
			}
			found = append(found, o)
		}
	}
	return found
}

func last(t testing.TB, w *watcher, class string) object {
	t.Helper()
	all := objects(t, w.String(), class)
	if len(all) == 0 {
		t.Fatalf("no %s in %q", class, w)
	}
	return all[len(all)-1]
}

func near(got *float64, want, within float64) bool {
	return got != nil && math.Abs(*got-want) <= within
}

func sentences(bodies ...string) (text []byte) {
	for _, body := range bodies {
		text = nmea.Append(text, body)
	}
	return text
}

// specs has each family in text and in binary.
var specs = []simulator.Spec{
	{Model: config.ModelNMEA}, {Model: config.ModelLOCOSYS}, {Model: config.ModelGoke}, {Model: config.ModelMediaTek},
	{Model: config.ModelCASIC}, {Model: config.ModelUblox}, {Model: config.ModelSiRF}, {Model: config.ModelSony},
	{Model: config.ModelCASIC, Messages: []string{"NAV-PV", "NAV-SOL", "NAV-TIMEUTC", "TIM-TP"}},
	{Model: config.ModelUblox, Messages: []string{"NAV-PVT", "NAV-SOL", "NAV-SAT", "NAV-TIMEUTC", "TIM-TP"}},
	{Model: config.ModelUblox, Messages: []string{"NAV-PVT", "NAV-SAT", "RMC", "GGA"}},
	{Model: config.ModelSiRF, Binary: true}, {Model: config.ModelSony, Binary: true},
	{Model: config.ModelTrimble}, {Model: config.ModelTrimble, Variant: simulator.RES720},
}

func eachSpec(t *testing.T, test func(*testing.T, simulator.Spec)) {
	for i, spec := range specs {
		t.Run(fmt.Sprint(i, spec.Model), func(t *testing.T) { test(t, spec) })
	}
}

func TestEachEpochGivesOneTPV(t *testing.T) {
	eachSpec(t, func(t *testing.T, spec simulator.Spec) {
		for _, saturated := range []bool{false, true} {
			b, m := newBench(), module(t, spec)
			b.play(m, 0, 5*time.Second, nil)
			w := b.watch(watch{JSON: true}, true)
			for since := 5 * time.Second; since < 15*time.Second; since += time.Second {
				if b.send(since, m.AppendEpoch(nil, simulator.GoodEpoch(noon.Add(since)))); !saturated {
					b.quiet()
				}
			}
			b.quiet()
			all := objects(t, w.String(), "TPV")
			if skies := objects(t, w.String(), "SKY"); len(all) != 10 || len(skies) != 10 {
				t.Fatalf("10 epochs gave %d TPV and %d SKY:\n%s", len(all), len(skies), w)
			}
			for i, o := range all {
				if o.Time != fmt.Sprintf("2027-03-04T12:00:%02d.000Z", 5+i) || o.Mode != 3 || o.Leapseconds != 18 || !near(o.Ept, 2e-6, 0) ||
					!near(o.Lat, sydney.Latitude, 2e-5) || !near(o.Lon, sydney.Longitude, 2e-5) || !near(o.AltHAE, sydney.Height, 1) {
					t.Fatalf("TPV %d of\n%s", i, w)
				}
			}
		}
	})
}

func TestAMovingReceiverOnAFullLine(t *testing.T) {
	b := newBench()
	w := b.watch(watch{JSON: true}, true)
	for i := range 10 {
		clock := fmt.Sprintf("1200%02d.%d", i/5, i%5*2)
		b.send(time.Duration(i)*200*time.Millisecond, sentences(
			fmt.Sprintf("GPGGA,%s,10%02d.0,N,02000.0,E,2,08,0.9,%d,M,,M,,", clock, i*6, 100+i),
			fmt.Sprintf("GPRMC,%s,A,10%02d.0,N,02000.0,E,36,%d,040327,,,D", clock, i*6, 90+i)))
	}
	b.quiet()
	all := objects(t, w.String(), "TPV")
	if skies := objects(t, w.String(), "SKY"); len(all) != 10 || len(skies) != 2 {
		t.Fatalf("%d TPV and %d SKY:\n%s", len(all), len(skies), w)
	}
	for i, o := range all {
		if !strings.HasSuffix(o.Time, fmt.Sprintf(":%02d.%d00Z", i/5, i%5*2)) || o.Status != 2 || !near(o.Lat, 10+float64(i)/10, 1e-9) ||
			!near(o.AltMSL, float64(100+i), 0) || o.AltHAE != nil || !near(o.Speed, 18.52, 1e-3) || !near(o.Track, float64(90+i), 0) {
			t.Fatalf("TPV %d of\n%s", i, w)
		}
	}
}

func TestAMovingAntennasPositionIsNotRepeated(t *testing.T) {
	for knots, repeated := range map[int]bool{0: true, 30: false} {
		b := newBench()
		w := b.watch(watch{JSON: true}, true)
		b.send(0, sentences(fmt.Sprintf("GPRMC,120000,A,1000.0,N,02000.0,E,%d,90,040327,,,A", knots)))
		b.send(2*time.Second, sentences("GPRMC,120002,A,,,,,,,040327,,,A"))
		b.quiet()
		if o := last(t, w, "TPV"); (o.Lat != nil) != repeated || !strings.Contains(o.Time, ":02.") {
			t.Errorf("at %d knots:\n%s", knots, w)
		}
	}
}

func TestTimeIsGivenOnlyWhereTheClockBearsItOut(t *testing.T) {
	const era = 1024 * 7 * 24 * time.Hour
	for name, test := range map[string]struct {
		wrongBy, timeOffset time.Duration
		clock               func(*discipline.Snapshot)
		timed, bounded      bool
	}{
		"right":          {timed: true, bounded: true},
		"a second fast":  {wrongBy: time.Second},
		"a second slow":  {wrongBy: -time.Second},
		"rolled over":    {wrongBy: -era, timed: true, bounded: true},
		"time_offset":    {wrongBy: 2 * time.Second, timeOffset: -2 * time.Second, timed: true, bounded: true},
		"unsynchronised": {clock: func(s *discipline.Snapshot) { s.State = discipline.Unsynchronised }},
		"unconfirmed":    {clock: func(s *discipline.Snapshot) { s.State, s.Rough = discipline.Acquiring, true }, timed: true},
	} {
		b := newBench()
		if b.options.TimeOffset = test.timeOffset; test.clock != nil {
			test.clock(b.clock.Load())
		}
		w := b.watch(watch{JSON: true}, true)
		b.play(module(t, specs[0]), 0, 3*time.Second, func(e *simulator.Epoch) { e.UTC = e.UTC.Add(test.wrongBy) })
		o, want := last(t, w, "TPV"), ""
		if test.timed {
			want = "2027-03-04T12:00:02.000Z"
		}
		if o.Time != want || (o.Ept != nil) != test.bounded || (o.Leapseconds != 0) != test.bounded || o.Lat == nil {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestALeapSecond(t *testing.T) {
	midnight := timebase.FromTime(time.Date(2027, 7, 1, 0, 0, 0, 0, time.UTC))
	b, m := newBench(), module(t, specs[0])
	b.clock.Store(lockedClock(midnight.Add(-time.Second)))
	b.clock.Load().Leap = leap.Event{Midnight: midnight, Change: 1}
	w := b.watch(watch{JSON: true, PPS: true}, true)
	for i, e := range []simulator.Epoch{{UTC: midnight.Add(-time.Second)}, {UTC: midnight.Add(-time.Second), InLeap: true}, {UTC: midnight}} {
		e.Fix = true
		b.pulse(Pulse{Sample: feed.Sample{UTC: e.UTC, System: e.UTC, Leap: b.clock.Load().At(origin.Add(time.Duration(i) * time.Second)).Leap}})
		b.send(time.Duration(i)*time.Second, m.AppendEpoch(nil, e))
		b.quiet()
	}
	var got []string
	for _, o := range objects(t, w.String(), "TPV") {
		got = append(got, fmt.Sprint(o.Time, " ", o.Leapseconds))
	}
	if len(got) != 3 || got[0] != "2027-06-30T23:59:59.000Z 18" || !strings.HasPrefix(got[1], "2027-06-30T23:59:60.000Z") || got[2] != "2027-07-01T00:00:00.000Z 19" {
		t.Errorf("got %q", got)
	}
	if strings.Contains(w.String(), "real_sec") {
		t.Errorf("an offset beside a leap second:\n%s", w)
	}
}

func TestOffsetsOnlyForTrustedSeconds(t *testing.T) {
	b, m := newBench(), module(t, specs[0])
	both, plain := b.watch(watch{PPS: true}, false), b.watch(watch{JSON: true}, false)
	trust := func(second time.Duration) {
		b.pulse(Pulse{feed.Sample{UTC: noon.Add(second), System: noon.Add(second - 1500), Precision: 900}, -3.25})
	}
	b.play(m, 0, 2*time.Second, nil)
	trust(2 * time.Second)
	b.play(m, 2*time.Second, 5*time.Second, nil)
	trust(4 * time.Second) // judged after its messages
	trust(5 * time.Second)
	b.play(m, 5*time.Second, 6*time.Second, func(e *simulator.Epoch) { e.UTC = e.UTC.Add(time.Minute) })
	seconds := func(w *watcher, class string) (list []int64) {
		for _, o := range objects(t, w.String(), class) {
			list = append(list, o.Real-noon.Time().Unix())
		}
		return list
	}
	if !slices.Equal(seconds(both, "TOFF"), []int64{2, 4}) || !slices.Equal(seconds(both, "PPS"), []int64{2, 4, 5}) || len(seconds(plain, "PPS")) != 3 || seconds(plain, "TOFF") != nil {
		t.Errorf("got\n%s", both)
	}
	const want = `{"class":"PPS","device":"/dev/ttyS0","real_sec":1804161602,"real_nsec":0,"clock_sec":1804161601,"clock_nsec":999998500,"precision":-20,"qErr":3250}` + "\r\n"
	if !strings.HasPrefix(both.String(), want) {
		t.Errorf("got %swant %s", both, want)
	}
	for bound, want := range map[time.Duration]int{400 * time.Millisecond: 2, 1400 * time.Millisecond: 0} {
		b = newBench()
		w := b.watch(watch{PPS: true}, false)
		b.clock.Load().MessagesOnly, b.clock.Load().Bound = true, bound
		if b.play(m, 0, 2*time.Second, nil); len(seconds(w, "TOFF")) != want {
			t.Errorf("by messages alone, within %v: %s", bound, w)
		}
	}
}

func TestALostFixAndASilenceEndThePosition(t *testing.T) {
	b, m := newBench(), module(t, specs[0])
	w := b.watch(watch{JSON: true}, true)
	check := func(when string, mode int) {
		t.Helper()
		if o := last(t, w, "TPV"); o.Mode != mode || (o.Lat != nil) != (mode > 1) || (o.Time != "") != (mode > 1) {
			t.Errorf("%s: %+v", when, o)
		}
	}
	b.play(m, 0, 2*time.Second, nil)
	b.play(m, 2*time.Second, 3*time.Second, func(e *simulator.Epoch) { e.Fix = false })
	check("without a fix", 1)
	b.play(m, 3*time.Second, 5*time.Second, nil)
	b.tick(hostclock.Sample{At: origin.Add(6 * time.Second)})
	check("with the fix back", 3)
	b.tick(hostclock.Sample{At: origin.Add(11 * time.Second)})
	check("in silence", 1)

	w.Reset()
	for since := 20 * time.Second; since < 24*time.Second; since += time.Second {
		b.send(since, sentences("GPRMC,,V,,,,,,,,,,N", "GPGGA,,,,,,0,00,99.99,,,,,,"))
		b.quiet()
	}
	if all := objects(t, w.String(), "TPV"); len(all) != 4 {
		t.Errorf("4 epochs without a time gave\n%s", w)
	}
}

func TestSatellitesHaveGpsdsNumbers(t *testing.T) {
	b := newBench()
	w := b.watch(watch{JSON: true}, false)
	b.send(0, sentences("GPRMC,120000,A,1000.0,N,02000.0,E,0,,040327,,,A", "GPGSA,A,3,07,,,,,,,,,,,,1.5,0.9,1.2",
		"GPGSV,1,1,03,07,40,083,46,46,30,200,38,194,,,20", "GLGSV,1,1,01,66,10,020,", "GAGSV,1,1,01,05,11,021,31", "GBGSV,1,1,01,09,12,022,32"))
	b.quiet()
	o := last(t, w, "SKY")
	const want = "[{7 0 7 40 83 46 true} {66 6 2 10 20 0 false} {305 2 5 11 21 31 false} {409 3 9 12 22 32 false} {194 5 2 0 0 20 false} {46 1 133 30 200 38 false}]"
	if fmt.Sprint(o.Satellites) != want || o.NSat != 6 || o.USat != 1 || !near(o.Pdop, 1.5, 0) || !near(o.Hdop, 0.9, 0) || !near(o.Vdop, 1.2, 0) ||
		!strings.Contains(w.String(), `{"PRN":194,"ss":20.0,`) {
		t.Errorf("got %s", w)
	}
}

func TestTheLargestAnswerFitsLibgps(t *testing.T) {
	b := newBench()
	b.send(0, sentences("GPRMC,120000,A,1000.0,S,12000.0,W,100,100,040327,,,A"))
	for id := range 200 {
		b.send(0, sentences(fmt.Sprintf("GAGSV,1,1,01,%d,-10,300,100", id+1)))
	}
	b.quiet()
	n := *b.latest.Load()
	n.device.Path = strings.Repeat("x", longText)
	if poll := n.poll(time.Now(), true); len(line(poll)) >= 10240 || poll.Sky[0].Seen != maxSatellites {
		t.Errorf("%d satellites in %d bytes", poll.Sky[0].Seen, len(line(poll)))
	}
}

func TestPassthrough(t *testing.T) {
	b := newBench()
	verbatim, inHex, text := b.watch(watch{Raw: rawVerbatim}, true), b.watch(watch{Raw: rawHex}, true), b.watch(watch{NMEA: true}, true)
	rtcm := []byte{0xD3, 0x00, 0x02, 0x3E, 0xD0, 0xA4, 0xE0, 0x00}
	b.send(0, rtcm)
	sent := b.play(module(t, simulator.Spec{Model: config.ModelUblox, Messages: []string{"NAV-PVT", "RMC", "GGA", "GSA", "GSV", "ZDA", "TIM-TP"}}), 0, 3*time.Second, nil)
	var wantHex, wantText string
	receivers.NewDecoder().Feed(0, sent, func(m *report.Message) {
		if m.Protocol == report.NMEA {
			wantHex, wantText = wantHex+string(m.Frame)+"\r\n", wantText+string(m.Frame)+"\r\n"
		} else {
			wantHex += hex.EncodeToString(m.Frame) + "\r\n"
		}
	})
	if !bytes.Equal(verbatim.Bytes(), slices.Concat(rtcm, sent)) || inHex.String() != wantHex || text.String() != wantText {
		t.Errorf("sent %q\nraw 2 %q\nraw 1 %q\nnmea %q", sent, verbatim, inHex, text)
	}
}

// The sentences are read back by a second stream, which must then say what the first does.
func TestPseudoNMEATellsTheSame(t *testing.T) {
	eachSpec(t, func(t *testing.T, spec simulator.Spec) {
		first, second, m := newBench(), newBench(), module(t, spec)
		direct, text, relayed := first.watch(watch{JSON: true}, true), first.watch(watch{NMEA: true}, true), second.watch(watch{JSON: true}, true)
		for since := time.Duration(0); since < 8*time.Second; since += time.Second {
			text.Reset()
			first.play(m, since, since+time.Second, nil)
			second.send(since, text.Bytes())
			second.quiet()
		}
		want, got := last(t, direct, "TPV"), last(t, relayed, "TPV")
		if got.Time != want.Time || !near(got.Lat, *want.Lat, 1e-6) || !near(got.Lon, *want.Lon, 1e-6) || want.AltMSL != nil && !near(got.AltMSL, *want.AltMSL, 0.01) ||
			!slices.Equal(last(t, direct, "SKY").Satellites, last(t, relayed, "SKY").Satellites) || strings.Count(text.String(), "RMC,") != 1 {
			t.Errorf("%s gave %+v, want %+v", text, got, want)
		}
	})
}
