// Package draft is the message that a protocol's adapter fills in. It owns the
// memory of the message's parts, checks their ranges, and remembers what
// protocols that share a stream must know of each other: the epoch and the fix.
package draft

import (
	"bytes"
	"math"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/receivers/internal/framer"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	maxText    = 200
	maxStrings = 256
)

// Draft is reused for every frame of a stream. The zero value is ready for Start.
type Draft struct {
	report.Message

	time       report.Time
	leap       report.Leap
	sawtooth   report.Sawtooth
	fix        report.Fix
	position   report.Position
	survey     report.Survey
	identity   report.Identity
	weekTime   report.WeekTime
	motion     report.Motion
	altitude   report.Altitude
	reply      report.Reply
	satellites []report.Satellite
	ids        []SatelliteID
	strings    map[string]string

	timeline
	standIns
	// TimedBy is the system whose time the receiver keeps, if HasTimedBy.
	TimedBy    Constellation
	HasTimedBy bool
	// InUse has the satellites of the solution, for protocols that list them apart from the sky.
	InUse SatelliteSet
}

// Start begins the message for a frame.
func (d *Draft) Start(f framer.Frame) {
	d.Message = report.Message{Protocol: f.Protocol, Arrived: f.Arrived, Frame: f.Bytes}
	d.tagged = false
}

// String returns a receiver's text, up to its first NUL and made safe to show.
// Text that has come lately costs no allocation.
func (d *Draft) String(text []byte) string {
	text = text[:min(len(text), maxText)]
	if s, ok := d.strings[string(text)]; ok {
		return s
	}
	if d.strings == nil || len(d.strings) == maxStrings {
		d.strings = make(map[string]string)
	}
	cut, _, _ := bytes.Cut(text, []byte{0})
	s := plaintext.Clean(string(bytes.TrimSpace(cut)))
	d.strings[string(text)] = s
	return s
}

// SetFix records the receiver's verdict on this epoch, which also bears on times that have none of their own.
func (d *Draft) SetFix(fix report.Fix) {
	d.DescribeFix(fix)
	d.fixLost, d.lostAround = fix.Mode == report.NoFix, 0
}

// DescribeFix is SetFix for a frame that may speak for only a part of the solution.
func (d *Draft) DescribeFix(fix report.Fix) {
	d.fixStated.note(d.Arrived)
	d.showFix(fix)
}

func (d *Draft) showFix(fix report.Fix) {
	const worst = 1000
	if !(fix.HDOP > 0 && fix.HDOP < worst) {
		fix.HDOP = 0
	}
	d.fix, d.Fix = fix, &d.fix
}

// LastMode returns the mode of the last fix in the stream, or "".
func (d *Draft) LastMode() report.FixMode { return d.fix.Mode }

// SetHDOP adds a dilution that is sent on its own to the last fix.
func (d *Draft) SetHDOP(hdop float64) {
	if d.fix.Mode != "" {
		d.showFix(report.Fix{Mode: d.fix.Mode, HDOP: hdop})
	}
}

// SetPosition drops a place that is not on or near the Earth.
func (d *Draft) SetPosition(p report.Position) {
	const highest = 1e6
	if math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 && math.Abs(p.Height) < highest {
		d.position, d.Position = p, &d.position
	}
}

// SetECEF sets the position from Earth-centred coordinates in metres, by Bowring's formula.
func (d *Draft) SetECEF(x, y, z float64) {
	const (
		a, flattening = 6378137.0, 1 / 298.257223563
		b             = a * (1 - flattening)
		e2            = flattening * (2 - flattening)
		degrees       = 180 / math.Pi
	)
	p := math.Hypot(x, y)
	sinU, cosU := math.Sincos(math.Atan2(z*a, p*b))
	latitude := math.Atan2(z+e2/(1-e2)*b*sinU*sinU*sinU, p-e2*a*cosU*cosU*cosU)
	sin, cos := math.Sincos(latitude)
	height := p*cos + z*sin - a*math.Sqrt(1-e2*sin*sin)
	d.SetPosition(report.Position{Latitude: latitude * degrees, Longitude: math.Atan2(y, x) * degrees, Height: height})
}

// SetSurvey takes an accuracy that is no distance as not stated.
func (d *Draft) SetSurvey(s report.Survey) {
	const worst = 1e8
	if !(s.Accuracy > 0 && s.Accuracy < worst) {
		s.Accuracy = 0
	}
	d.survey, d.Survey = s, &d.survey
}

// SetSawtooth sets the next pulse's quantisation error.
func (d *Draft) SetSawtooth(s report.Sawtooth) { d.sawtooth, d.Sawtooth = s, &d.sawtooth }

// SetIdentity sets what the receiver says of itself.
func (d *Draft) SetIdentity(i report.Identity) { d.identity, d.Identity = i, &d.identity }

// SetReply sets the answer to a command.
func (d *Draft) SetReply(command string, accepted bool) {
	d.reply, d.Reply = report.Reply{Command: command, Accepted: accepted}, &d.reply
}

// SetAntennaStatus sets the antenna from the code that CASIC and u-blox share.
func (d *Draft) SetAntennaStatus(code byte) {
	if states := [...]report.Antenna{2: report.AntennaOK, 3: report.AntennaShort, 4: report.AntennaOpen}; int(code) < len(states) {
		d.Antenna = states[code]
	}
}
