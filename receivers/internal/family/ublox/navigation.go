package ublox

import (
	"bytes"
	"math"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/wire"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// setFix says whether there is a fix.
func setFix(d *draft.Draft, fixType, flags, used byte) bool {
	// Type 1 is dead reckoning alone, and 4 is with satellites. Bit 0 says that the fix is within the accuracy masks.
	modes := [...]report.FixMode{2: report.Fix2D, 3: report.Fix3D, 4: report.Fix3D, 5: report.FixTimeOnly}
	if fixType < 2 || int(fixType) >= len(modes) || flags&1 == 0 {
		d.SetFix(report.Fix{Mode: report.NoFix})
		return false
	}
	d.SetFix(report.Fix{Mode: modes[fixType], Used: int(used)})
	return true
}

func adaptPVT(d *draft.Draft, p wire.Little) {
	hasFix := setFix(d, p[20], p[21], p[23])
	setTime(d, p, 4, p.I4(16), hasFix)
	if !hasFix {
		return
	}
	setPlace(d, p[24:])
	d.SetMotion(report.Motion{Speed: float64(p.I4(60)) / 1e3, Course: float64(p.I4(64)) / 1e5, Climb: float64(-p.I4(56)) / 1e3, HasClimb: true})
	d.SetDilution(report.Dilution{Position: float64(p.U2(76)) / 100})
	const differential, carrierFloat, carrierFixed = 0x02, 0x40, 0x80
	switch flags := p[21]; {
	case flags&carrierFixed != 0:
		d.Correction = report.RTKFixed
	case flags&carrierFloat != 0:
		d.Correction = report.RTKFloat
	case flags&differential != 0:
		d.Correction = report.Differential
	default:
		d.Correction = report.Uncorrected
	}
}

// setPlace reads longitude, latitude, the two heights and the two accuracies.
func setPlace(d *draft.Draft, p wire.Little) {
	height, aboveSea := float64(p.I4(8))/1e3, float64(p.I4(12))/1e3
	d.SetPosition(report.Position{Longitude: float64(p.I4(0)) / 1e7, Latitude: float64(p.I4(4)) / 1e7, Height: height})
	d.SetAltitude(report.Altitude{AboveSea: aboveSea, Geoid: height - aboveSea})
	d.SetAccuracy(report.Accuracy{Horizontal: float64(p.U4(16)) / 1e3, Vertical: float64(p.U4(20)) / 1e3})
}

func adaptSolution(d *draft.Draft, p wire.Little) {
	if setFix(d, p[10], p[11], p[47]) {
		d.SetECEF(float64(p.I4(12))/100, float64(p.I4(16))/100, float64(p.I4(20))/100)
		d.SetDilution(report.Dilution{Position: float64(p.U2(44)) / 100})
	}
}

func adaptStatus(d *draft.Draft, p wire.Little) {
	setFix(d, p[4], p[5], 0)
	d.SetUptime(p.U4(12))
	// spoofDetState: 0 unknown or off, 1 none indicated, 2 indicated, 3 several indications.
	if d.Spoofing = report.NoSpoofing; p[7]>>3&3 >= 2 {
		d.Spoofing = report.SpoofingSeen
	}
}

func adaptDOP(d *draft.Draft, p wire.Little) {
	const unknown = 9999
	if hdop := p.U2(12); hdop != unknown {
		d.SetHDOP(float64(hdop) / 100)
	}
	at := func(offset int) float64 { return float64(p.U2(offset)) / 100 }
	d.SetDilution(report.Dilution{Geometric: at(4), Position: at(6), Time: at(8), Vertical: at(10)})
}

func adaptSky(d *draft.Draft, p wire.Little) {
	const size, used = 12, 0x08
	systems := [...]draft.Constellation{
		draft.GPS, draft.SBAS, draft.Galileo, draft.BeiDou, draft.Unknown, draft.QZSS, draft.GLONASS, draft.NavIC, draft.Unknown,
	}
	for count, s := p[5], p[8:]; count > 0 && len(s) >= size; count, s = count-1, s[size:] {
		d.AddSatellite(draft.Identify(systems[min(int(s[0]), len(systems)-1)], int(s[1])),
			report.Satellite{Signal: int(s[2]), Elevation: s.I1(3), Azimuth: s.I2(4), Used: s[8]&used != 0})
	}
}

// adaptChannels reads the satellite list of u-blox 6 to 8.
func adaptChannels(d *draft.Draft, p wire.Little) {
	const size = 12
	for count, s := p[4], p[8:]; count > 0 && len(s) >= size; count, s = count-1, s[size:] {
		d.AddSatellite(channelSatellite(int(s[1])),
			report.Satellite{Used: s[2]&1 != 0, Signal: int(s[4]), Elevation: s.I1(5), Azimuth: s.I2(6)})
	}
}

// channelSatellite reads u-blox's one-byte numbering, which has its own ranges for BeiDou and Galileo.
func channelSatellite(number int) draft.SatelliteID {
	switch {
	case number >= 33 && number <= 64:
		return draft.Identify(draft.BeiDou, number-27)
	case number >= 159 && number <= 163:
		return draft.Identify(draft.BeiDou, number-158)
	case number >= 211 && number <= 246:
		return draft.Identify(draft.Galileo, number-210)
	case number == 255: // a GLONASS satellite whose slot is not yet known
		return draft.SatelliteID{}
	}
	return draft.Identify(draft.Unknown, number)
}

func adaptSurvey(d *draft.Draft, p wire.Little) {
	variance := float64(p.U4(16)) // square millimetres
	d.SetSurvey(report.Survey{Seconds: max(int(p.I4(0)), 0), Accuracy: math.Sqrt(variance) / 1e3, Done: p[24] == 1, Active: p[25] == 1})
}

// adaptBaseSurvey reads the survey of the high-precision receivers, which have no TIM-SVIN.
func adaptBaseSurvey(d *draft.Draft, p wire.Little) {
	d.SetSurvey(report.Survey{Seconds: max(int(p.I4(8)), 0), Accuracy: float64(p.U4(28)) / 1e4, Done: p[36] == 1, Active: p[37] == 1})
}

// adaptVersion prefers the module's name and firmware, in the extensions of u-blox 8 and later, to those of the chip.
func adaptVersion(d *draft.Draft, p wire.Little) {
	const size = 30
	firmware, hardware := p[:size], p[size:40]
	for extensions := p[40:]; len(extensions) >= size; extensions = extensions[size:] {
		if value, ok := bytes.CutPrefix(extensions[:size], []byte("FWVER=")); ok {
			firmware = value
		} else if value, ok := bytes.CutPrefix(extensions[:size], []byte("MOD=")); ok {
			hardware = value
		}
	}
	d.SetIdentity(report.Identity{Vendor: vendor, Hardware: d.String(hardware), Firmware: d.String(firmware)})
}

func adaptHardware(d *draft.Draft, p wire.Little) { d.SetAntennaStatus(p[20]) }

func adaptRadio(d *draft.Draft, p wire.Little) { d.SetAntennaStatus(p[6]) }

func adaptNotice(d *draft.Draft, p wire.Little) { d.SetNotice(p) }
