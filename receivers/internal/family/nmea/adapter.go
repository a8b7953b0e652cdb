package nmea

import (
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/family"
	"github.com/gnsstime/gnsstime/receivers/internal/sentence"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Adapter gives sentences their meaning.
// No sentence tells the whole of an epoch, so it remembers the last few.
type Adapter struct {
	// families read the sentences that are not standard.
	families *family.Table
	fields   sentence.Fields
	dater    dater
	dates    dateCarrier

	talkers, zdaTalkers talkers
	// holds says that the last fix in a sentence was at a held position.
	holds bool
	// starved says that the last GGA or GNS, at countedAt, counted no satellite.
	starved   bool
	countedAt timebase.Instant
	// gsaRound and gsaMode cover the GSA sentences of one epoch, one for each system.
	gsaRound uint32
	gsaMode  report.FixMode
	// talksIR marks LOCOSYS's dialect, in which NavIC has the talker IR and QZSS's system id.
	talksIR bool
}

// NewAdapter returns an adapter for the start of a stream.
func NewAdapter(families *family.Table) *Adapter { return &Adapter{families: families} }

// Adapt fills in the message for d's frame.
func (a *Adapter) Adapt(d *draft.Draft) {
	a.fields.Split(body(d.Frame))
	address := a.fields.At(0)
	d.Name = d.String(address)
	if len(address) != 5 || address[0] == 'P' {
		a.families.ReadProprietary(d, &a.fields)
		return
	}
	switch string(address[2:]) {
	case "RMC":
		a.rmc(d)
	case "ZDA":
		a.zda(d)
	case "GGA":
		a.gga(d)
	case "GNS":
		a.gns(d)
	case "GLL":
		a.gll(d)
	case "GSA":
		a.gsa(d)
	case "GSV":
		a.gsv(d)
	case "VTG":
		a.vtg(d)
	case "TXT":
		a.txt(d)
	}
}

func (a *Adapter) txt(d *draft.Draft) {
	if !a.families.ReadTXT(d, &a.fields) {
		d.SetNotice(a.fields.From(sentence.TextField))
	}
}

// source is where a sentence's solution comes from; higher is better.
type source uint8

const (
	// unmeasured is no solution, dead reckoning or a simulator's.
	unmeasured source = iota
	// held is a position from a survey or from the user, at which satellites give the time alone.
	held
	measured
)

// sourceOf reads a mode indicator. E is dead reckoning, S a simulator and N none.
func sourceOf(mode byte) source {
	switch mode {
	case 'A', 'D', 'P', 'R', 'F':
		return measured
	case 'M':
		return held
	}
	return unmeasured
}

// active reads a status field, and the mode indicator that follows it since NMEA 2.3.
func (a *Adapter) active(status, mode int) source {
	switch {
	case a.fields.Letter(status) != 'A':
		return unmeasured
	case len(a.fields.At(mode)) == 0:
		return measured
	}
	return sourceOf(a.fields.Letter(mode))
}

// The sentences that have a verdict on the fix and a time of day.
const (
	kindRMC = iota
	kindGGA
	kindGNS
	kindGLL
)

// verdict takes a sentence's time of day and its word on the fix. It is not ours if another device sent it.
func (a *Adapter) verdict(d *draft.Draft, kind uint8, clockField, date int, from source) (c draft.Calendar, timed, ours bool) {
	c, timed = a.fields.Clock(clockField)
	u := utterance{talkerOf(a.fields.At(0)), kind, sentence.SinceMidnight(c), date, from != unmeasured, d.Arrived}
	if timed && !a.talkers.admit(&u) || !timed && a.talkers.excludes(&u) {
		return c, timed, false
	}
	if timed {
		a.dates.noteEpoch(u.clock)
	} else if !u.good {
		a.dates.agreed = false
	}
	return c, timed, true
}

// withSatellites voids a held position while GGA or GNS counts no satellite: the receiver then only repeats what it was told.
func (a *Adapter) withSatellites(d *draft.Draft, from source) source {
	if from == held && a.starved && d.Arrived.Sub(a.countedAt) <= dateLife {
		return unmeasured
	}
	return from
}

func (a *Adapter) rmc(d *draft.Draft) {
	f := &a.fields
	const dateField = 9
	if f.Count <= dateField {
		return
	}
	from := a.withSatellites(d, a.active(2, 12))
	c, timed, ours := a.verdict(d, kindRMC, 1, f.Natural(dateField), from)
	if !ours {
		return
	}
	good := from != unmeasured
	a.setFix(d, from, 0, 0)
	a.dater.noteVerdict(d, c, timed, good)
	if good {
		a.setPosition(d, 3, report.Position{NoHeight: true})
		a.setMotion(d, 7, 8)
	}
	if date := f.At(dateField); timed && len(date) == 6 {
		c.Day, c.Month = sentence.Digits(date[:2]), sentence.Digits(date[2:4])
		c.Year, _ = sentence.FullYear(date[4:])
		d.SetTime(c, report.Time{ShortYear: true, Valid: good, Rank: report.RankRMC})
		a.dates.noteDate(d)
	}
}

func (a *Adapter) zda(d *draft.Draft) {
	f := &a.fields
	c, timed := f.Clock(1)
	if !timed {
		return
	}
	// The zone fields say how to get local time; the time itself is UTC.
	var short bool
	c.Day, c.Month = f.Natural(2), f.Natural(3)
	c.Year, short = sentence.FullYear(f.At(4))
	u := utterance{talkerOf(f.At(0)), 0, sentence.SinceMidnight(c), (c.Year*16+c.Month)*32 + c.Day, true, d.Arrived}
	if a.talkers.admitZDA(&a.zdaTalkers, &u) {
		a.dater.zda(d, c, short)
		a.dates.noteDate(d)
	}
}

// corrections go by GGA's quality.
var corrections = [...]report.Correction{
	1: report.Uncorrected, 2: report.Differential, 3: report.Uncorrected, 4: report.RTKFixed, 5: report.RTKFloat, 9: report.Differential,
}

func (a *Adapter) gga(d *draft.Draft) {
	// 6 is dead reckoning and 8 a simulator; some receivers use 9 for SBAS.
	const lastMeasured, manual, sbas = 5, 7, 9
	switch quality := a.fields.Natural(6); {
	case quality < 0:
	case quality >= 1 && quality <= lastMeasured, quality == sbas:
		a.solution(d, kindGGA, measured, 11)
		if d.Fix != nil {
			d.Correction = corrections[quality]
		}
	case quality == manual:
		a.solution(d, kindGGA, held, 11)
	default:
		a.solution(d, kindGGA, unmeasured, 11)
	}
}

func (a *Adapter) gns(d *draft.Draft) {
	modes, best := a.fields.At(6), unmeasured
	for _, mode := range modes {
		best = max(best, sourceOf(mode))
	}
	if len(modes) > 0 {
		a.solution(d, kindGNS, best, 10)
	}
}

// solution reads GGA or GNS, which differ only in where the geoid's height stands.
func (a *Adapter) solution(d *draft.Draft, kind uint8, from source, geoidField int) {
	f := &a.fields
	used := f.Natural(7)
	if from == held && used <= 0 {
		from = unmeasured
	}
	hdop, _ := f.Decimal(8)
	if !a.undated(d, kind, 1, from, used, hdop) {
		return
	}
	a.starved, a.countedAt = used == 0, d.Arrived
	if from == unmeasured {
		return
	}
	place := report.Position{NoHeight: true}
	if altitude, ok := f.Decimal(9); ok {
		geoid, hasGeoid := f.Decimal(geoidField)
		d.SetAltitude(report.Altitude{AboveSea: altitude, Geoid: geoid, NoGeoid: !hasGeoid})
		place = report.Position{Height: altitude + geoid}
	}
	a.setPosition(d, 2, place)
}

func (a *Adapter) gll(d *draft.Draft) {
	if a.fields.Letter(6) == 0 {
		return
	}
	if from := a.withSatellites(d, a.active(6, 7)); a.undated(d, kindGLL, 5, from, 0, 0) && from != unmeasured {
		a.setPosition(d, 1, report.Position{NoHeight: true})
	}
}

// undated handles a sentence that has a verdict on the fix and a time of day, and says whether it is the receiver's.
func (a *Adapter) undated(d *draft.Draft, kind uint8, clockField int, from source, used int, hdop float64) bool {
	c, timed, ours := a.verdict(d, kind, clockField, 0, from)
	if !ours {
		return false
	}
	a.setFix(d, from, used, hdop)
	a.dater.noteVerdict(d, c, timed, from != unmeasured)
	if a.dater.completeZDA(d); d.Time != nil {
		a.dates.noteDate(d)
	} else if timed {
		a.dates.date(d, c, a.dater.verdict.good)
	}
	return true
}

func (a *Adapter) vtg(d *draft.Draft) {
	if a.fields.Letter(6) == 'N' && a.fields.Letter(9) != 'N' {
		a.setMotion(d, 5, 1)
	}
}

func (a *Adapter) setMotion(d *draft.Draft, knotsField, courseField int) {
	const nauticalMile, hour = 1852, 3600
	if knots, ok := a.fields.Decimal(knotsField); ok {
		course, hasCourse := a.fields.Decimal(courseField)
		d.SetMotion(report.Motion{Speed: knots * nauticalMile / hour, Course: course, NoCourse: !hasCourse})
	}
}

func (a *Adapter) setFix(d *draft.Draft, from source, used int, hdop float64) {
	const mostUsed = 255
	if used < 0 || used > mostUsed {
		used = 0
	}
	switch from {
	case measured:
		if a.holds {
			d.SetFix(report.Fix{}) // the mode of the hold must not outlast it
		}
		d.SetFix(report.Fix{Mode: a.modeOfFix(d, used), Used: used, HDOP: hdop})
	case held:
		d.SetFix(report.Fix{Mode: report.FixTimeOnly, Used: used, HDOP: hdop})
	default:
		d.SetFix(report.Fix{Mode: report.NoFix})
	}
	a.holds = from == held
}

// modeOfFix takes the mode from GSA or a binary message, as no other sentence states it, or else guesses.
func (a *Adapter) modeOfFix(d *draft.Draft, used int) report.FixMode {
	switch last := d.LastMode(); {
	case last == report.FixTimeOnly:
		return last
	case a.gsaMode != "" && a.gsaMode != report.NoFix:
		return a.gsaMode
	case used >= 4, used == 0 && last == report.Fix3D:
		return report.Fix3D
	}
	return report.Fix2D
}

// setPosition adds to place the latitude and longitude that start at field i.
func (a *Adapter) setPosition(d *draft.Draft, i int, place report.Position) {
	var hasLatitude, hasLongitude bool
	place.Latitude, hasLatitude = a.fields.Angle(i, 'N', 'S')
	place.Longitude, hasLongitude = a.fields.Angle(i+2, 'E', 'W')
	if hasLatitude && hasLongitude {
		d.SetPosition(place)
	}
}
