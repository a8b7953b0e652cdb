package receivers_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/casic"
	dt "github.com/gnsstime/gnsstime/receivers/internal/decodetest"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/sirf"
	"github.com/gnsstime/gnsstime/receivers/sony"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

// mixedEpoch has each protocol, and every kind of message that carries text.
func mixedEpoch(second int) []byte {
	clock := fmt.Sprintf("1100%02d", second)
	var stream []byte
	for _, body := range []string{
		"GNGGA," + clock + ",4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,", "GNGSA,A,3,04,05,,,,,,,,,,,2.5,1.3,2.1",
		"GPGSV,1,1,02,04,40,083,46,05,17,308,41", "GNRMC," + clock + ",A,4807.038,N,01131.000,E,0,0,100227,,,A", "GNZDA," + clock + ",10,02,2027,,",
		"GPTXT,01,01,01,ANTENNA OK", "GPTXT,01,01,02,LS=0,3,18,18,57,224,7,137,0,-5,-39344868", "PGKC001,161,3",
	} {
		stream = nmea.Append(stream, body)
	}
	stream = casic.Append(stream, 1, 0x10, []byte{14: 0xEB, 7, 2, 10, 11, 0, byte(second), 7, 0, 3})
	stream = casic.Append(stream, 0x0A, 4, make([]byte, 64))
	stream = ubx.Append(ubx.Append(stream, 0x0A, 4, make([]byte, 100)), 0x77, 1, make([]byte, 300))
	stream = sirf.Append(stream, 52, []byte{11, 0, byte(second), 10, 2, 7, 0xEB, 0, 18, 13: 7, 17: 0})
	return append(sony.Append(stream, 0xD0, make([]byte, 148)), "noise"...)
}

func TestDecoderReadsAMixedStream(t *testing.T) {
	messages, summary := decodeEverySplit(t, slices.Concat(mixedEpoch(0), mixedEpoch(1)))
	dt.Equal(t, validInstants(messages), []string{"2027-02-10T11:00:00.000Z", "2027-02-10T11:00:01.000Z"})
	dt.Equal(t, []uint64{summary.Frames, summary.BadFrames, summary.NoiseBytes}, []uint64{28, 0, 10})
}

func TestDecoderDoesNotAllocate(t *testing.T) {
	stream, decoder, times := slices.Concat(mixedEpoch(0), mixedEpoch(1)), receivers.NewDecoder(), 0
	allocations := testing.AllocsPerRun(100, func() {
		for read := range slices.Chunk(stream, 100) {
			decoder.Feed(0, read, func(m *report.Message) {
				if m.Time != nil {
					times++
				}
			})
		}
	})
	if allocations != 0 || times == 0 {
		t.Errorf("%v allocations for two epochs, and %d times", allocations, times)
	}
}

func feedSentences(decoder *receivers.Decoder, at time.Duration, bodies ...string) {
	for _, body := range bodies {
		decoder.Feed(timebase.Instant(at), nmea.Append(nil, body), func(*report.Message) {})
	}
}

func TestSummaryMergesAndAges(t *testing.T) {
	decoder := receivers.NewDecoder()
	dt.Equal(t, decoder.Summary(0), report.Summary{Fix: report.NoFix, Satellites: []report.Satellite{}})
	feedSentences(decoder, 0,
		"GPTXT,01,01,02,MA=CASIC", "GPTXT,01,01,02,SW=URANUS5", "GPTXT,01,01,01,ANTENNA OPEN",
		"GNGGA,110000,4830.0,N,01115.0,E,1,08,0.9,500,M,50,M,,", "GNGSA,A,3,05,,,,,,,,,,,,2.5,1.3,2.1",
		"GLGSV,1,1,01,66,10,020,", "GPGSV,1,1,01,05,40,083,46,1", "GPGSV,1,1,01,05,40,083,30,8",
		"GNRMC,110000,A,4830.0,N,01115.0,E,0,0,100227,,")
	want := report.Summary{
		Fix: report.Fix3D, Used: 8, HDOP: 1.3, Position: &report.Position{Latitude: 48.5, Longitude: 11.25, Height: 550},
		Satellites: []report.Satellite{
			{Constellation: "GPS", ID: 5, Elevation: 40, Azimuth: 83, Signal: 46, Used: true},
			{Constellation: "GLONASS", ID: 2, Elevation: 10, Azimuth: 20},
		},
		Antenna: report.AntennaOpen, Identity: report.Identity{Vendor: "CASIC", Firmware: "URANUS5"}, Frames: 9,
	}
	first := decoder.Summary(timebase.Instant(time.Second))
	dt.Equal(t, first, want)

	want.Fix, want.Used, want.HDOP, want.Satellites[0].Used = report.NoFix, 0, 0, false
	dt.Equal(t, decoder.Summary(timebase.Instant(10*time.Second)), want)
	want.Position, want.Satellites = nil, []report.Satellite{}
	dt.Equal(t, decoder.Summary(timebase.Instant(time.Minute)), want)

	feedSentences(decoder, time.Minute, "GNRMC,110100,A,0130.0,S,01115.0,E,0,0,100227,,", "GPTXT,01,01,02,u-blox AG - www.u-blox.com")
	swapped := decoder.Summary(timebase.Instant(time.Minute))
	dt.Equal(t, swapped.Position, &report.Position{Latitude: -1.5, Longitude: 11.25, NoHeight: true})
	dt.Equal(t, swapped.Identity, report.Identity{Vendor: "u-blox"})
	dt.Equal(t, swapped.Antenna, "")
	dt.Equal(t, first.Position.Latitude, 48.5)
}

func TestSummaryFollowsAFadingSignalAndASurvey(t *testing.T) {
	decoder := receivers.NewDecoder()
	feedSentences(decoder, 0, "GNGLL,,,,,110000,A", "GPGSV,1,1,01,05,40,083,46", "GNGLL,,,,,110001,V", "GPGSV,1,1,01,05,40,083,12")
	decoder.Feed(0, ubx.Append(nil, 0x0D, 4, []byte{90, 25: 1, 27: 0}), func(*report.Message) {})
	summary := decoder.Summary(0)
	dt.Equal(t, summary.Fix, report.NoFix)
	dt.Equal(t, summary.Satellites[0].Signal, 12)
	dt.Equal(t, summary.Survey, &report.Survey{Active: true, Seconds: 90})
}

func FuzzDecoder(f *testing.F) {
	f.Add(mixedEpoch(0), uint8(3))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		whole, wholeSummary := decodeInReads(stream, func() int { return len(stream) })
		split, splitSummary := decodeInReads(stream, func() int { return int(size) + 1 })
		if !reflect.DeepEqual(whole, split) || !reflect.DeepEqual(wholeSummary, splitSummary) {
			t.Error("the split changes the result")
		}
		for i := range whole {
			dt.Check(t, &whole[i])
		}
	})
}
