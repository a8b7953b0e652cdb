package simulator

import (
	"bytes"
	"encoding/hex"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/casic"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/sirf"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

func utc(text string) timebase.UnixNano {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		panic(err)
	}
	return timebase.FromTime(t)
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func mustModule(t testing.TB, spec Spec) *Module {
	t.Helper()
	m, err := NewModule(spec)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func sentence(text string) []byte { return nmea.Append(nil, text) }

func casicConfig(id byte, payload string) []byte { return casic.Append(nil, 6, id, unhex(payload)) }

func ubxConfig(id byte, payload string) []byte { return ubx.Append(nil, 6, id, unhex(payload)) }

var (
	specCASIC      = Spec{Model: config.ModelCASIC}
	specV6         = Spec{Model: config.ModelCASIC, Variant: CASICV6}
	specGoke       = Spec{Model: config.ModelGoke}
	specSiRF       = Spec{Model: config.ModelSiRF}
	specSiRFBinary = Spec{Model: config.ModelSiRF, Binary: true}
	specSony       = Spec{Model: config.ModelSony, Binary: true, JST: true}
	specUblox      = Spec{Model: config.ModelUblox}
	specF9         = Spec{Model: config.ModelUblox, Variant: UbloxF9}

	everySpec = []Spec{
		{Model: config.ModelNMEA}, {Model: config.ModelLOCOSYS}, {Model: config.ModelSony},
		specCASIC, specV6, specGoke, specSiRF, specSiRFBinary, specSony, specUblox, specF9,
		{Model: config.ModelCASIC, Binary: true}, {Model: config.ModelCASIC, Variant: CASICV6, Binary: true},
		{Model: config.ModelUblox, Binary: true}, {Model: config.ModelUblox, Variant: Ublox6, Binary: true},
		{Model: config.ModelUblox, Variant: UbloxF9, Binary: true},
	}
)

// The expected bytes are the manuals' examples, or parts of frames from real modules.
func TestOutputMatchesKnownBytes(t *testing.T) {
	only := func(model config.Model, name string) Spec { return Spec{Model: model, Messages: []string{name}} }
	for _, c := range []struct {
		spec  Spec
		epoch Epoch
		want  []byte
	}{
		{only("locosys", "ZDA"), GoodEpoch(utc("2024-05-11T07:19:30Z")), []byte("$GNZDA,071930.000,11,05,24,00,00*47\r\n")},
		{only("nmea", "ZDA"), GoodEpoch(utc("2011-07-02T23:53:16Z")), []byte("$GPZDA,235316.000,02,07,2011,00,00*51\r\n")},
		{only("casic", "ANT"), Epoch{Antenna: report.AntennaShort}, []byte("$GPTXT,01,01,01,ANTENNA SHORT*63\r\n")},
		{only("casic", "NAV-TIMEUTC"), GoodEpoch(utc("2026-06-13T01:42:41Z")), unhex("0000ea07060d012a29070003")},
		{only("casic", "NAV-SOL"), GoodEpoch(utc("2026-06-13T01:54:35Z")), unhex("7609 00000000da072041")},
		{Spec{Model: "casic", Variant: CASICV6, Binary: true}, GoodEpoch(utc("2026-06-13T03:09:11Z")), unhex("1200 28a2931f")},
		{only("casic", "LS"), Epoch{
			UTC: utc("2016-12-31T23:54:02Z"), Fix: true, HasLeapData: true, LeapCount: 17,
			Leap: leap.Event{Midnight: utc("2017-01-01T00:00:00Z"), Change: 1},
		}, []byte("LS=0,3,17,18,61,137,7,137,0,0,358*")},
		{only("sirf", "MID52"), Epoch{UTC: utc("2003-10-14T21:18:42Z"), Fix: true, HasLeapData: true, LeapCount: 13},
			unhex("A0A200133415122A0E0A07D3000D 00000000 07")},
		{only("sirf", "MID41"), Epoch{UTC: utc("2010-09-25T02:15:05Z"), Fix: true, LeapCount: 15},
			unhex("A0A2005B290000020406421F620EC007DA0919020F1388")},
		{specSony, GoodEpoch(utc("1999-02-22T03:54:46Z")), unhex("01 0F4F02160C362E01")},
		{Spec{Model: "sony", Binary: true, Position: &report.Position{Latitude: 314950.245 / 3600, Longitude: -632550.115 / 3600, Height: 3775}},
			GoodEpoch(utc("1999-02-22T03:54:46Z")), unhex("D001 0F022670 616B1C1D 1D3F")},
	} {
		if got := mustModule(t, c.spec).AppendEpoch(nil, c.epoch); !bytes.Contains(got, c.want) {
			t.Errorf("%s %v:\n got %q\nwant %q", c.spec.Model, c.spec.Messages, got, c.want)
		}
	}
}

func TestReplies(t *testing.T) {
	const ack, nak = "bace04000501060100000a010501", "bace04000500060100000a010500"
	for name, c := range map[string]struct {
		spec       Spec
		send, want []byte
	}{
		"enable":          {specCASIC, unhex("bace040006010110010005100701"), unhex(ack)},
		"TIM-TP on V6":    {specV6, unhex("bace040006010200010006000701"), unhex(nak)},
		"poll CFG-TP":     {specCASIC, unhex("bace0000060300000603"), unhex("bace1000060340420f00a08601000300010500000000f3c81708")},
		"poll CFG-PRT":    {specCASIC, casicConfig(0, ""), unhex("bace0800060000ffc008802500008824c708")},
		"poll CFG-RATE":   {specV6, casicConfig(4, ""), unhex("bace04000604e8030101ec030705")},
		"MON-VER on V5":   {specCASIC, casic.Append(nil, 0x0A, 4, nil), casic.Append(nil, 5, 0, unhex("0a040000"))},
		"PCAS06":          {specCASIC, sentence("PCAS06,0"), sentence("GPTXT,01,01,02,SW=URANUS5,V5.3.0.0")},
		"bad checksum":    {specCASIC, unhex("bace040006010110010005100702"), nil},
		"another's words": {specCASIC, ubx.Append(nil, 0x0A, 4, nil), nil},
		"Goke done":       {specGoke, []byte("$PGKC161,2,100,1000*07\r\n"), sentence("PGKC001,161,3")},
		"Goke failed":     {specGoke, sentence("PGKC161,2,999,1000"), sentence("PGKC001,161,2")},
		"Goke unknown":    {specGoke, sentence("PGKC999"), sentence("PGKC001,999,1")},
		"SiRF unknown":    {specSiRFBinary, sirf.Append(nil, 0x92, []byte{0}), unhex("A0A200020C92009EB0B3")},
		"SiRF in NMEA":    {specSiRF, unhex("A0A2000284000084B0B3"), nil},
		"Sony echo":       {specSony, unhex("55 FE AF00DA"), unhex("AF00DA")},
		"legacy on F9":    {specF9, ubxConfig(0x31, ""), ubx.Append(nil, 5, 0, unhex("0631"))},
		"keys on M8":      {specUblox, ubxConfig(0x8B, "00000000 01005240"), ubx.Append(nil, 5, 0, unhex("068b"))},
		"VALGET":          {specF9, ubxConfig(0x8B, "00000000 01005240"), ubxConfig(0x8B, "01000000 01005240 00960000")},
	} {
		m := mustModule(t, c.spec)
		var got []byte
		for i := range c.send {
			got = m.Receive(got, c.send[i:i+1])
		}
		if !bytes.HasPrefix(got, c.want) || (c.want == nil) != (len(got) == 0) {
			t.Errorf("%s: got %x, want %x", name, got, c.want)
		}
	}
}

func TestCommandsChangeOnlyTheirSettings(t *testing.T) {
	for name, c := range map[string]struct {
		spec   Spec
		send   []byte
		change func(*Settings)
	}{
		"PCAS01": {specCASIC, sentence("PCAS01,5"), func(s *Settings) { s.Baud = 115200 }},
		"PCAS03": {specCASIC, []byte("$PCAS03,,,,,,,,,,1,,,,,,,,*33\r\n"), func(s *Settings) { s.Rates["LS"] = 1 }},
		"CFG-TP": {specCASIC, casicConfig(3, "40420f00 10270000 03010005 00000000"), func(s *Settings) {
			s.Pulse.Width, s.Pulse.Falling, s.Pulse.UTC = 10*time.Millisecond, true, true
		}},
		"CFG-TP on V6": {specV6, casicConfig(3, "40420f00 a0860100 05000109 00000000"), func(s *Settings) {
			s.Pulse.Mode, s.Pulse.UTC = PulseWithFix, true
		}},
		"CFG-TP too wide":  {specCASIC, casicConfig(3, "40420f00 40420f00 03000005 00000000"), func(*Settings) {}},
		"CFG-NAVX, masked": {specCASIC, casicConfig(7, "01000000 01"+strings.Repeat("00", 39)), func(s *Settings) { s.Stationary = true }},
		"PGKC115":          {specGoke, []byte("$PGKC115,1,0,0,0*2B\r\n"), func(s *Settings) { s.Constellations = GPS }},
		"PSRF103":          {specSiRF, []byte("$PSRF103,08,00,01,01*2D\r\n"), func(s *Settings) { s.Rates["ZDA"] = 1 }},
		"PSRF100": {specSiRF, []byte("$PSRF100,0,115200,8,1,0*04\r\n"), func(s *Settings) {
			s.Baud, s.Text, s.Binary = 115200, false, true
		}},
		"MID 129": {specSiRFBinary, unhex("A0A200188102010100010101050100010001000100000001000012C00164B0B3"), func(s *Settings) {
			s.Text, s.Binary = true, false
			s.Rates = map[string]int{"MID41": 1, "MID52": 1, "GGA": 1, "GLL": 0, "GSA": 1, "GSV": 5, "RMC": 0, "VTG": 0, "ZDA": 0}
		}},
		"MID 151":  {specSiRFBinary, unhex("A0A2000997000000C8000000C80227B0B3"), func(s *Settings) { s.PowerSaving = true }},
		"Sony":     {specSony, unhex("AF00DA AD01DA A70ADA"), func(s *Settings) { s.JST, s.Expanded, s.ElevationMask = false, true, 10 }},
		"CFG-MSG":  {specUblox, ubxConfig(1, "0d0101"), func(s *Settings) { s.Rates["TIM-TP"] = 1 }},
		"CFG-NAV5": {specUblox, ubxConfig(0x24, "0100 02"+strings.Repeat("00", 33)), func(s *Settings) { s.Stationary = true }},
		"CFG-VALSET": {specF9, ubxConfig(0x8A, "00010000 61009120 01 0c000520 00"), func(s *Settings) {
			s.Rates["NAV-TIMELS"], s.Pulse.UTC = 1, true
		}},
		"CFG-GNSS": {specUblox, ubxConfig(0x3E, "00202004 0008100001000101 0204080001000101 0308100000000101 06080e0000000101"), func(s *Settings) {
			s.Constellations = GPS | Galileo
		}},
		"CFG-SIGNAL":                {specF9, ubxConfig(0x8A, "00010000 25003110 00"), func(s *Settings) { s.Constellations &^= GLONASS }},
		"CFG-VALSET with a bad key": {specF9, ubxConfig(0x8A, "00010000 61009120 01 ff0f0520 00"), func(*Settings) {}},
	} {
		m := mustModule(t, c.spec)
		want, saved := m.Settings(), m.Saved()
		c.change(&want)
		m.Receive(nil, c.send)
		if got := m.Settings(); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(m.Saved(), saved) {
			t.Errorf("%s:\n got %+v\nwant %+v\nsaved %+v", name, got, want, m.Saved())
		}
	}
}

func TestFaults(t *testing.T) {
	enable, names := casicConfig(1, "01100100"), []string{"CFG-MSG"}
	ack, nak := casic.Append(nil, 5, 1, unhex("06010000")), casic.Append(nil, 5, 0, unhex("06010000"))
	for _, c := range []struct {
		faults Faults
		reply  []byte
		rate   int
		sent   bool
	}{
		{Faults{}, ack, 1, true},
		{Faults{Refused: names}, nak, 0, false},
		{Faults{Ignored: []string{"*"}}, nil, 0, false},
		{Faults{Forgotten: names}, ack, 0, false},
		{Faults{Withheld: []string{"NAV-TIMEUTC"}}, ack, 1, false},
	} {
		m := mustModule(t, Spec{Model: config.ModelCASIC, Messages: []string{}, Faults: c.faults})
		reply := m.Receive(nil, enable)
		rate, sent := m.Settings().Rates["NAV-TIMEUTC"], len(m.AppendEpoch(nil, GoodEpoch(lastRealLeap))) > 0
		if !bytes.Equal(reply, c.reply) || rate != c.rate || sent != c.sent {
			t.Errorf("%+v: reply %x, rate %d, sent %v", c.faults, reply, rate, sent)
		}
	}
}

func TestRestartKeepsOnlyWhatWasSaved(t *testing.T) {
	m, e := mustModule(t, specCASIC), GoodEpoch(lastRealLeap)
	m.Receive(nil, bytes.Join([][]byte{sentence("PCAS01,5"), sentence("PCAS00"), sentence("PCAS02,200")}, nil))
	m.Restart()
	if s := m.Settings(); s.Baud != 115200 || s.Interval != time.Second {
		t.Errorf("after a restart: %+v", s)
	}
	if m.Pulses(e) || !bytes.Contains(m.AppendEpoch(nil, e), []byte("MA=CASIC")) {
		t.Error("the first epoch should have a banner and no pulse")
	}
	if !m.Pulses(e) || bytes.Contains(m.AppendEpoch(nil, e), []byte("MA=CASIC")) {
		t.Error("the second epoch should have a pulse and no banner")
	}
	if m.FactoryReset(); m.Settings().Baud != 9600 {
		t.Errorf("after a factory reset: %+v", m.Settings())
	}
}

func TestBadSpecsAreNamed(t *testing.T) {
	for want, spec := range map[string]Spec{
		`"auto"`:    {Model: config.ModelAuto},
		`"f9"`:      {Model: config.ModelCASIC, Variant: UbloxF9},
		`"ZDA"`:     {Model: config.ModelGoke, Messages: []string{"ZDA"}},
		"no binary": {Model: config.ModelNMEA, Binary: true},
		"300ms":     {Model: config.ModelNMEA, Interval: 300 * time.Millisecond},
	} {
		if _, err := NewModule(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error with %s", spec, err, want)
		}
	}
}

func TestSkyMovesAndAlwaysAllowsAFix(t *testing.T) {
	m := mustModule(t, Spec{Model: config.ModelNMEA, Messages: []string{}})
	seen := map[int]bool{}
	for minute := range 24 * 60 {
		m.AppendEpoch(nil, GoodEpoch(lastRealLeap.Add(time.Duration(minute)*time.Minute)))
		used := m.usedIDs(GPS)
		if len(used) < 5 {
			t.Fatalf("minute %d: only %v", minute, used)
		}
		for _, id := range used {
			seen[id] = true
		}
	}
	if len(seen) != 30 {
		t.Errorf("%d satellites passed in a day, want all 30", len(seen))
	}
}

func TestPlaceOnTheAxes(t *testing.T) {
	pole, equator := newPlace(report.Position{Latitude: 90}), newPlace(report.Position{Longitude: -90, Height: 10})
	if math.Abs(pole.Z-6356752.314) > 0.001 || math.Abs(equator.Y+6378147) > 0.001 {
		t.Errorf("pole %v, equator %v", pole.ECEF, equator.ECEF)
	}
}

// Commands are framed first, so that the checksum does not shield their handlers.
func FuzzReceive(f *testing.F) {
	f.Add(uint8(3), uint8(3), []byte{})
	f.Add(uint8(5), uint8(0), []byte("PGKC161,2,100,1000"))
	f.Add(uint8(10), uint8(0x8A), unhex("00010000 02002130 0000"))
	f.Add(uint8(9), uint8(8), unhex("e80300000100"))
	f.Fuzz(func(t *testing.T, which, id uint8, payload []byte) {
		m := mustModule(t, everySpec[int(which)%len(everySpec)])
		payload = payload[:min(len(payload), 200)]
		for _, frame := range [][]byte{
			casic.Append(nil, 6, id, payload[:len(payload)&^3]), ubx.Append(nil, 6, id, payload),
			sirf.Append(nil, id, payload), sentence(string(payload)), payload, casic.Append(nil, 6, id, nil), ubx.Append(nil, 6, id, nil),
		} {
			m.Receive(nil, frame)
			m.Pulses(GoodEpoch(lastRealLeap))
			m.AppendEpoch(nil, GoodEpoch(lastRealLeap))
			if s := m.Settings(); s.Baud < 4800 || s.Interval < 50*time.Millisecond {
				t.Fatalf("unusable settings %+v", s)
			}
		}
	})
}

func BenchmarkAppendEpoch(b *testing.B) {
	for name, spec := range map[string]Spec{
		"RMC":         {Model: config.ModelNMEA, Messages: []string{"RMC"}},
		"NAV-TIMEUTC": {Model: config.ModelCASIC, Messages: []string{"NAV-TIMEUTC"}},
		"factory":     specCASIC,
	} {
		b.Run(name, func(b *testing.B) {
			m, e := mustModule(b, spec), GoodEpoch(lastRealLeap)
			var out []byte
			b.ReportAllocs()
			for b.Loop() {
				e.UTC = e.UTC.Add(time.Second)
				out = m.AppendEpoch(out[:0], e)
			}
		})
	}
}
