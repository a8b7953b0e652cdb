package simulator

import "time"

// casicSentences are the $PCAS commands that change something. None is acknowledged.
var casicSentences = map[string]func(*Module, arguments) bool{
	"PCAS00": func(m *Module, _ arguments) bool { m.saved = m.live.clone(); return true },
	"PCAS01": func(m *Module, a arguments) bool {
		i := a.number(0)
		return i >= 0 && i < len(commonBauds) && m.live.setBaud(commonBauds[i])
	},
	"PCAS02": func(m *Module, a arguments) bool {
		return m.live.setInterval(time.Duration(a.number(0)) * time.Millisecond)
	},
	"PCAS03": (*Module).casicSentenceRates,
	"PCAS04": func(m *Module, a arguments) bool {
		m.live.Constellations = Constellations(a.number(0))
		return a.number(0) >= 1 && a.number(0) <= 7
	},
	"PCAS10": func(m *Module, a arguments) bool {
		kind, known := map[int]startKind{0: hotStart, 1: warmStart, 2: coldStart, 3: factoryStart}[a.number(0)]
		if known {
			m.restart(kind)
		}
		return known
	},
}

func (m *Module) casicSentence(frame []byte) {
	name, args := splitCommand(frame)
	if run := casicSentences[name]; run != nil {
		m.perform(name, func() bool { return run(m, args) }, noAnswer)
	}
	if name == "PCAS06" && !m.ignores(name) {
		m.casicInformation(args.number(0))
	}
}

// casicSentenceRates leaves the sentence of an empty field as it is.
func (m *Module) casicSentenceRates(a arguments) bool {
	for i, name := range []string{"GGA", "GLL", "GSA", "GSV", "RMC", "VTG", "ZDA", "ANT", "", "LS"} {
		if rate := a.number(i); rate >= 0 && rate <= 9 && name != "" {
			m.live.Rates[name] = rate
		}
	}
	return len(a) >= 8
}

func (m *Module) casicInformation(kind int) {
	switch kind {
	case 0:
		m.notice("GP", "SW="+m.identity.Firmware)
	case 1:
		m.notice("GP", "HW="+m.identity.Hardware+",0004090746370")
	case 2:
		systems := m.live.Constellations
		m.notice("GP", "MO="+either(systems&GPS != 0, "G", "")+either(systems&BeiDou != 0, "B", "")+either(systems&GLONASS != 0, "R", ""))
	case 3:
		m.notice("GP", "CI=00000000")
	}
}

func (m *Module) casicBanner() {
	m.notice("GP", "MA="+m.identity.Vendor)
	m.notice("GP", "IC="+m.identity.Hardware)
	m.casicInformation(0)
	m.notice("GP", "TB=2020-04-28,13:43:10")
	m.casicInformation(2)
}
