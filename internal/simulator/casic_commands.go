package simulator

import (
	"maps"
	"math"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// The class and id of CASIC's configuration messages.
const (
	casicCfgPrt      = 0x0600
	casicCfgMsg      = 0x0601
	casicCfgRst      = 0x0602
	casicCfgTP       = 0x0603
	casicCfgRate     = 0x0604
	casicCfgCfg      = 0x0605
	casicCfgTMode    = 0x0606
	casicCfgNavX     = 0x0607
	casicCfgNavLimit = 0x060A
	casicCfgNavMode  = 0x060B
	casicCfgPollMsg  = 0x0610
	casicCfgTMode2   = 0x0616
)

// casicGeneration is what URANUS5 and URANUS6 do differently when they are given a binary command.
type casicGeneration struct {
	v6     bool
	blocks map[uint16]block
}

func casicV5() firmware {
	f := casicFirmware(false, map[uint16]block{
		casicCfgTP:    {name: "CFG-TP", factory: "40420f00a08601000300010500000000", apply: casicPulseV5},
		casicCfgTMode: {name: "CFG-TMODE", factory: strings.Repeat("00", 32) + "2c01000000000000", apply: casicTiming, show: casicTimingJunk},
		casicCfgNavX: {
			name: "CFG-NAVX", factory: "00000000" + "000303200800000514030008" + strings.Repeat("00", 28),
			apply: casicNavigation, merge: casicMergeNavigation,
			show: func(s *Settings, p little) { p[13] = byte(s.Constellations) },
		},
	})
	f.identity = report.Identity{Vendor: "CASIC", Hardware: "ATGM336H", Firmware: "URANUS5,V5.3.0.0"}
	f.outputs, f.binarySet = casicV5Outputs(), []string{"NAV-PV", "NAV-TIMEUTC", "TIM-TP", "LS"}
	return f
}

func casicV6() firmware {
	f := casicFirmware(true, map[uint16]block{
		casicCfgTP:     {name: "CFG-TP", factory: "40420f00a08601000200000900000000", apply: casicPulseV6},
		casicCfgTMode2: {name: "CFG-TMODE2", factory: strings.Repeat("00", 16) + "40420f002c010000983a0000", apply: casicTiming2},
		casicCfgNavLimit: {name: "CFG-NAVLIMIT", factory: "0328080500000000", apply: func(s *Settings, p little) bool {
			s.ElevationMask = int(int8(p[3]))
			return s.ElevationMask <= 90
		}},
		casicCfgNavMode: {name: "CFG-NAVMODE", factory: "00030000" + strings.Repeat("00", 12), apply: func(s *Settings, p little) bool {
			s.Stationary = p[0] == 1
			return p[0] <= 7
		}},
	})
	f.identity = report.Identity{Vendor: "CASIC", Hardware: "AT362-AT6668-6T-30", Firmware: "URANUS6,V6.3.0.0"}
	f.outputs, f.binarySet = casicV6Outputs(), []string{"NAV2-TIMEUTC", "TIM2-TPX", "TIM2-LS"}
	f.factory.Baud = 115200
	return f
}

func casicFirmware(v6 bool, blocks map[uint16]block) firmware {
	maps.Copy(blocks, map[uint16]block{
		casicCfgPrt: {name: "CFG-PRT", factory: "00ffc00880250000", apply: casicPort, show: func(s *Settings, p little) {
			p[0], p[1] = 0, p[1]&^either[byte](s.Binary, 0, 0x10)
			p.put32(4, int64(s.Baud))
		}},
		casicCfgRate: {
			name: "CFG-RATE", factory: either(v6, "e8030101", "e8030000"),
			apply: func(s *Settings, p little) bool { return s.setInterval(time.Duration(p.u16(0)) * time.Millisecond) },
			show:  func(s *Settings, p little) { p.put16(0, int(s.Interval.Milliseconds())) },
		},
	})
	factory := factorySettings(9600, GPS|BeiDou, "GGA", "GLL", "GSA", "GSV", "RMC", "VTG", "ZDA", "ANT")
	factory.Binary = true
	factory.install(blocks)
	return firmware{
		dialect: dialect{decimals: 3, v41: true, beidouTalker: "BD"},
		factory: factory,
		banner:  (*Module).casicBanner,
		obey:    handlers{report.NMEA: (*Module).casicSentence, report.CASIC: casicGeneration{v6, blocks}.obey},
	}
}

func (g casicGeneration) obey(m *Module, frame []byte) {
	id, p := uint16(frame[4])<<8|uint16(frame[5]), little(frame[6:len(frame)-4])
	answer := func(ok bool) { m.sendCASIC(either[uint16](ok, casicAck, casicNack), []byte{frame[4], frame[5], 0, 0}) }
	poll := func(name string, run func() bool) { m.poll(name, run, answer) }
	switch b, isBlock := g.blocks[id]; {
	case isBlock && len(p) == 0:
		poll(b.name, func() bool { m.casicShow(id, b); return true })
	case id == casicCfgPrt && len(p) == 8 && p[0] == 1: // the other UART
		m.perform(b.name, func() bool { return true }, answer)
	case isBlock:
		m.perform(b.name, func() bool { return m.live.write(id, b, p) }, answer)
	case id == casicCfgMsg && len(p) == 0:
		poll("CFG-MSG", func() bool { m.casicAllRates(); return true })
	case id == casicCfgMsg && len(p) == 4 && p.u16(2) == 0xFFFF:
		poll("CFG-MSG", func() bool { return g.sendOnce(m, uint16(p[0])<<8|uint16(p[1])) })
	case id == casicCfgMsg:
		m.perform("CFG-MSG", func() bool { return len(p) == 4 && m.setRate(p, p.u16(2)) }, answer)
	case id == casicCfgPollMsg && !g.v6:
		poll("CFG-POLLMSG", func() bool { return len(p) == 4 && m.casicRate(id, uint16(p[0])<<8|uint16(p[1])) })
	case id == casicCfgRst:
		m.perform("CFG-RST", func() bool { return len(p) == 4 && m.casicReset(p) }, answer)
	case id == casicCfgCfg:
		m.perform("CFG-CFG", func() bool { return len(p) == 4 && m.casicStore(p[2]) }, answer)
	case id == casicMonVer:
		poll("MON-VER", func() bool { return g.sendOnce(m, id) })
	default:
		o, _ := m.outputByID(id)
		poll(o.name, func() bool { return len(p) == 0 && g.sendOnce(m, id) })
	}
}

func (g casicGeneration) sendOnce(m *Module, id uint16) bool {
	if id == casicMonVer && g.v6 {
		m.casicVersion()
		return true
	}
	o, known := m.outputByID(id)
	if known {
		m.sendOnce(o)
	}
	return known
}

// setRate takes the class and id from the start of a CFG-MSG of CASIC or u-blox.
func (m *Module) setRate(p little, rate int) bool {
	o, known := m.outputByID(uint16(p[0])<<8 | uint16(p[1]))
	if known {
		m.live.Rates[o.name] = rate
	}
	return known
}

func (m *Module) casicShow(id uint16, b block) {
	m.sendCASIC(id, m.live.read(id, b))
	if id == casicCfgPrt {
		other := b.factoryPayload()
		other[0] = 1
		m.sendCASIC(id, other)
	}
}

func (m *Module) casicAllRates() {
	for _, o := range m.outputs {
		m.casicRate(casicCfgMsg, o.id)
	}
}

func (m *Module) casicRate(reply, id uint16) bool {
	o, known := m.outputByID(id)
	if known {
		p := little{byte(id >> 8), byte(id), 0, 0}
		p.put16(2, m.live.Rates[o.name])
		m.sendCASIC(reply, p)
	}
	return known
}

func (m *Module) casicReset(p little) bool {
	const clearsConfiguration = 1 << 9
	kind := either(p.u16(0)&clearsConfiguration != 0, factoryStart, startKind(p[3]))
	if kind > factoryStart {
		return false
	}
	m.restart(kind)
	return true
}

func (m *Module) casicStore(mode byte) bool {
	switch mode {
	case 0:
		m.saved = m.factory.clone()
	case 1:
		m.saved = m.live.clone()
	case 2:
		m.live = m.saved.clone()
	}
	return mode <= 2
}

func casicPort(s *Settings, p little) bool {
	s.Binary, s.Text = p[1]&0x10 != 0, p[1]&0x20 != 0
	const eightNoneOne, framing = 0x08C0, 0x3CC0
	return (p[0] == 0 || p[0] == 0xFF) && p.u16(2)&framing == eightNoneOne && s.setBaud(int(p.u32(4)), 230400, 460800)
}

func casicPulseV5(s *Settings, p little) bool {
	return casicPulseShape(s, p, p[10] == 0, map[byte]PulseMode{0: PulseOff, 1: PulseAlways, 2: PulseAlways, 3: PulseWithFix})
}

func casicPulseV6(s *Settings, p little) bool {
	return casicPulseShape(s, p, p[10] == 1,
		map[byte]PulseMode{0: PulseOff, 1: PulseAlways, 2: PulseAlways, 3: PulseWithFix, 5: PulseWithFix, 7: PulseAlways})
}

func casicPulseShape(s *Settings, p little, utc bool, modes map[byte]PulseMode) bool {
	s.Pulse = PulseSettings{
		Mode: modes[p[8]], Period: p.duration(0, time.Microsecond), Width: p.duration(4, time.Microsecond), Falling: p[9] == 1, UTC: utc,
	}
	return s.Pulse.Mode != "" && s.Pulse.Width < s.Pulse.Period && p[9] <= 1 && p[10] <= 1
}

func casicTiming(s *Settings, p little) bool {
	s.Fixed = ECEF{p.double(4), p.double(12), p.double(20)}
	s.SurveyFor, s.SurveyTo = p.duration(32, time.Second), math.Sqrt(p.float(36))
	return s.setTiming(p.u16(0))
}

// casicTimingJunk spoils the upper half of the mode, as real modules do.
func casicTimingJunk(_ *Settings, p little) {
	if p[0] != 0 {
		p.put16(2, 0xE354)
	}
}

func casicTiming2(s *Settings, p little) bool {
	s.Fixed, s.SurveyFor, s.SurveyTo = p.centimetres(4), p.duration(20, time.Second), float64(p.u32(24))/1000
	return s.setTiming(int(p[0]))
}

func casicMergeNavigation(stored, p little) {
	mergeMasked(stored, p, p.u16(0), []span{
		{4, 5}, {5, 6}, {6, 8}, {8, 9}, {}, {10, 11}, {11, 12}, {12, 13}, {13, 14}, {14, 16}, {16, 24}, {24, 28}, {28, 32}, {40, 44},
	})
}

func casicNavigation(s *Settings, p little) bool {
	s.Stationary, s.ElevationMask, s.Constellations = p[4] == 1, int(int8(p[11])), Constellations(p[13]&7)
	return p[4] <= 7 && s.ElevationMask <= 90 && s.Constellations != 0
}
