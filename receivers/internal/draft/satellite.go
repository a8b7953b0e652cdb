package draft

import "github.com/gnsstime/gnsstime/receivers/report"

// Constellation is a satellite system.
type Constellation uint8

// The systems, in the order in which they are shown.
const (
	GPS Constellation = iota
	GLONASS
	Galileo
	BeiDou
	QZSS
	NavIC
	SBAS
	Unknown
)

var constellationNames = [...]string{"GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC", "SBAS", "unknown"}

func (c Constellation) String() string { return constellationNames[c] }

// SatelliteID is a constellation and a number within it; the number 0 is no satellite.
type SatelliteID struct {
	System Constellation
	Number uint8
}

// Index is a small number that is unique to the satellite, and sorts by constellation.
func (id SatelliteID) Index() int { return int(id.System)<<8 | int(id.Number) }

// Indexes is one more than the greatest Index.
const Indexes = len(constellationNames) << 8

// numbering has the ranges in which receivers number all systems in one series.
var numbering = [...]struct {
	system            Constellation
	first, last, base int
}{
	{GPS, 1, 32, 0}, {SBAS, 33, 64, -87}, {GLONASS, 65, 96, 64}, {SBAS, 120, 158, 0},
	{QZSS, 193, 200, 192}, {BeiDou, 201, 263, 200}, {Galileo, 301, 336, 300}, {BeiDou, 401, 463, 400},
}

// Identify reads a satellite's number, which may be within the system or in the
// common series. Satellites of other systems often pass as GPS.
func Identify(system Constellation, number int) SatelliteID {
	open := system == GPS || system == Unknown
	for _, r := range numbering {
		if number >= r.first && number <= r.last && (open || r.system == system) {
			return SatelliteID{r.system, uint8(number - r.base)}
		}
	}
	if open {
		system = Unknown
	}
	if number < 0 || number > 255 {
		number = 0
	}
	return SatelliteID{system, uint8(number)}
}

// SatelliteSet is a set of satellites. The zero value is empty.
type SatelliteSet [Indexes / 64]uint64

// Add adds id.
func (s *SatelliteSet) Add(id SatelliteID) { s[id.Index()/64] |= 1 << (id.Index() % 64) }

// Clear removes the satellites of one system.
func (s *SatelliteSet) Clear(system Constellation) {
	const words = 256 / 64
	clear(s[system*words:][:words])
}

// Has says whether id has been added.
func (s *SatelliteSet) Has(id SatelliteID) bool { return s[id.Index()/64]>>(id.Index()%64)&1 != 0 }

// AddSatellite lists s under id. An angle or a signal out of range counts as not stated.
func (d *Draft) AddSatellite(id SatelliteID, s report.Satellite) {
	if id.Number == 0 {
		return
	}
	s.Constellation, s.ID = id.System.String(), int(id.Number)
	if s.Elevation < -90 || s.Elevation > 90 || s.Azimuth < 0 || s.Azimuth > 360 {
		s.Elevation, s.Azimuth = 0, 0
	}
	if s.Signal < 0 || s.Signal > 100 {
		s.Signal = 0
	}
	n := len(d.Satellites)
	d.satellites, d.ids = append(d.satellites[:n], s), append(d.ids[:n], id)
	d.Satellites = d.satellites
}

// SatelliteIDs returns the id of each of the message's satellites.
func (d *Draft) SatelliteIDs() []SatelliteID { return d.ids[:len(d.Satellites)] }
