package nmea

import (
	"bytes"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// talkerSystem returns Unknown for a talker of several systems, such as GN.
func (a *Adapter) talkerSystem() draft.Constellation {
	switch string(a.fields.At(0)[:2]) {
	case "GP":
		return draft.GPS
	case "GL":
		return draft.GLONASS
	case "GA":
		return draft.Galileo
	case "GB", "BD":
		return draft.BeiDou
	case "GQ", "QZ":
		return draft.QZSS
	case "GI", "IR":
		return draft.NavIC
	}
	return draft.Unknown
}

func (a *Adapter) gsa(d *draft.Draft) {
	f := &a.fields
	// Sony lists only the satellites in use, so the three dilutions are counted from the end.
	const first, fullCount, dilutions = 3, 18, 3
	if f.Count < first+dilutions {
		return
	}
	end, system := f.Count-dilutions, a.talkerSystem()
	if id := f.Letter(f.Count - 1); id != 0 && (f.Count > fullCount || bytes.IndexByte(f.At(end-1), '.') >= 0) {
		end--
		if system == draft.Unknown {
			system = a.systemOfID(id)
		}
	}
	if a.gsaRound != d.Round() || a.gsaMode == "" {
		a.gsaRound, a.gsaMode, d.InUse = d.Round(), report.NoFix, draft.SatelliteSet{}
	}
	for i := first; i < end; i++ {
		d.InUse.Add(draft.Identify(system, f.Natural(i)))
	}
	// A system without satellites may say "no fix" beside another that has one.
	switch mode := f.Letter(2); {
	case mode == '3':
		a.gsaMode = report.Fix3D
	case mode == '2' && a.gsaMode != report.Fix3D:
		a.gsaMode = report.Fix2D
	}
	a.dater.noteGSA(d, a.gsaMode != report.NoFix)
	a.describeGSA(d, end+1)
}

// describeGSA leaves it to the sentences with a status, if there are any, whether there is a fix at all.
func (a *Adapter) describeGSA(d *draft.Draft, hdopField int) {
	fix, good := report.Fix{Mode: report.NoFix}, a.gsaMode != report.NoFix
	if v := &a.dater.verdict; v.stated && d.Arrived.Sub(v.arrived) <= verdictLife {
		good = v.good
	}
	if good {
		fix.Mode = a.modeOfFix(d, 0)
	}
	if good && a.fields.Letter(2) != '1' {
		fix.HDOP, _ = a.fields.Decimal(hdopField)
		position, _ := a.fields.Decimal(hdopField - 1)
		vertical, _ := a.fields.Decimal(hdopField + 1)
		d.SetDilution(report.Dilution{Position: position, Vertical: vertical})
	}
	d.DescribeFix(fix)
}

// systemOfID reads the system id that NMEA 4.10 added to GSA.
func (a *Adapter) systemOfID(id byte) draft.Constellation {
	systems := [...]draft.Constellation{draft.GPS, draft.GLONASS, draft.Galileo, draft.BeiDou, draft.QZSS, draft.NavIC}
	switch {
	case id == '5' && a.talksIR:
		return draft.NavIC
	case int(id-'1') < len(systems):
		return systems[id-'1']
	}
	return draft.Unknown
}

func (a *Adapter) gsv(d *draft.Draft) {
	f := &a.fields
	system := a.talkerSystem()
	a.talksIR = a.talksIR || string(f.At(0)[:2]) == "IR"
	// One field left over is the signal id of NMEA 4.10.
	for i := 4; i+3 < f.Count; i += 4 {
		id := draft.Identify(system, f.Natural(i))
		d.AddSatellite(id, report.Satellite{
			Elevation: f.Whole(i + 1), Azimuth: f.Whole(i + 2), Signal: f.Whole(i + 3), Used: d.InUse.Has(id),
		})
	}
}
