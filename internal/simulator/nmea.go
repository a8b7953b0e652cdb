package simulator

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// dialect is how a family spells NMEA.
type dialect struct {
	// decimals is the number of digits after the seconds.
	decimals int
	// v41 adds the fields of NMEA 4.10: RMC's status, GSA's system and GSV's signal.
	v41 bool
	// beidouTalker is "BD" or "GB".
	beidouTalker string
	// shortYear gives ZDA a two-digit year.
	shortYear bool
	// noMode leaves out the mode letter that NMEA 2.3 added.
	noMode bool
}

func plainNMEA() firmware {
	return firmware{
		dialect: dialect{decimals: 3},
		factory: factorySettings(9600, GPS, "GGA", "GSA", "GSV", "RMC", "VTG"),
		outputs: sentences(0, 8),
	}
}

// locosys has no documented commands.
func locosys() firmware {
	return firmware{
		dialect: dialect{decimals: 3, v41: true, beidouTalker: "GB", shortYear: true},
		factory: factorySettings(115200, GPS|GLONASS|Galileo|BeiDou|NavIC, "GGA", "GSA", "GSV", "VTG", "RMC", "GLL", "ZDA"),
		outputs: sentences(0, 8),
	}
}

// sentences returns the standard sentences, numbered as CASIC, SiRF and u-blox all do within their class.
func sentences(class, zdaID uint16) []output {
	return []output{
		{"GGA", class << 8, text, (*Module).gga},
		{"GLL", class<<8 | 1, text, (*Module).gll},
		{"GSA", class<<8 | 2, text, (*Module).gsa},
		{"GSV", class<<8 | 3, text, (*Module).gsv},
		{"RMC", class<<8 | 4, text, (*Module).rmc},
		{"VTG", class<<8 | 5, text, (*Module).vtg},
		{"ZDA", class<<8 | zdaID, text, (*Module).zda},
	}
}

// body is the part of a sentence between $ and *.
type body []byte

func (b body) text(s string) body { return append(b, s...) }

func (b body) digits(value, width int) body {
	b = append(b, "0000"[:width]...)
	for i := len(b) - 1; i >= len(b)-width; i-- {
		b[i] += byte(value % 10)
		value /= 10
	}
	return b
}

func (b body) textf(format string, args ...any) body { return fmt.Appendf(b, format, args...) }

func (m *Module) begin(talker, kind string) body {
	return body(m.scratch[:0]).text(talker).text(kind).text(",")
}

func (m *Module) sayf(format string, args ...any) { m.say(body(m.scratch[:0]).textf(format, args...)) }

// notice sends a line of information as a TXT sentence.
func (m *Module) notice(talker, line string) { m.sayf("%sTXT,01,01,02,%s", talker, line) }

func (m *Module) clock(b body) body {
	b = b.digits(m.date.hour, 2).digits(m.date.minute, 2).digits(m.date.second, 2)
	if n := m.dialect.decimals; n > 0 {
		b = b.text(".").digits(m.date.millis(), 3)
		b = b[:len(b)-3+n]
	}
	return b
}

func (m *Module) talkerOf(systems Constellations) string {
	switch systems {
	case GPS:
		return "GP"
	case GLONASS:
		return "GL"
	case Galileo:
		return "GA"
	case BeiDou:
		return m.dialect.beidouTalker
	case NavIC:
		return "IR"
	}
	return "GN"
}

func (m *Module) talker() string { return m.talkerOf(m.live.Constellations) }

func (m *Module) coordinates() string { return either(m.now.Fix, m.place.nmea, ",,,") }

func (m *Module) status() string { return either(m.now.Fix, ",A", ",V") }

func (m *Module) mode() string { return either(m.dialect.noMode, "", either(m.now.Fix, ",A", ",N")) }

func nmeaAngle(degrees float64, width int, positive, negative string) string {
	const perMinute = 1e5
	units := int64(math.Round(math.Abs(degrees) * 60 * perMinute))
	return fmt.Sprintf("%0*d%02d.%05d,%s", width, units/perMinute/60, units/perMinute%60, units%perMinute,
		either(degrees < 0, negative, positive))
}

// nmeaID is a satellite's number in GSA and GSV.
func nmeaID(system Constellations, id int) int { return id + either(system == GLONASS, 64, 0) }

func (m *Module) rmc() {
	b := m.clock(m.begin(m.talker(), "RMC")).text(m.status()).text(",").text(m.coordinates())
	b = b.text(either(m.now.Fix, ",0.00,0.00,", ",,,")).digits(m.date.day, 2).digits(m.date.month, 2).digits(m.date.year, 2)
	m.say(b.text(",,").text(m.mode()).text(either(m.dialect.v41, ",V", "")))
}

func (m *Module) gga() {
	b := m.clock(m.begin(m.talker(), "GGA")).text(",").text(m.coordinates())
	if !m.now.Fix {
		m.say(b.text(",0,00,,,M,,M,,"))
		return
	}
	m.say(b.textf(",1,%02d,%.1f,%.1f,M,%.1f,M,,", countUsed(m.satellites()), hdop, m.place.Height-geoid, geoid))
}

func (m *Module) gll() {
	m.say(m.clock(m.begin(m.talker(), "GLL").text(m.coordinates()).text(",")).text(m.status()).text(m.mode()))
}

func (m *Module) vtg() {
	m.say(m.begin(m.talker(), "VTG").text(either(m.now.Fix, "0.00,T,,M,0.00,N,0.00,K", ",T,,M,,N,,K")).text(m.mode()))
}

func (m *Module) zda() {
	b := m.clock(m.begin(m.talker(), "ZDA")).text(",").digits(m.date.day, 2).text(",").digits(m.date.month, 2)
	m.say(b.text(",").digits(m.date.year, either(m.dialect.shortYear, 2, 4)).text(",00,00"))
}

func (m *Module) gsa() {
	// NavIC is 5 in the LOCOSYS manual, which is the only family here that has it.
	for i, o := range allOrbits {
		if m.live.Constellations&o.system == 0 {
			continue
		}
		b := m.begin(either(m.dialect.v41, m.talker(), m.talkerOf(o.system)), "GSA").text(either(m.now.Fix, "A,3,", "A,1,"))
		ids := m.usedIDs(o.system)
		for _, id := range ids {
			b = b.digits(nmeaID(o.system, id), 2).text(",")
		}
		b = b.text(strings.Repeat(",", channelsPerSystem-len(ids)))
		if m.now.Fix {
			b = b.textf("%.1f,%.1f,%.1f", pdop, hdop, vdop)
		} else {
			b = b.text(",,")
		}
		if m.dialect.v41 {
			b = b.text(",").digits(i+1, 1)
		}
		m.say(b)
	}
}

func (m *Module) gsv() {
	const perSentence = 4
	for _, o := range allOrbits {
		inView, number := m.satellitesOf(o.system), 0
		for group := range slices.Chunk(inView, perSentence) {
			number++
			b := m.begin(m.talkerOf(o.system), "GSV").textf("%d,%d,%02d", (len(inView)+perSentence-1)/perSentence, number, len(inView))
			for _, s := range group {
				b = b.text(",").digits(nmeaID(s.system, s.id), 2).text(",").digits(s.elevation, 2).text(",").digits(s.azimuth, 3).text(",")
				if s.signal > 0 {
					b = b.digits(s.signal, 2)
				}
			}
			m.say(b.text(either(m.dialect.v41, ",1", "")))
		}
	}
}

// arguments are the fields of a command sentence, after its name.
type arguments []string

// number returns field i, or -1 if it is missing or not a natural number.
func (a arguments) number(i int) int {
	if i >= len(a) {
		return -1
	}
	n, err := strconv.ParseInt(a[i], 10, 32)
	if err != nil || n < 0 {
		return -1
	}
	return int(n)
}

func splitCommand(frame []byte) (string, arguments) {
	fields := nmea.Parse(frame)
	return fields[0], fields[1:]
}

// handlers is the type of firmware.obey.
type handlers = map[report.Protocol]func(*Module, []byte)
