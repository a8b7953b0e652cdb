package sony_test

import (
	"encoding/binary"
	"testing"

	dt "github.com/gnsstime/gnsstime/receivers/internal/decodetest"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/sony"
)

// reportFrame is a report of 1999-02-22 08:54:46 with a 3D fix. Bytes count from 1, as in the manual.
func reportFrame(size int, changes dt.At) []byte {
	data := dt.Payload(binary.BigEndian, size, dt.At{
		2:  []byte{1, 0x0F, 0x02, 0x26, 0x70, 0x61, 0x6B, 0x1C, 0x1D, 0x7F, 0x76},
		20: []byte{0x0F, 0x4F, 2, 22, 8, 54, 46, 1},
		35: []byte{8, 4, 10, 18, 9}, 44: byte(3), 53: []byte{16, 0x01, 0x5A, 56, 5, 44}, 143: byte(2),
	}, changes)
	return sony.Append(nil, 0xD0, data[2:])
}

func TestReport(t *testing.T) {
	m := dt.Last(t, reportFrame(150, nil))
	dt.Equal(t, m.Name, "STANDARD")
	dt.Equal(t, m.Time, &report.Time{UTC: dt.UTC("1999-02-22 08:54:46"), Valid: true, Rank: report.RankRMC})
	dt.Equal(t, m.Fix, &report.Fix{Mode: report.Fix3D, Used: 4})
	dt.Near(t, m.Position, 314950.24/3600, -632550.11/3600, -10)
	dt.Equal(t, m.Satellites, []report.Satellite{{Constellation: "GPS", ID: 16, Elevation: 56, Azimuth: 218, Signal: 44, Used: true}})
	dt.Equal(t, m.Antenna, report.AntennaShort)
	dt.Equal(t, m.Identity, &report.Identity{Vendor: "Sony", Firmware: "1"})

	m = dt.Last(t, reportFrame(190, dt.At{44: byte(2), 166: []byte{4, 0}}))
	dt.Equal(t, m.Name, "EXPANDED")
	dt.Equal(t, m.Fix, &report.Fix{Mode: report.Fix2D, Used: 4, HDOP: 51.2})
}

func TestMotionAndDilution(t *testing.T) {
	m := dt.Last(t, reportFrame(190, dt.At{13: []byte{0x02, 0x68, 0x18, 0x23, 4, 0}, 168: []byte{0, 15}}))
	dt.Equal(t, m.Motion, &report.Motion{Speed: 10, Course: 310.7})
	dt.Equal(t, m.Dilution, report.Dilution{Position: 51.2, Vertical: 1.5})
}

func TestTimes(t *testing.T) {
	dt.Equal(t, dt.Last(t, reportFrame(150, dt.At{19: byte(1)})).Time.UTC, dt.UTC("1999-02-21 23:54:46"))
	dt.Equal(t, dt.Last(t, reportFrame(150, dt.At{19: byte(1), 22: []byte{1, 1, 8, 59, 60}})).Time,
		&report.Time{UTC: dt.UTC("1998-12-31 23:59:59"), InLeap: true, Valid: true, Rank: report.RankRMC})
	dt.Equal(t, dt.Last(t, reportFrame(150, dt.At{44: byte(0)})).Time.Valid, false)
	for _, changes := range []dt.At{{23: byte(30)}, {20: make([]byte, 8)}, {20: byte(0x7F)}, {19: byte(1), 24: []byte{23, 59, 60}}} {
		dt.Equal(t, dt.Last(t, reportFrame(150, changes)).Time, nil)
	}
}

func TestEchoes(t *testing.T) {
	frame := sony.Append(nil, 0xAF, []byte{0})
	dt.Equal(t, frame, []byte{0xAF, 0, 0xDA})
	dt.Equal(t, dt.Last(t, frame).Reply, &report.Reply{Command: "TC", Accepted: true})
	header, payload := sony.Parse(frame)
	dt.Equal(t, append([]byte{header}, payload...), frame[:2])
	_, payload = sony.Parse(frame[:1])
	dt.Equal(t, payload, nil)
	dt.Equal(t, dt.Last(t, sony.Append(nil, 0xA4, make([]byte, 43))).Name, "ALMANAC")
	// Whatever the framer takes for a frame has a name.
	for header := range byte(0x80) {
		for size := range 20 {
			dt.Survive(t, sony.Append(nil, 0x80|header, make([]byte, size)))
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(reportFrame(150, nil))
	f.Add(reportFrame(190, dt.At{19: byte(1)}))
	f.Add([]byte{0xAD, 1, 0xDA})
	f.Fuzz(func(t *testing.T, data []byte) { dt.Survive(t, data) })
}
