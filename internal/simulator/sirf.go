package simulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// SiRF's message ids.
const (
	sirfNavigation = 2
	sirfTracker    = 4
	sirfVersion    = 6
	sirfClock      = 7
	sirfAck        = 11
	sirfNack       = 12
	sirfParameters = 19
	sirfGeodetic   = 41
	sirfPulse      = 52

	sirfPollVersion    = 132
	sirfPollClock      = 144
	sirfPollParameters = 152

	// sirfText is a class made up to keep the sentences' numbers apart from the binary ids.
	sirfText = 1
)

func sirfL50() firmware {
	factory := factorySettings(4800, GPS, "GGA", "GSA", "RMC", "MID2", "MID4", "MID7", "MID41")
	factory.Rates["GSV"] = 5
	return firmware{
		identity: report.Identity{Firmware: "GSD4e_4.1.2-P1 R+ 11/15/2011 319"},
		dialect:  dialect{decimals: 3},
		factory:  factory,
		outputs: append(sentences(sirfText, 8), []output{
			{"MID52", sirfPulse, eachPulse, (*Module).sirfPulse},
			{"MID41", sirfGeodetic, packet, (*Module).sirfGeodetic},
			{"MID2", sirfNavigation, packet, (*Module).sirfNavigation},
			{"MID4", sirfTracker, packet, (*Module).sirfTracker},
			{"MID7", sirfClock, packet, (*Module).sirfClock},
		}...),
		binarySet: []string{"MID52", "MID41"},
		exclusive: true,
		banner: func(m *Module) {
			if m.live.Text {
				m.sayf("PSRF150,1")
			} else {
				m.sirfVersion()
			}
		},
		obey: handlers{report.NMEA: (*Module).sirfSentence, report.SiRF: (*Module).sirfCommand},
	}
}

func (m *Module) sirfPayload(id byte, size int) big {
	p := m.blank(size)
	p[0] = id
	return p
}

// putGPSTime stores the week, of which only weekMask's bits are sent, and the time within it.
func (m *Module) putGPSTime(p big, at, weekMask int, unit time.Duration) {
	weekNow, within := m.now.gps(0)
	p.put16(at, weekNow&weekMask)
	p.put32(at+2, int64(within/unit))
}

const (
	tenBitWeek  = 1<<10 - 1
	wholeWeek   = 1<<16 - 1
	centisecond = 10 * time.Millisecond
	// sirfHDOP is in fifths.
	sirfHDOP = int(hdop * 5)
)

func (m *Module) sirfNavigation() {
	p, used := m.sirfPayload(sirfNavigation, 41), m.usedIDs(GPS)
	p.put32(1, rounded(m.place.X))
	p.put32(5, rounded(m.place.Y))
	p.put32(9, rounded(m.place.Z))
	putBytes(p, 19, either(m.now.Fix, 4, 0), sirfHDOP)
	m.putGPSTime(p, 22, tenBitWeek, centisecond)
	putBytes(p, 28, len(used))
	putBytes(p, 29, used...)
	m.sendSiRF(p)
}

func (m *Module) sirfTracker() {
	p := m.sirfPayload(sirfTracker, 8+15*channelsPerSystem)
	m.putGPSTime(p, 1, tenBitWeek, centisecond)
	p[7] = channelsPerSystem
	for i, s := range m.satellitesOf(GPS) {
		putBytes(p, 8+15*i, s.id, s.azimuth*2/3, s.elevation*2, 0, either(s.signal > 0, 0xBF, 0))
		putBytes(p, 13+15*i, slices.Repeat([]int{s.signal}, 10)...)
	}
	m.sendSiRF(p)
}

func (m *Module) sirfClock() {
	p := m.sirfPayload(sirfClock, 20)
	_, within := m.now.gps(0)
	m.putGPSTime(p, 1, wholeWeek, centisecond)
	putBytes(p, 7, countUsed(m.satellites()))
	p.put32(8, 96250)
	p.put32(16, within.Milliseconds())
	m.sendSiRF(p)
}

// sirfGeodetic calls its UTC valid with any fix, whether or not the leap count is known.
func (m *Module) sirfGeodetic() {
	p, used := m.sirfPayload(sirfGeodetic, 91), m.usedIDs(GPS)
	p.put16(1, either(m.now.Fix, 0, 1))
	p.put16(3, either(m.now.Fix, 0x0204, 0))
	m.putGPSTime(p, 5, wholeWeek, time.Millisecond)
	p.put16(11, m.date.year)
	putBytes(p, 13, m.date.month, m.date.day, m.date.hour, m.date.minute)
	p.put16(17, m.date.second*1000+m.date.millis())
	for _, id := range used {
		p[22-(id-1)/8] |= 1 << ((id - 1) % 8)
	}
	p.put32(23, rounded(m.place.Latitude*1e7))
	p.put32(27, rounded(m.place.Longitude*1e7))
	p.put32(31, rounded(m.place.Height*100))
	p.put32(35, rounded((m.place.Height-geoid)*100))
	p[39] = 21 // WGS 84
	putBytes(p, 88, len(used), sirfHDOP)
	m.sendSiRF(p)
}

// sirfPulse falls back to GPS time while it has no leap data.
func (m *Module) sirfPulse() {
	p := m.sirfPayload(sirfPulse, 19)
	date, offset, status := m.date, m.now.LeapCount, 6
	if !m.now.HasLeapData {
		weekNow, within := m.now.gps(0)
		gps := Epoch{UTC: gpsWeekZero.Add(time.Duration(weekNow)*week + within)}
		date, offset, status = gps.calendar(0), 0, 0
	}
	putBytes(p, 1, date.hour, date.minute, date.second, date.day, date.month)
	p.put16(6, date.year)
	p.put16(8, offset)
	putBytes(p, 14, status|either(m.now.Fix, 1, 0))
	m.sendSiRF(p)
}

func (m *Module) sirfVersion() {
	p := m.sirfPayload(sirfVersion, 81)
	copy(p[1:80], m.identity.Firmware)
	m.sendSiRF(p)
}

func (m *Module) sirfParameters() {
	p := m.sirfPayload(sirfParameters, 65)
	putBytes(p, 13, either(m.live.Stationary, 1, 0))
	p.put16(20, m.live.ElevationMask*10)
	p.put32(35, either[int64](m.live.PowerSaving, 200, 1000))
	p.put32(39, 1000)
	putBytes(p, 48, either(m.live.PowerSaving, 1, 0))
	m.sendSiRF(p)
}

// sirfSentence obeys a $PSRF command. None is acknowledged, and none is heard in binary mode.
func (m *Module) sirfSentence(frame []byte) {
	name, a := splitCommand(frame)
	run := map[string]func() bool{
		"PSRF100": func() bool {
			m.live.Binary, m.live.Text = a.number(0) == 0, a.number(0) == 1
			return m.live.Binary != m.live.Text && a.number(2) == 8 && a.number(3) == 1 && a.number(4) == 0 && m.live.setBaud(a.number(1))
		},
		"PSRF101": func() bool { return m.sirfRestart(a.number(7)) },
		"PSRF103": func() bool { return m.sirfRate(sirfText<<8|a.number(0), a.number(1), a.number(2)) },
		"PSRF104": func() bool { return m.sirfRestart(a.number(7)) },
	}[name]
	if run != nil && m.live.Text {
		m.perform(name, run, noAnswer)
	}
}

// sirfRestart takes the bit map of a reset. The backup supply keeps the settings through all but a factory reset.
func (m *Module) sirfRestart(bits int) bool {
	switch {
	case bits < 0:
		return false
	case bits&8 != 0:
		m.restart(factoryStart)
	default:
		m.reacquire(either(bits&4 != 0, coldStart, either(bits&2 != 0, warmStart, hotStart)))
	}
	return true
}

// sirfRate sets a message's rate if mode is 0, and sends it once if mode is 1.
func (m *Module) sirfRate(id, mode, rate int) bool {
	o, known := m.outputByID(uint16(id))
	switch {
	case known && mode == 0 && rate >= 0 && rate <= 255:
		m.live.Rates[o.name] = rate
	case known && mode == 1:
		m.sendOnce(o)
	default:
		return false
	}
	return true
}

// sirfCommands are the binary commands that change something, with the size of each.
var sirfCommands = map[byte]struct {
	size int
	run  func(*Module, big) bool
}{
	128: {25, func(m *Module, p big) bool { return m.sirfRestart(int(p[24])) }},
	129: {24, (*Module).sirfToNMEA},
	134: {9, func(m *Module, p big) bool { return m.live.setBaud(p.u16(1)<<16 | p.u16(3)) }},
	139: {5, func(m *Module, p big) bool { m.live.ElevationMask = int(int16(p.u16(3))) / 10; return true }},
	143: {2, func(m *Module, p big) bool { m.live.Stationary = p[1] == 1; return p[1] <= 1 }},
	151: {9, func(m *Module, p big) bool {
		m.live.PowerSaving = p.u16(1) != 0 || p.u16(3) < 1000
		return p.u16(3) <= 1000
	}},
	166: {8, func(m *Module, p big) bool { return m.sirfRate(int(p[2]), int(p[1]), int(p[3])) }},
	218: {2, func(m *Module, p big) bool { m.live.PowerSaving = p[1] != 0; return true }},
}

func (m *Module) sirfCommand(frame []byte) {
	p := big(frame[4 : len(frame)-4])
	if !m.live.Binary || len(p) == 0 {
		return
	}
	name := fmt.Sprint("MID", p[0])
	answer := func(ok bool) { m.sendSiRF(big{either[byte](ok, sirfAck, sirfNack), p[0]}) }
	poll := map[byte]func(){sirfPollVersion: m.sirfVersion, sirfPollClock: m.sirfClock, sirfPollParameters: m.sirfParameters}[p[0]]
	if poll != nil && !m.ignores(name) {
		poll()
		answer(true)
		return
	}
	command, known := sirfCommands[p[0]]
	m.perform(name, func() bool { return known && len(p) == command.size && command.run(m, p) }, answer)
}

func (m *Module) sirfToNMEA(p big) bool {
	for name, at := range map[string]int{"GGA": 2, "GLL": 4, "GSA": 6, "GSV": 8, "RMC": 10, "VTG": 12, "ZDA": 18} {
		m.live.Rates[name] = int(p[at])
	}
	m.live.Text, m.live.Binary = true, false
	return m.live.setBaud(p.u16(22))
}
