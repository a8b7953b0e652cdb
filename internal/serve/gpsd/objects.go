package gpsd

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// The objects are those of this release of gpsd. Clients choose features by these numbers, and cgps warns of a release not its own.
const (
	gpsdRelease                  = "3.25"
	protocolMajor, protocolMinor = 3, 15
)

// libgps refuses a whole object for one string that overflows its field, and reads no line over 10,240 bytes.
const (
	shortText, longText, errorText = 63, 127, 200
	maxSatellites                  = 110
)

const timeLayout = "2006-01-02T15:04:05.000Z"

// line encodes an object. Clients look for the text `{"class":"NAME",`, so Class comes first in each.
func line[T versionObject | errorObject | watch | deviceObject | devicesObject | pollObject | tpvObject | skyObject | offsetObject](object T) []byte {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(object) // the decoders pass only finite numbers
	return []byte(strings.TrimSuffix(text.String(), "\n") + "\r\n")
}

// fixed always has a point, as in gpsd: a database that is first sent 0 refuses 0.5.
func fixed(value float64, decimals int) json.Number {
	return json.Number(strconv.FormatFloat(value, 'f', decimals, 64))
}

// stated leaves out a value of 0.
func stated(value float64, decimals int) json.Number {
	if value == 0 {
		return ""
	}
	return fixed(value, decimals)
}

// clip makes text safe to show, and at most limit bytes long.
func clip(text string, limit int) string {
	text = plaintext.Clean(text)
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

type versionObject struct {
	Class    string `json:"class"`
	Release  string `json:"release"`
	Revision string `json:"rev"`
	Major    int    `json:"proto_major"`
	Minor    int    `json:"proto_minor"`
}

func (s *Server) version() []byte {
	return line(versionObject{"VERSION", gpsdRelease, clip("gnsstime "+s.options.Version, shortText), protocolMajor, protocolMinor})
}

type errorObject struct {
	Class   string `json:"class"`
	Message string `json:"message"`
}

func errorLine(format string, args ...any) []byte {
	return line(errorObject{"ERROR", clip(fmt.Sprintf(format, args...), errorText)})
}

type deviceObject struct {
	Class    string `json:"class"`
	Path     string `json:"path"`
	Driver   string `json:"driver,omitempty"`
	Firmware string `json:"subtype,omitempty"`
	Hardware string `json:"subtype1,omitempty"`
	// Activated is absent while the port is closed.
	Activated string      `json:"activated,omitempty"`
	Flags     int         `json:"flags,omitempty"`
	Native    int         `json:"native"`
	Baud      int         `json:"bps,omitempty"`
	Cycle     json.Number `json:"cycle,omitempty"`
}

// drivers has gpsd's names for the families that it also tells apart.
var drivers = map[config.Model]string{
	config.ModelUblox: "u-blox", config.ModelSiRF: "SiRF", config.ModelMediaTek: "MTK-3301",
	config.ModelTrimble: "Trimble TSIP", config.ModelCASIC: "CASIC", config.ModelSony: "Sony",
}

// describeDevice takes what the receiver last reported, or nil, and the system clock when its port was opened.
func describeDevice(d Device, last *solution, opened timebase.UnixNano) deviceObject {
	const seenGPS = 1
	o := deviceObject{Class: "DEVICE", Path: clip(d.Path, longText), Driver: drivers[d.Model], Baud: d.Baud}
	if d.Connected && opened != 0 {
		o.Activated = opened.Time().Format(timeLayout)
	}
	if last != nil {
		o.Flags, o.Cycle = seenGPS, stated(last.cycle.Seconds(), 2)
		o.Firmware, o.Hardware = clip(last.identity.Firmware, longText), clip(last.identity.Hardware, longText)
		if last.binary {
			o.Native = 1
		} else {
			o.Driver = cmp.Or(o.Driver, "NMEA0183")
		}
	}
	return o
}

type devicesObject struct {
	Class   string         `json:"class"`
	Devices []deviceObject `json:"devices"`
}

type pollObject struct {
	Class  string      `json:"class"`
	Time   string      `json:"time"`
	Active int         `json:"active"`
	TPV    []tpvObject `json:"tpv"`
	GST    []struct{}  `json:"gst"`
	Sky    []skyObject `json:"sky"`
}

// news is the latest that is known. It does not change.
type news struct {
	device deviceObject
	// solution is nil until the receiver has spoken.
	solution *solution
}

func (n *news) devices() devicesObject {
	o := devicesObject{"DEVICES", []deviceObject{}}
	if n.device.Path != "" {
		o.Devices = append(o.Devices, n.device)
	}
	return o
}

func (n *news) poll(now time.Time, seesPosition bool) pollObject {
	o := pollObject{Class: "POLL", Time: now.Format(timeLayout), TPV: []tpvObject{}, GST: []struct{}{}, Sky: []skyObject{}}
	if n.solution != nil && n.device.Activated != "" {
		o.Active = 1
		o.TPV = append(o.TPV, n.solution.shown(seesPosition).tpv(n.device.Path))
		o.Sky = append(o.Sky, n.solution.sky(n.device.Path))
	}
	return o
}

type tpvObject struct {
	Class       string      `json:"class"`
	Device      string      `json:"device"`
	Status      int         `json:"status,omitempty"`
	Mode        int         `json:"mode"`
	Time        string      `json:"time,omitempty"`
	LeapSeconds int         `json:"leapseconds,omitempty"`
	TimeError   json.Number `json:"ept,omitempty"`
	Latitude    json.Number `json:"lat,omitempty"`
	Longitude   json.Number `json:"lon,omitempty"`
	Height      json.Number `json:"altHAE,omitempty"`
	AboveSea    json.Number `json:"altMSL,omitempty"`
	// Altitude is for old clients: AboveSea, or else Height.
	Altitude        json.Number `json:"alt,omitempty"`
	VerticalError   json.Number `json:"epv,omitempty"`
	Track           json.Number `json:"track,omitempty"`
	Speed           json.Number `json:"speed,omitempty"`
	Climb           json.Number `json:"climb,omitempty"`
	Geoid           json.Number `json:"geoidSep,omitempty"`
	HorizontalError json.Number `json:"eph,omitempty"`
}

// The modes of TPV, which are also those of GSA.
const modeNoFix, mode2D, mode3D = 1, 2, 3

func (s *solution) mode() int {
	switch s.fix.Mode {
	case report.Fix2D:
		return mode2D
	case report.Fix3D, report.FixTimeOnly:
		return mode3D
	}
	return modeNoFix
}

func (s *solution) status() int {
	const plain, differential, rtkFixed, rtkFloat, surveyed = 1, 2, 3, 4, 7
	switch {
	case s.mode() == modeNoFix:
		return 0
	case s.fix.Mode == report.FixTimeOnly:
		return surveyed
	}
	return cmp.Or(map[report.Correction]int{report.Differential: differential, report.RTKFixed: rtkFixed, report.RTKFloat: rtkFloat}[s.correction], plain)
}

func (s *solution) tpv(device string) tpvObject {
	o := tpvObject{
		Class: "TPV", Device: device, Status: s.status(), Mode: s.mode(),
		Time: s.epoch.format(timeLayout), LeapSeconds: s.epoch.leapCount, TimeError: stated(s.epoch.bound.Seconds(), 9),
		HorizontalError: stated(s.accuracy.Horizontal, 3), VerticalError: stated(s.accuracy.Vertical, 3),
	}
	if p := s.position; p != nil {
		o.Latitude, o.Longitude = fixed(p.Latitude, 9), fixed(p.Longitude, 9)
		if !p.NoHeight {
			o.Height = fixed(p.Height, 4)
		}
	}
	if a := s.altitude; a != nil {
		o.AboveSea = fixed(a.AboveSea, 4)
		if !a.NoGeoid {
			o.Geoid = fixed(a.Geoid, 3)
		}
	}
	o.Altitude = cmp.Or(o.AboveSea, o.Height)
	if m := s.motion; m != nil {
		o.Speed = fixed(m.Speed, 3)
		if !m.NoCourse {
			o.Track = fixed(m.Course, 4)
		}
		if m.HasClimb {
			o.Climb = fixed(m.Climb, 3)
		}
	}
	return o
}

type skyObject struct {
	Class      string            `json:"class"`
	Device     string            `json:"device"`
	Time       string            `json:"time,omitempty"`
	VDOP       json.Number       `json:"vdop,omitempty"`
	TDOP       json.Number       `json:"tdop,omitempty"`
	HDOP       json.Number       `json:"hdop,omitempty"`
	GDOP       json.Number       `json:"gdop,omitempty"`
	PDOP       json.Number       `json:"pdop,omitempty"`
	Seen       int               `json:"nSat"`
	Used       int               `json:"uSat"`
	Satellites []satelliteObject `json:"satellites"`
}

type satelliteObject struct {
	PRN       int         `json:"PRN"`
	Elevation json.Number `json:"el,omitempty"`
	Azimuth   json.Number `json:"az,omitempty"`
	Signal    json.Number `json:"ss"`
	Used      bool        `json:"used"`
	System    *int        `json:"gnssid,omitempty"`
	ID        int         `json:"svid,omitempty"`
}

// system is how gpsd and NMEA name a constellation.
type system struct {
	name   string
	gnssid int
	// prnBase is added to a satellite's number for gpsd's one series, and nmeaBase for a sentence of its talker.
	prnBase, nmeaBase int
	talker            string
}

var systems = []system{
	{"GPS", 0, 0, 0, "GP"}, {"SBAS", 1, -87, -87, "GP"}, {"GLONASS", 6, 64, 64, "GL"}, {"Galileo", 2, 300, 0, "GA"},
	{"BeiDou", 3, 400, 0, "GB"}, {"QZSS", 5, 192, 0, "GQ"}, {"NavIC", 7, 500, 0, "GI"},
}

func systemOf(sat report.Satellite) (s system, known bool) {
	at := slices.IndexFunc(systems, func(s system) bool { return s.name == sat.Constellation })
	if at < 0 {
		return s, false
	}
	// Only SBAS 120 to 151 fit between GPS and GLONASS.
	if s = systems[at]; s.name == "SBAS" && (sat.ID < 120 || sat.ID > 151) {
		s.prnBase, s.nmeaBase = 0, 0
	}
	return s, true
}

// located is false for a satellite whose orbit the receiver lacks.
func located(sat report.Satellite) bool { return sat.Elevation != 0 || sat.Azimuth != 0 }

func (s *solution) sky(device string) skyObject {
	o := skyObject{
		Class: "SKY", Device: device, Time: s.epoch.format(timeLayout), HDOP: stated(s.fix.HDOP, 2),
		VDOP: stated(s.dilution.Vertical, 2), TDOP: stated(s.dilution.Time, 2), GDOP: stated(s.dilution.Geometric, 2), PDOP: stated(s.dilution.Position, 2),
		Seen: len(s.satellites), Satellites: []satelliteObject{},
	}
	for _, sat := range s.satellites {
		entry := satelliteObject{PRN: sat.ID, Signal: fixed(float64(sat.Signal), 1), Used: sat.Used}
		if system, known := systemOf(sat); known {
			entry.PRN, entry.System, entry.ID = sat.ID+system.prnBase, &system.gnssid, sat.ID
		}
		if located(sat) {
			entry.Elevation, entry.Azimuth = fixed(float64(sat.Elevation), 1), fixed(float64(sat.Azimuth), 1)
		}
		if sat.Used {
			o.Used++
		}
		o.Satellites = append(o.Satellites, entry)
	}
	o.Used = cmp.Or(o.Used, s.fix.Used)
	return o
}

// offsetObject is PPS or TOFF: a true time, and what the system clock read at its pulse or its first message.
type offsetObject struct {
	Class        string `json:"class"`
	Device       string `json:"device"`
	RealSeconds  int64  `json:"real_sec"`
	RealNanos    int    `json:"real_nsec"`
	ClockSeconds int64  `json:"clock_sec"`
	ClockNanos   int    `json:"clock_nsec"`
	// Precision is the base-2 logarithm of seconds.
	Precision *int `json:"precision,omitempty"`
	// Quantisation is in picoseconds, with u-blox's sign as in gpsd: positive for an early pulse.
	Quantisation int `json:"qErr,omitempty"`
}

func offset(class, device string, utc, system timebase.UnixNano) offsetObject {
	truth, clock := utc.Time(), system.Time()
	return offsetObject{Class: class, Device: device, RealSeconds: truth.Unix(), RealNanos: truth.Nanosecond(), ClockSeconds: clock.Unix(), ClockNanos: clock.Nanosecond()}
}

func (p Pulse) pps(device string) offsetObject {
	o := offset("PPS", device, p.UTC, p.System)
	o.Precision = new(int(math.Ceil(math.Log2(max(p.Precision, time.Nanosecond).Seconds()))))
	o.Quantisation = int(math.Round(-p.Late * 1000))
	return o
}
