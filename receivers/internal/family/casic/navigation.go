package casic

import (
	"bytes"
	"math"
	"slices"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/wire"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Values of the position flag. Those below positionQuick are guesses and dead reckoning.
const (
	positionExternal = 1
	positionQuick    = 5
	position2D       = 6
	position3D       = 7
	positionRTK      = 10
	positionHeld     = 15 // URANUS6's timing mode
)

// setFix says whether the position is measured.
func setFix(d *draft.Draft, flag, used byte) bool {
	fix := report.Fix{Used: int(used)}
	switch {
	case flag == positionExternal:
		// A position given for timing says nothing of the satellites, either way.
		return false
	case flag == positionQuick, flag == position2D:
		fix.Mode = report.Fix2D
	case flag >= position3D && flag <= positionRTK:
		fix.Mode = report.Fix3D
	case flag == positionHeld:
		fix.Mode = report.FixTimeOnly
	default:
		fix = report.Fix{Mode: report.NoFix}
	}
	d.SetFix(fix)
	return fix.Mode != report.NoFix
}

func adaptStatus(d *draft.Draft, p wire.Little) {
	const size = 80
	setFix(d, p[6], 0)
	if len(p) >= size {
		d.LeapData = statusLeapData(d, p)
	}
}

// statusLeapData speaks for the system that the receiver times by. Where no message has named
// that, it may be any that has an ephemeris, and so those must all say the same.
func statusLeapData(d *draft.Draft, p wire.Little) (said report.Assurance) {
	for _, s := range [...]struct {
		system     draft.Constellation
		satellites []byte
		utc        byte
	}{
		{draft.GPS, p[8:40], p[78] >> 4},
		{draft.GLONASS, p[40:64], stateValid}, // its time leaps with UTC, and needs no count
		{draft.BeiDou, p[64:78], p[79] >> 4},
	} {
		mayTime := s.system == d.TimedBy
		if !d.HasTimedBy {
			mayTime = slices.ContainsFunc(s.satellites, func(flags byte) bool { return flags&15 == stateValid })
		}
		switch {
		case !mayTime:
		case said != report.Unstated && said != leapData(s.utc):
			return report.Unstated
		default:
			said = leapData(s.utc)
		}
	}
	return said
}

func adaptDOP(d *draft.Draft, p wire.Little) {
	d.SetHDOP(p.R4(8))
	d.SetDilution(report.Dilution{Position: p.R4(4), Vertical: p.R4(12), Time: p.R4(24)})
}

func adaptDOP2(d *draft.Draft, p wire.Little) { d.SetHDOP(p.R4(4)) }

func adaptSolution(d *draft.Draft, p wire.Little) {
	if !setFix(d, p[4], p[8]) {
		return
	}
	d.SetECEF(p.R8(24), p.R8(32), p.R8(40))
	noteTimedBy(d, p[6])
	const rtc = 3
	if source := p[6]; source < rtc {
		d.SetWeekTime(constellation(source).String(), p.U2(14), p.R8(16))
	}
}

func adaptPosition(d *draft.Draft, p wire.Little) {
	if !setFix(d, p[4], p[7]) {
		return
	}
	d.SetPosition(report.Position{Longitude: p.R8(16), Latitude: p.R8(24), Height: p.R4(32)})
	d.SetAltitude(report.Altitude{AboveSea: p.R4(32) - p.R4(36), Geoid: p.R4(36)})
	d.SetDilution(report.Dilution{Position: p.R4(12)})
	d.SetAccuracy(report.Accuracy{Horizontal: math.Sqrt(p.R4(40)), Vertical: math.Sqrt(p.R4(44))})
	// The velocity's flag has the values of the position's.
	if velocity := p[5]; velocity >= position2D {
		d.SetMotion(report.Motion{Speed: p.R4(64), Course: p.R4(68), Climb: p.R4(56), HasClimb: velocity >= position3D})
	}
}

func adaptSolution2(d *draft.Draft, p wire.Little) {
	if setFix(d, p[8], p[12]) {
		d.SetECEF(p.R8(24), p.R8(32), p.R8(40))
	}
}

func adaptPosition2(d *draft.Draft, p wire.Little) {
	if setFix(d, p[8], p[12]) {
		d.SetPosition(report.Position{Longitude: p.R8(24), Latitude: p.R8(32), Height: p.R4(40)})
	}
}

func adaptSurvey2(d *draft.Draft, p wire.Little) {
	seconds, held := max(int(p.I4(48)), 0), p[56] == positionHeld
	d.SetSurvey(report.Survey{Active: seconds > 0 && !held, Done: held, Seconds: seconds, Accuracy: p.R4(52)})
}

func adaptSky(d *draft.Draft, p wire.Little) {
	const size = 12
	system := constellation(p[6])
	for count, s := p[4], p[8:]; count > 0 && len(s) >= size; count, s = count-1, s[size:] {
		d.AddSatellite(draft.Identify(system, int(s[1])),
			report.Satellite{Used: s[2]&1 != 0, Signal: int(s[4]), Elevation: s.I1(5), Azimuth: s.I2(6)})
	}
}

func adaptSignals2(d *draft.Draft, p wire.Little) {
	const size = 16
	d.Epoch(p.U4(0))
	for count, s := p[5], p[8:]; count > 0 && len(s) >= size; count, s = count-1, s[size:] {
		d.AddSatellite(draft.Identify(constellation(s[0]), int(s[1])),
			report.Satellite{Signal: int(s[6]), Used: s[9]&1 != 0, Elevation: int(s[11]), Azimuth: s.U2(12)})
	}
}

func adaptVersion(d *draft.Draft, p wire.Little) {
	d.SetIdentity(report.Identity{
		Vendor:   vendor,
		Firmware: d.String(bytes.TrimPrefix(p[:32], []byte("SW="))),
		Hardware: d.String(p[32:64]),
	})
}

func adaptHardware(d *draft.Draft, p wire.Little) { d.SetAntennaStatus(p[20]) }
