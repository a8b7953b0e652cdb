package sony

import (
	"strconv"
	"time"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// echoNames has the commands, which the receiver sends back as its answer.
var echoNames = [256]string{
	0xA0: "TM", 0xA1: "PT", 0xA2: "SK", 0xA3: "AMI", 0xA4: "AMO", 0xA5: "CD", 0xA6: "SR", 0xA7: "EL",
	0xA8: "BC", 0xA9: "DG", 0xAA: "DOP", 0xAB: "DMD", 0xAC: "DMR", 0xAD: "EX", 0xAE: "SW", 0xAF: "TC",
	0xB1: "VF", 0xB2: "VF", 0xC0: "CH", 0xC7: "LF", 0xCD: "EP",
}

// Adapt gives a frame its meaning.
func Adapt(d *draft.Draft) {
	const almanacSize = 45
	switch len(d.Frame) {
	case standardSize:
		d.Name = "STANDARD"
	case expandedSize:
		d.Name = "EXPANDED"
	case almanacSize:
		d.Name = "ALMANAC"
		return
	default:
		d.Name = echoNames[d.Frame[0]]
		d.SetReply(d.Name, true)
		return
	}
	r := record(d.Frame)
	var version [3]byte
	d.SetIdentity(report.Identity{Vendor: vendor, Firmware: d.String(strconv.AppendInt(version[:0], int64(r.unsigned(2, 1)), 10))})
	setAntenna(d, r.unsigned(143, 1))
	adaptTime(d, r, adaptFix(d, r))
	adaptSky(d, r)
}

// adaptFix says whether there is a fix.
func adaptFix(d *draft.Draft, r record) bool {
	var fix report.Fix
	switch r.unsigned(44, 1) {
	case 1, 2: // two or three satellites
		fix.Mode = report.Fix2D
	case 3:
		fix.Mode = report.Fix3D
	default:
		d.SetFix(report.Fix{Mode: report.NoFix})
		return false
	}
	for number := 36; number <= 43; number++ {
		fix.Used += min(r.unsigned(number, 1), 1)
	}
	const perDegree = 360000 // hundredths of a second of arc
	latitude, longitude := float64(r.signed(3, 4)), float64(r.signed(7, 4))
	tenths := func(at int) float64 { return float64(r.unsigned(at, 2)) / 10 }
	dilution := report.Dilution{Position: tenths(17)}
	if len(r) == expandedSize {
		fix.HDOP, dilution.Vertical = tenths(166), tenths(168)
	}
	d.SetFix(fix)
	d.SetDilution(dilution)
	const kilometre, hour = 1000, 3600
	d.SetMotion(report.Motion{Speed: tenths(13) * kilometre / hour, Course: tenths(15)})
	d.SetPosition(report.Position{Latitude: latitude / perDegree, Longitude: longitude / perDegree, Height: float64(r.signed(11, 2))})
	return true
}

// adaptTime reads the current time, not the older time of the fix.
func adaptTime(d *draft.Draft, r record, hasFix bool) {
	c := draft.Calendar{
		Year: r.unsigned(20, 2), Month: r.unsigned(22, 1), Day: r.unsigned(23, 1),
		Hour: r.unsigned(24, 1), Minute: r.unsigned(25, 1), Second: r.unsigned(26, 1),
	}
	if jst := r.unsigned(19, 1) == 1; jst {
		c.Zone = 9 * time.Hour
	}
	d.SetTime(c, report.Time{Valid: hasFix, Rank: report.RankRMC})
}

func adaptSky(d *draft.Draft, r record) {
	const first, size, channels, inUse = 47, 6, 16, 5
	for at := first; at < first+size*channels; at += size {
		d.AddSatellite(draft.Identify(draft.GPS, r.unsigned(at, 1)), report.Satellite{
			Azimuth: r.unsigned(at+1, 2), Elevation: r.unsigned(at+3, 1), Used: r.unsigned(at+4, 1) == inUse, Signal: r.unsigned(at+5, 1),
		})
	}
}

// setAntenna sets the antenna from the preamplifier check of a report or $PSNY.
func setAntenna(d *draft.Draft, code int) {
	if states := [...]report.Antenna{report.AntennaOK, report.AntennaOpen, report.AntennaShort}; code >= 0 && code < len(states) {
		d.Antenna = states[code]
	}
}
