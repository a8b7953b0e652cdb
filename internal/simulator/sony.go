package simulator

import (
	"time"

	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	sonyHeader     = 0xD0
	sonyTerminator = 0xDA
	sonyStandard   = 150
	sonyExpanded   = 190
	jstAhead       = 9 * time.Hour
)

// sonyUV40 speaks NMEA or binary as a pin is strapped, and takes the same binary commands either way.
func sonyUV40() firmware {
	factory := factorySettings(9600, GPS, "VTG", "GGA", "GLL", "RMC", "ZDA")
	factory.Rates["GSA"], factory.Rates["PSNY"], factory.Rates["GSV"] = 2, 2, 2
	factory.Pulse = PulseSettings{Mode: PulseOff}
	return firmware{
		dialect: dialect{noMode: true},
		factory: factory,
		outputs: []output{
			{name: "VTG", write: (*Module).vtg},
			{name: "GGA", write: (*Module).gga},
			{name: "GLL", write: (*Module).gll},
			{name: "RMC", write: (*Module).rmc},
			{name: "ZDA", write: (*Module).zda},
			{name: "GSA", write: (*Module).gsa},
			{name: "PSNY", write: (*Module).psny},
			{name: "GSV", write: (*Module).gsv},
			{name: "SONY", kind: packet, write: (*Module).sonyFrame},
		},
		binarySet: []string{"SONY"},
		exclusive: true,
		obey:      handlers{report.Sony: (*Module).sonyCommand},
	}
}

func (m *Module) psny() {
	m.sayf("PSNY,%d,00,%02d,500,06,06,06,06", byAntenna(&m.now, 0, 1, 2), m.live.ElevationMask)
}

// sevenBit is a Sony frame. Its bytes count from 1, as in the manual, and carry seven bits each.
type sevenBit []byte

func (f sevenBit) put(number, size, value int) {
	for i := range size {
		f[number-1+i] = byte(value>>(7*(size-1-i))) & 0x7F
	}
}

func (f sevenBit) putDate(number int, c calendar) {
	f.put(number, 2, c.year)
	putBytes(f, number+1, c.month, c.day, c.hour, c.minute, c.second)
}

func (m *Module) sonyFrame() {
	const hundredthsOfArcSecond = 360000
	f := sevenBit(m.blank(either(m.live.Expanded, sonyExpanded, sonyStandard)))
	zone := either(m.live.JST, jstAhead, 0)
	inView, used := m.satellitesOf(GPS), m.usedIDs(GPS)
	f[0], f[1], f[len(f)-1] = sonyHeader, 1, sonyTerminator
	f.put(3, 4, int(m.place.Latitude*hundredthsOfArcSecond))
	f.put(7, 4, int(m.place.Longitude*hundredthsOfArcSecond))
	f.put(11, 2, int(m.place.Height))
	f.put(17, 2, int(pdop*10))
	f.put(19, 1, either(m.live.JST, 1, 0))
	f.putDate(20, m.now.calendar(zone))
	f.put(27, 1, int(m.now.UTC.Add(zone).Time().Weekday()))
	f.putDate(28, m.now.calendar(zone))
	f.put(35, 1, len(inView))
	for i, id := range used[:min(len(used), 8)] {
		f.put(36+i, 1, id)
	}
	f.put(44, 1, either(m.now.Fix, 3, 0))
	for i, s := range inView {
		f.put(47+6*i, 1, s.id)
		f.put(48+6*i, 2, s.azimuth)
		f.put(50+6*i, 1, s.elevation)
		f.put(51+6*i, 1, either(s.used, 5, either(s.signal > 0, 2, 0)))
		f.put(52+6*i, 1, s.signal)
	}
	f.put(143, 1, byAntenna(&m.now, 0, 1, 2))
	if m.live.Expanded {
		f.put(153, 1, 30)
		f.put(166, 2, int(hdop*10))
		f.put(168, 2, int(vdop*10))
		f.put(170, 1, either(m.now.Fix, 1, 0))
		f.put(179, 1, m.live.ElevationMask)
		f.put(180, 2, 500)
	}
	m.out = append(m.out, f...)
}

var sonyCommands = map[byte]struct {
	name string
	size int
	run  func(m *Module, value byte) bool
}{
	0xA6: {"SR", 2, func(m *Module, _ byte) bool { m.reacquire(hotStart); return true }},
	0xA7: {"EL", 3, func(m *Module, v byte) bool { m.live.ElevationMask = int(v); return v <= 90 }},
	0xAD: {"EX", 3, func(m *Module, v byte) bool { m.live.Expanded = v == 1; return v <= 1 }},
	0xAE: {"SW", 2, func(m *Module, _ byte) bool { m.reacquire(warmStart); return true }},
	0xAF: {"TC", 3, func(m *Module, v byte) bool { m.live.JST = v == 1; return v <= 1 }},
}

// sonyCommand echoes what it accepts. The protocol has no way to refuse.
func (m *Module) sonyCommand(frame []byte) {
	command, known := sonyCommands[frame[0]]
	if !known || len(frame) != command.size {
		return
	}
	m.perform(command.name, func() bool { return command.run(m, frame[1]) }, func(ok bool) {
		if ok {
			m.out = append(m.out, frame...)
		}
	})
}
