package sirf

import (
	"bytes"
	"math/bits"
	"strconv"
	"time"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/wire"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Adapt gives a frame its meaning.
func Adapt(d *draft.Draft) {
	id, payload := Parse(d.Frame)
	d.Name = messageNames[id]
	if kind := kinds[id]; kind.Adapt != nil && len(payload) >= kind.Size {
		kind.Adapt(d, payload)
	}
}

// messageNames are MID0 to MID255: SiRF's messages go by their numbers.
var messageNames = func() (names [256]string) {
	for id := range names {
		names[id] = "MID" + strconv.Itoa(id)
	}
	return names
}()

// Sizes and offsets leave out the message id, and so are one less than the manual's.
var kinds = [256]draft.Kind[wire.Big]{
	2:  {Size: 40, Adapt: adaptSolution},
	4:  {Size: 7, Adapt: adaptTracker},
	6:  {Size: 1, Adapt: adaptVersion},
	7:  {Size: 19, Adapt: adaptClock},
	11: {Size: 1, Adapt: func(d *draft.Draft, p wire.Big) { d.SetReply(messageNames[p[0]], true) }},
	12: {Size: 1, Adapt: func(d *draft.Draft, p wire.Big) { d.SetReply(messageNames[p[0]], false) }},
	18: {Size: 1, Adapt: func(d *draft.Draft, p wire.Big) { d.Restarted = p[0] == 1 }}, // OK to send
	41: {Size: 90, Adapt: adaptGeodetic},
	52: {Size: 14, Adapt: adaptPulseTime},
}

// setFix says whether there is a fix: not with one or two satellites, nor by dead reckoning.
func setFix(d *draft.Draft, mode, used, hdop byte) bool {
	fix := report.Fix{Used: int(used), HDOP: float64(hdop) / 5}
	switch mode & 7 {
	case 3, 5:
		fix.Mode = report.Fix2D
	case 4, 6:
		fix.Mode = report.Fix3D
	default:
		fix = report.Fix{Mode: report.NoFix}
	}
	d.SetFix(fix)
	return fix.Mode != report.NoFix
}

func adaptSolution(d *draft.Draft, p wire.Big) {
	d.Epoch(p.U4(23))
	d.InUse = draft.SatelliteSet{}
	if !setFix(d, p[18], p[27], p[19]) {
		return
	}
	d.SetECEF(float64(p.I4(0)), float64(p.I4(4)), float64(p.I4(8)))
	for _, number := range p[28:] {
		d.InUse.Add(draft.Identify(draft.Unknown, int(number)))
	}
}

func adaptTracker(d *draft.Draft, p wire.Big) {
	const size, levels = 15, 10
	d.Epoch(p.U4(2))
	for s := p[7:]; len(s) >= size; s = s[size:] {
		sum := 0
		for _, level := range s[size-levels : size] {
			sum += int(level)
		}
		id := draft.Identify(draft.Unknown, int(s[0]))
		d.AddSatellite(id, report.Satellite{Azimuth: int(s[1]) * 3 / 2, Elevation: int(s[2]) / 2, Signal: sum / levels, Used: d.InUse.Has(id)})
	}
}

func adaptVersion(d *draft.Draft, p wire.Big) {
	// SiRFstar IV puts the lengths of two strings first.
	if len(p) > 2 && int(p[0])+int(p[1]) == len(p)-2 {
		p = p[2 : 2+int(p[0])]
	}
	text := bytes.TrimLeftFunc(p, func(r rune) bool { return r < ' ' })
	d.SetIdentity(report.Identity{Vendor: vendor, Firmware: d.String(text)})
}

func adaptClock(d *draft.Draft, p wire.Big) {
	d.Epoch(p.U4(2))
	d.SetWeekTime(draft.GPS.String(), p.U2(0), float64(p.U4(2))/100)
}

func adaptGeodetic(d *draft.Draft, p wire.Big) {
	year, milliseconds, timeOfWeek := p.U2(10), p.U2(16), p.U4(6)
	// Early SiRFstar II firmware sends this message mostly blank, and marked as valid.
	if year == 0 {
		return
	}
	d.Epoch(timeOfWeek / 10) // the other messages count hundredths
	mode := p[3]
	if p.U2(0) != 0 {
		mode = 0
	}
	hasFix := setFix(d, mode, p[87], p[88])
	d.SetTime(draft.Calendar{
		Year: year, Month: int(p[12]), Day: int(p[13]), Hour: int(p[14]), Minute: int(p[15]),
		Second: milliseconds / 1000, Fraction: time.Duration(milliseconds%1000) * time.Millisecond,
	}, report.Time{Valid: hasFix, Rank: report.RankRMC})
	// After a cold start this is the firmware's old default, and the only sign that UTC is wrong.
	d.DeriveLeapCount(time.Duration(timeOfWeek) * time.Millisecond)
	if !hasFix {
		return
	}
	d.SetPosition(report.Position{Latitude: float64(p.I4(22)) / 1e7, Longitude: float64(p.I4(26)) / 1e7, Height: float64(p.I4(30)) / 100})
	hundredths := func(n int) float64 { return float64(n) / 100 }
	d.SetAltitude(report.Altitude{AboveSea: hundredths(int(p.I4(34))), Geoid: hundredths(int(p.I4(30) - p.I4(34)))})
	d.SetMotion(report.Motion{Speed: hundredths(p.U2(39)), Course: hundredths(p.U2(41)), Climb: hundredths(p.I2(45)), HasClimb: true})
	d.SetAccuracy(report.Accuracy{Horizontal: hundredths(int(p.I4(49))), Vertical: hundredths(int(p.I4(53)))})
	d.InUse.Clear(draft.GPS)
	for mask := p.U4(18); mask != 0; mask &= mask - 1 {
		d.InUse.Add(draft.Identify(draft.GPS, bits.TrailingZeros32(mask)+1))
	}
}

// adaptPulseTime reads the time of the pulse just past, which is GPS time until the receiver knows UTC.
func adaptPulseTime(d *draft.Draft, p wire.Big) {
	const timeValid, isUTC, offsetCurrent = 0x01, 0x02, 0x04
	status, count := p[13], p.I2(7)
	t := report.Time{Rank: report.RankFlagged, Assurance: report.Unconfirmed}
	if status&isUTC != 0 {
		t.LeapCount, t.HasLeapCount = count, true
	}
	switch status & (timeValid | isUTC | offsetCurrent) {
	case timeValid | isUTC | offsetCurrent:
		t.Valid, t.Assurance = true, report.Confirmed
		d.SetLeapCount(count)
	case isUTC | offsetCurrent:
		t.Assurance = report.Unstated
	}
	d.SetTime(draft.Calendar{Hour: int(p[0]), Minute: int(p[1]), Second: int(p[2]), Day: int(p[3]), Month: int(p[4]), Year: p.U2(5)}, t)
}
