package simulator

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/config"
)

// casicNeverSent are acknowledged by real modules, which then stay silent.
// Only Spec.Messages can bring them about.
var casicNeverSent = []string{"MSG-GPSUTC", "MSG-BDSUTC"}

// The class and id of the CASIC messages that are sent.
const (
	casicNavStatus   = 0x0100
	casicNavDOP      = 0x0101
	casicNavSol      = 0x0102
	casicNavPV       = 0x0103
	casicNavTimeUTC  = 0x0110
	casicNavClock    = 0x0111
	casicNavGPSInfo  = 0x0120
	casicTimTP       = 0x0200
	casicNack        = 0x0500
	casicAck         = 0x0501
	casicBeiDouUTC   = 0x0800
	casicGPSUTC      = 0x0805
	casicMonVer      = 0x0A04
	casicMonHW       = 0x0A09
	casicNav2TimeUTC = 0x1105
	casicTim2TPX     = 0x1200
	casicTim2TimePos = 0x1206
	casicTim2LS      = 0x1207
)

func casicText(zdaID uint16) []output {
	return append(sentences(0x4E, zdaID),
		output{"ANT", 0x4E11, text, (*Module).casicAntenna},
		output{"LS", 0x4E12, text, (*Module).casicLeapText})
}

func casicV5Outputs() []output {
	return append(casicText(8), []output{
		{"NAV-STATUS", casicNavStatus, packet, (*Module).casicStatus},
		{"NAV-DOP", casicNavDOP, packet, (*Module).casicDOP},
		{"NAV-SOL", casicNavSol, packet, (*Module).casicSolution},
		{"NAV-PV", casicNavPV, packet, (*Module).casicPosition},
		{"NAV-TIMEUTC", casicNavTimeUTC, packet, (*Module).casicTimeUTC},
		{"NAV-CLOCK", casicNavClock, packet, (*Module).casicClock},
		{"NAV-GPSINFO", casicNavGPSInfo, packet, func(m *Module) { m.casicSatellites(0) }},
		{"NAV-BDSINFO", casicNavGPSInfo + 1, packet, func(m *Module) { m.casicSatellites(1) }},
		{"NAV-GLNINFO", casicNavGPSInfo + 2, packet, func(m *Module) { m.casicSatellites(2) }},
		{"TIM-TP", casicTimTP, eachPulse, (*Module).casicPulse},
		{"MSG-BDSUTC", casicBeiDouUTC, packet, (*Module).casicBeiDouLeap},
		{"MSG-GPSUTC", casicGPSUTC, packet, (*Module).casicGPSLeap},
		{"MON-HW", casicMonHW, packet, (*Module).casicHardware},
	}...)
}

func casicV6Outputs() []output {
	return append([]output{
		{"NAV2-TIMEUTC", casicNav2TimeUTC, packet, (*Module).casicTimeUTC2},
		{"TIM2-TPX", casicTim2TPX, eachPulse, (*Module).casicPulse2},
		{"TIM2-TIMEPOS", casicTim2TimePos, eachPulse, (*Module).casicTimingPosition},
		{"TIM2-LS", casicTim2LS, eachPulse, (*Module).casicLeap2},
	}, casicText(6)...)
}

func (m *Module) casicAntenna() {
	m.sayf("GPTXT,01,01,01,ANTENNA %s", byAntenna(&m.now, "OK", "OPEN", "SHORT"))
}

func (m *Module) casicLeapText() {
	if !m.now.HasLeapData {
		m.notice("GP", "LS=0,0,,,,,,,,,")
		return
	}
	n := m.now.leapNotice()
	weekNow, _ := m.now.gps(0)
	m.sayf("GPTXT,01,01,02,LS=0,3,%d,%d,61,%d,%d,%d,0,0,%d", m.now.LeapCount, n.after, weekNow%256, n.day, n.week%256, n.seconds)
}

// casicPayload begins a payload whose first field is the running time.
func (m *Module) casicPayload(size int) little {
	p := little(m.blank(size))
	p.put32(0, m.uptime.Milliseconds())
	return p
}

// casicFix is posValid and velValid: 7 is a 3D fix.
func (m *Module) casicFix() int { return either(m.now.Fix, 7, 0) }

// casicLeapState is how the UTC parameters stand: 3 is valid, 0 missing.
func (m *Module) casicLeapState() int { return either(m.now.HasLeapData, 3, 0) }

// casicTimeFlags has a bit each for the time of week, the week and the leap count.
func (m *Module) casicTimeFlags() int { return either(m.now.Fix, either(m.now.HasLeapData, 7, 3), 0) }

// putCounts stores the systems in use, then how many satellites of all and of each.
func (m *Module) putCounts(p little, at int) {
	putBytes(p, at, int(m.live.Constellations), countUsed(m.satellites()),
		countUsed(m.satellitesOf(GPS)), countUsed(m.satellitesOf(BeiDou)), countUsed(m.satellitesOf(GLONASS)))
}

func (m *Module) casicStatus() {
	p := m.casicPayload(80)
	p.put16(4, int(m.live.Interval.Milliseconds()))
	putBytes(p, 6, m.casicFix(), m.casicFix())
	for _, id := range m.usedIDs(GPS) {
		p[7+id] = 0x33
	}
	putBytes(p, 78, 0x11*m.casicLeapState(), 0x11*m.casicLeapState())
	m.sendCASIC(casicNavStatus, p)
}

func (m *Module) casicDOP() {
	p := m.casicPayload(28)
	for i, dop := range []float64{pdop, hdop, vdop, 0.6, 0.5, 0.7} {
		p.putFloat(4+4*i, dop)
	}
	m.sendCASIC(casicNavDOP, p)
}

func (m *Module) casicSolution() {
	p := m.casicPayload(72)
	weekNow, within := m.now.gps(0)
	putBytes(p, 4, m.casicFix(), m.casicFix())
	m.putCounts(p, 7)
	p.put16(14, weekNow)
	p.putDoubles(16, within.Seconds(), m.place.X, m.place.Y, m.place.Z)
	p.putFloat(48, 9)
	p.putFloat(68, pdop)
	m.sendCASIC(casicNavSol, p)
}

func (m *Module) casicPosition() {
	p := m.casicPayload(80)
	putBytes(p, 4, m.casicFix(), m.casicFix())
	m.putCounts(p, 6)
	p.putFloat(12, pdop)
	p.putDoubles(16, m.place.Longitude, m.place.Latitude)
	p.putFloat(32, m.place.Height)
	p.putFloat(36, geoid)
	p.putFloat(40, 4)
	p.putFloat(44, 5)
	m.sendCASIC(casicNavPV, p)
}

func (m *Module) casicTimeUTC() {
	p := m.casicPayload(24)
	p.putFloat(4, 6.5)
	p.put16(12, m.date.millis())
	p.putDate(14, m.date)
	putBytes(p, 21, m.casicTimeFlags(), 0, either(m.now.Fix, 3, 0))
	m.sendCASIC(casicNavTimeUTC, p)
}

func (m *Module) casicClock() {
	p := m.casicPayload(64)
	weekNow, within := m.now.gps(0)
	p.putFloat(8, 6.5)
	p.putDoubles(16, float64(within.Milliseconds()))
	p.put16(28, weekNow)
	putBytes(p, 30, m.now.LeapCount, m.casicTimeFlags())
	m.sendCASIC(casicNavClock, p)
}

// casicSatellites lists one system: 0 is GPS, 1 BeiDou and 2 GLONASS.
func (m *Module) casicSatellites(system int) {
	inView := m.satellitesOf(GPS << system)
	p := m.casicPayload(8 + 12*len(inView))
	putBytes(p, 4, len(inView), countUsed(inView), system)
	for i, s := range inView {
		putBytes(p, 8+12*i, i, s.id, either(s.used, 0xCD, 0xC4), either(s.signal > 0, 7, 1), s.signal, s.elevation)
		p.put16(14+12*i, s.azimuth)
	}
	m.sendCASIC(casicNavGPSInfo+uint16(system), p)
}

// casicPulse names the next pulse or the last one, about half the time each, as real modules do.
func (m *Module) casicPulse() {
	p := m.casicPayload(24)
	roundedUp := math.Sin(float64(m.epochs)*2.1) > 0
	weekNow, within := m.now.gps(either(roundedUp, time.Second, 0))
	p.putDoubles(8, within.Seconds())
	p.put16(16, weekNow)
	putBytes(p, 18, 0x10, m.casicLeapState())
	p.put32(20, 0x107)
	m.sendCASIC(casicTimTP, p)
}

func (m *Module) casicGPSLeap() {
	p, n := m.blank(20), m.now.leapNotice()
	weekNow, _ := m.now.gps(0)
	putBytes(p, 12, m.now.LeapCount, n.after, 61, weekNow, n.week, n.day, m.casicLeapState())
	m.sendCASIC(casicGPSUTC, p)
}

// casicBeiDouLeap counts days from 0, where GPS counts from 1.
func (m *Module) casicBeiDouLeap() {
	p, n := m.blank(20), m.now.leapNotice()
	putBytes(p, 12, m.now.LeapCount-beidouSeconds, n.after-beidouSeconds, 0, 0, n.week-beidouWeeks, n.day-1, m.casicLeapState())
	m.sendCASIC(casicBeiDouUTC, p)
}

func (m *Module) casicHardware() {
	p := m.blank(56)
	p[20] = byAntenna[byte](&m.now, 2, 4, 3)
	m.sendCASIC(casicMonHW, p)
}

func (m *Module) casicVersion() {
	p := m.blank(64)
	copy(p[:31], "SW="+m.identity.Firmware)
	copy(p[32:63], m.identity.Hardware)
	m.sendCASIC(casicMonVer, p)
}

// casicTimeFlags2 adds the bit by which URANUS6 calls its time reliable.
func (m *Module) casicTimeFlags2() int { return m.casicTimeFlags() | either(m.now.Fix, 8, 0) }

func (m *Module) casicTimeUTC2() {
	p := little(m.blank(20))
	p.putFloat(0, 4.8)
	putBytes(p, 8, m.date.millis()%10, m.date.millis()/10)
	p.putDate(10, m.date)
	putBytes(p, 17, m.casicTimeFlags2(), 0, m.now.LeapCount)
	m.sendCASIC(casicNav2TimeUTC, p)
}

// casicPulse2 names the pulse just past.
func (m *Module) casicPulse2() {
	p := little(m.blank(24))
	weekNow, within := m.now.gps(0)
	p.put32(0, within.Milliseconds())
	p.put16(8, weekNow)
	putBytes(p, 10, m.casicTimeFlags2()|either(m.now.Fix, 0x40, 0))
	putBytes(p, 18, m.now.LeapCount)
	p.put16(20, 48)
	m.sendCASIC(casicTim2TPX, p)
}

func (m *Module) casicTimingPosition() {
	p := little(m.blank(64))
	held := either(m.live.Timing == config.TimingFixed, m.live.Fixed, m.place.ECEF)
	p.putDoubles(0, held.X, held.Y, held.Z, m.place.X, m.place.Y, m.place.Z)
	p.put32(48, int64(m.surveyed.Seconds()))
	p.putFloat(52, m.surveyAccuracy())
	source := either(m.holdsPosition(), either(m.live.Timing == config.TimingFixed, 2, 1), 3)
	const timingFix = 15
	putBytes(p, 56, either(m.now.Fix && m.holdsPosition(), timingFix, m.casicFix()), source)
	m.sendCASIC(casicTim2TimePos, p)
}

func (m *Module) casicLeap2() {
	if !m.now.HasLeapData {
		return
	}
	p, n := m.blank(16), m.now.leapNotice()
	putBytes(p, 11, either(n.after != m.now.LeapCount, 2, 1), n.week, n.day, m.now.LeapCount, n.after)
	m.sendCASIC(casicTim2LS, p)
}
