package gpsd

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// sentenceLife is how long after the receiver's own sentence of a kind none is made up.
	sentenceLife = 6 * time.Second
	clockLayout  = "150405.000"
)

// sentenceMaker makes the sentences that a receiver in a binary mode does not send.
type sentenceMaker struct{ zda, gga, rmc, gsa, gsv aged[bool] }

func (k *sentenceMaker) note(m *report.Message) {
	if m.Protocol != report.NMEA || len(m.Name) != len("GPRMC") || m.Name[0] == 'P' {
		return
	}
	switch m.Name[2:] {
	case "ZDA":
		k.zda.set(true, m.Arrived)
	case "GGA":
		k.gga.set(true, m.Arrived)
	case "RMC":
		k.rmc.set(true, m.Arrived)
	case "GSA":
		k.gsa.set(true, m.Arrived)
	case "GSV":
		k.gsv.set(true, m.Arrived)
	}
}

// missing returns an epoch's made-up sentences. A client that may not see the position loses RMC, so it always gets ZDA.
func (k *sentenceMaker) missing(s *solution, now timebase.Instant, seesPosition, withSky bool) (text []byte) {
	for _, kind := range []struct {
		sent   *aged[bool]
		wanted bool
		append func([]byte) []byte
	}{
		{&k.zda, (s.binary || !seesPosition) && s.epoch.known(), s.appendZDA},
		{&k.gga, s.binary && seesPosition, s.appendGGA},
		{&k.rmc, s.binary && seesPosition, s.appendRMC},
		{&k.gsa, s.binary && withSky, s.appendGSA},
		{&k.gsv, s.binary && withSky, s.appendGSV},
	} {
		if kind.wanted && !kind.sent.get(now, sentenceLife) {
			text = kind.append(text)
		}
	}
	return text
}

func (s *solution) appendZDA(dst []byte) []byte {
	return nmea.Append(dst, "GPZDA", s.epoch.format(clockLayout), s.epoch.format("02,01,2006"), "00,00")
}

func (s *solution) coordinates() string {
	if s.position == nil {
		return ",,,"
	}
	return angle(s.position.Latitude, 2, "N", "S") + "," + angle(s.position.Longitude, 3, "E", "W")
}

func angle(degrees float64, width int, positive, negative string) string {
	const perMinute = 100_000
	units, hemisphere := int64(math.Round(math.Abs(degrees)*60*perMinute)), positive
	if degrees < 0 {
		hemisphere = negative
	}
	return fmt.Sprintf("%0*d%02d.%05d,%s", width, units/perMinute/60, units/perMinute%60, units%perMinute, hemisphere)
}

// quality returns GGA's indicator and RMC's status and mode.
func (s *solution) quality() (indicator, status, mode string) {
	switch {
	case s.position == nil:
		return "0", "V", "N"
	case s.correction == report.Differential:
		return "2", "A", "D"
	case s.correction == report.RTKFixed:
		return "4", "A", "R"
	case s.correction == report.RTKFloat:
		return "5", "A", "F"
	}
	return "1", "A", "A"
}

func (s *solution) appendGGA(dst []byte) []byte {
	var aboveSea, geoid string
	if a := s.altitude; a != nil {
		aboveSea = string(fixed(a.AboveSea, 2))
		if !a.NoGeoid {
			geoid = string(fixed(a.Geoid, 2))
		}
	}
	indicator, _, _ := s.quality()
	used := cmp.Or(s.fix.Used, s.sky("").Used)
	return nmea.Append(dst, "GPGGA", s.epoch.format(clockLayout), s.coordinates(), indicator, fmt.Sprintf("%02d", used),
		string(stated(s.fix.HDOP, 2)), aboveSea, "M", geoid, "M,,")
}

func (s *solution) appendRMC(dst []byte) []byte {
	const nauticalMile, hour = 1852, 3600
	var knots, course string
	if m := s.motion; m != nil {
		knots = string(fixed(m.Speed*hour/nauticalMile, 3))
		if !m.NoCourse {
			course = string(fixed(m.Course, 2))
		}
	}
	_, status, mode := s.quality()
	return nmea.Append(dst, "GPRMC", s.epoch.format(clockLayout), status, s.coordinates(), knots, course, s.epoch.format("020106"), ",", mode)
}

// talkerGroup is the satellites that one talker reports, with ID as it numbers them.
type talkerGroup struct {
	system
	satellites []report.Satellite
}

func (s *solution) byTalker() (groups []talkerGroup) {
	for _, sat := range s.satellites {
		system, known := systemOf(sat)
		if !known {
			continue
		}
		at := slices.IndexFunc(groups, func(g talkerGroup) bool { return g.talker == system.talker })
		if at < 0 {
			at, groups = len(groups), append(groups, talkerGroup{system: system})
		}
		sat.ID += system.nmeaBase
		groups[at].satellites = append(groups[at].satellites, sat)
	}
	return groups
}

func (s *solution) appendGSA(dst []byte) []byte {
	const channels = 12
	groups := s.byTalker()
	if len(groups) == 0 {
		groups = []talkerGroup{{system: systems[0]}}
	}
	for _, group := range groups {
		var used []string
		for _, sat := range group.satellites {
			if sat.Used {
				used = append(used, fmt.Sprintf("%02d", sat.ID))
			}
		}
		fields := slices.Concat([]string{group.talker + "GSA", "A", strconv.Itoa(s.mode())}, append(used, make([]string, channels)...)[:channels])
		fields = append(fields, string(stated(s.dilution.Position, 2)), string(stated(s.fix.HDOP, 2)), string(stated(s.dilution.Vertical, 2)))
		dst = nmea.Append(dst, fields...)
	}
	return dst
}

func (s *solution) appendGSV(dst []byte) []byte {
	const perSentence = 4
	for _, group := range s.byTalker() {
		parts := slices.Collect(slices.Chunk(group.satellites, perSentence))
		for i, part := range parts {
			fields := []string{group.talker + "GSV", fmt.Sprintf("%d,%d,%02d", len(parts), i+1, len(group.satellites))}
			for _, sat := range part {
				direction, signal := ",", ""
				if located(sat) {
					direction = fmt.Sprintf("%02d,%03d", sat.Elevation, sat.Azimuth)
				}
				if sat.Signal > 0 {
					signal = fmt.Sprintf("%02d", sat.Signal)
				}
				fields = append(fields, fmt.Sprintf("%02d", sat.ID), direction, signal)
			}
			dst = nmea.Append(dst, fields...)
		}
	}
	return dst
}
