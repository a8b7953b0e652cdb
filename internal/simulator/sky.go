package simulator

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// Constellations is a set of satellite systems.
type Constellations uint8

// The first three have the bits of CASIC's masks.
const (
	GPS Constellations = 1 << iota
	BeiDou
	GLONASS
	Galileo
	NavIC
)

// ECEF is a point in metres on the axes of WGS 84.
type ECEF struct{ X, Y, Z float64 }

func (a ECEF) dot(b ECEF) float64 { return a.X*b.X + a.Y*b.Y + a.Z*b.Z }

const (
	degree = math.Pi / 180
	// geoid is the height of sea level above the ellipsoid, in metres.
	geoid = 46.0
	// The dilutions of precision are fixed.
	pdop, hdop, vdop = 1.4, 0.8, 1.1
)

var greenwich = report.Position{Latitude: 51.477811, Longitude: -0.001475, Height: 92}

// place is a position with its local axes.
type place struct {
	report.Position
	ECEF
	east, north, up ECEF
	// nmea is the latitude and longitude as four fields of a sentence.
	nmea string
}

func newPlace(p report.Position) place {
	const radius, eccentricitySquared = 6378137, 6.69437999014e-3
	sinLat, cosLat := math.Sincos(p.Latitude * degree)
	sinLon, cosLon := math.Sincos(p.Longitude * degree)
	normal := radius / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
	fromAxis := (normal + p.Height) * cosLat
	return place{
		Position: p,
		ECEF:     ECEF{fromAxis * cosLon, fromAxis * sinLon, (normal*(1-eccentricitySquared) + p.Height) * sinLat},
		east:     ECEF{-sinLon, cosLon, 0},
		north:    ECEF{-sinLat * cosLon, -sinLat * sinLon, cosLat},
		up:       ECEF{cosLat * cosLon, cosLat * sinLon, sinLat},
		nmea:     nmeaAngle(p.Latitude, 2, "N", "S") + "," + nmeaAngle(p.Longitude, 3, "E", "W"),
	}
}

// orbits is a system as satellites spread evenly over circular orbits.
type orbits struct {
	system           Constellations
	planes, perPlane int
	radius           float64 // metres
	inclination      float64 // degrees
}

var allOrbits = []orbits{
	{GPS, 6, 5, 26560e3, 55},
	{GLONASS, 3, 8, 25510e3, 64.8},
	{Galileo, 3, 8, 29600e3, 56},
	{BeiDou, 3, 8, 27906e3, 55},
	{NavIC, 7, 1, 42164e3, 29},
}

// at returns where satellite i is, so many seconds after an arbitrary origin.
func (o orbits) at(i int, seconds float64) ECEF {
	const gravity, earthSpin = 3.986004418e14, 7.2921151467e-5
	plane, slot := float64(i/o.perPlane), float64(i%o.perPlane)
	turn := (slot + plane/float64(o.planes)) / float64(o.perPlane)
	sinArc, cosArc := math.Sincos(2*math.Pi*turn + math.Sqrt(gravity/o.radius)/o.radius*seconds)
	sinNode, cosNode := math.Sincos(2*math.Pi*plane/float64(o.planes) + float64(o.system) - earthSpin*seconds)
	sinTilt, cosTilt := math.Sincos(o.inclination * degree)
	return ECEF{
		o.radius * (cosArc*cosNode - sinArc*cosTilt*sinNode),
		o.radius * (cosArc*sinNode + sinArc*cosTilt*cosNode),
		o.radius * sinArc * sinTilt,
	}
}

type satellite struct {
	system Constellations
	// id counts from 1 within the system; signal is in dB-Hz, and 0 when it is not tracked.
	id, elevation, azimuth, signal int
	used                           bool
}

// sky holds the satellites in view, worked out anew only when its inputs change.
type sky struct {
	inputs skyInputs
	inView map[Constellations][]satellite
	all    []satellite
}

type skyInputs struct {
	at      time.Duration
	fix     bool
	systems Constellations
	mask    int
}

// channelsPerSystem is what one GSA sentence or one SiRF frame can list.
const channelsPerSystem = 12

// satellites returns those above the horizon, of all the systems that are on.
func (m *Module) satellites() []satellite {
	inputs := skyInputs{time.Duration(m.now.UTC).Truncate(10 * time.Second), m.now.Fix, m.live.Constellations, m.live.ElevationMask}
	if inputs != m.sky.inputs {
		m.sky = sky{inputs: inputs, inView: map[Constellations][]satellite{}}
		for _, o := range allOrbits {
			if inputs.systems&o.system != 0 {
				m.sky.inView[o.system] = o.seenFrom(&m.place, inputs)
				m.sky.all = append(m.sky.all, m.sky.inView[o.system]...)
			}
		}
	}
	return m.sky.all
}

func (m *Module) satellitesOf(system Constellations) []satellite {
	m.satellites()
	return m.sky.inView[system]
}

func (o orbits) seenFrom(p *place, in skyInputs) []satellite {
	var seen []satellite
	for i := 0; i < o.planes*o.perPlane && len(seen) < channelsPerSystem; i++ {
		at := o.at(i, in.at.Seconds())
		sight := ECEF{at.X - p.X, at.Y - p.Y, at.Z - p.Z}
		sinElevation := sight.dot(p.up) / math.Sqrt(sight.dot(sight))
		if sinElevation <= 0 {
			continue
		}
		s := satellite{
			system: o.system, id: i + 1, elevation: int(math.Asin(sinElevation) / degree),
			azimuth: int(math.Atan2(sight.dot(p.east), sight.dot(p.north))/degree+360) % 360,
		}
		if in.fix && s.elevation >= 3 {
			s.signal = 28 + int(18*sinElevation+2*math.Sin(in.at.Seconds()/40+float64(i)))
			s.used = s.elevation >= in.mask
		}
		seen = append(seen, s)
	}
	return seen
}

func countUsed(satellites []satellite) int {
	n := 0
	for _, s := range satellites {
		if s.used {
			n++
		}
	}
	return n
}

// usedIDs returns the numbers of the satellites of one system that are in the solution.
func (m *Module) usedIDs(system Constellations) []int {
	var ids []int
	for _, s := range m.satellitesOf(system) {
		if s.used {
			ids = append(ids, s.id)
		}
	}
	return ids
}
