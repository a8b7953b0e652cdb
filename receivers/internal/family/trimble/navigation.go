package trimble

import (
	"math"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/wire"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// selection reads 6D. Its mode stays as it is without satellites, so it only adds to the last fix.
func (*stream) selection(d *draft.Draft, p wire.Big) {
	d.InUse.Clear(draft.GPS)
	used := 0
	for _, number := range p[17:] {
		// One that was rejected is negative.
		if int8(number) > 0 {
			d.InUse.Add(draft.Identify(draft.GPS, int(number)))
			used++
		}
	}
	describeFix(d, used, p)
}

// selectionMulti reads 6C, which stands for 6D on a receiver of several constellations.
func (*stream) selectionMulti(d *draft.Draft, p wire.Big) { describeFix(d, len(p[18:]), p) }

func describeFix(d *draft.Draft, used int, p wire.Big) {
	if mode := d.LastMode(); mode != "" {
		d.DescribeFix(report.Fix{Mode: mode, Used: used, HDOP: p.R4(5)})
		d.SetDilution(report.Dilution{Position: p.R4(1), Vertical: p.R4(9), Time: p.R4(13)})
	}
}

// satellite reads 5C.
func (*stream) satellite(d *draft.Draft, p wire.Big) {
	id := draft.Identify(draft.GPS, int(p[0]))
	d.AddSatellite(id, sighting(p.R4(12)*degreesPerRadian, p.R4(16)*degreesPerRadian, p.R4(4), d.InUse.Has(id)))
}

// satelliteMulti reads 5D.
func (*stream) satelliteMulti(d *draft.Draft, p wire.Big) {
	const firstGalileo, lastGalileo = 97, 133
	number := int(p[0])
	id := draft.Identify(draft.Unknown, number)
	if number >= firstGalileo && number <= lastGalileo {
		id = draft.Identify(draft.Galileo, number-firstGalileo+1)
	}
	d.AddSatellite(id, sighting(p.R4(12)*degreesPerRadian, p.R4(16)*degreesPerRadian, p.R4(4), p[3] != 0))
}

// satelliteV1 reads A2-00, which comes once for each signal.
func (*stream) satelliteV1(d *draft.Draft, p wire.Big) {
	const usedForPositionOrPulse = 0x06
	system := draft.Unknown
	switch p[5] {
	case 1, 2, 3:
		system = draft.GPS
	case 5, 6:
		system = draft.GLONASS
	case 9:
		system = draft.SBAS
	case 13, 14, 15:
		system = draft.BeiDou
	case 17, 18, 19, 20:
		system = draft.Galileo
	case 22, 23, 24:
		system = draft.QZSS
	case 26:
		system = draft.NavIC
	}
	d.AddSatellite(draft.Identify(system, int(p[6])), sighting(p.R4(11), p.R4(7), p.R4(15), p.U4(19)&usedForPositionOrPulse != 0))
}

// sighting takes its angles in degrees.
func sighting(elevation, azimuth, signal float64, used bool) report.Satellite {
	whole := func(v float64) int {
		if math.Abs(v) < 1000 {
			return int(math.Round(v))
		}
		return 0
	}
	return report.Satellite{Elevation: whole(elevation), Azimuth: whole(azimuth), Signal: whole(signal), Used: used}
}

// positionV1 reads A1-11.
func (*stream) positionV1(d *draft.Draft, p wire.Big) {
	const earthCentred, aboveSeaLevel, noFix = 0x02, 0x04, 0
	switch form := p[4]; {
	case p[5] == noFix:
	case form&earthCentred != 0:
		d.SetECEF(p.R8(6), p.R8(14), p.R8(22))
	case form&aboveSeaLevel != 0:
		d.SetPosition(report.Position{Latitude: p.R8(6), Longitude: p.R8(14), NoHeight: true})
	default:
		d.SetPosition(report.Position{Latitude: p.R8(6), Longitude: p.R8(14), Height: p.R8(22)})
	}
}
