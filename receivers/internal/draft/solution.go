package draft

import (
	"math"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// SetMotion drops a speed that no antenna has, and takes a course or a climb out of range as not stated.
func (d *Draft) SetMotion(m report.Motion) {
	const fastest = 5e4
	if !(m.Course >= 0 && m.Course <= 360) {
		m.Course, m.NoCourse = 0, true
	}
	if !m.HasClimb || !(math.Abs(m.Climb) <= fastest) {
		m.Climb, m.HasClimb = 0, false
	}
	if m.Speed >= 0 && m.Speed <= fastest {
		d.motion, d.Motion = m, &d.motion
	}
}

// SetAltitude drops a height that is not near the Earth.
func (d *Draft) SetAltitude(a report.Altitude) {
	const highest, highestGeoid = 1e6, 200
	if math.Abs(a.AboveSea) < highest && math.Abs(a.Geoid) < highestGeoid {
		d.altitude, d.Altitude = a, &d.altitude
	}
}

// SetDilution takes 99 and more as not stated: receivers fill the field so when they have no value.
func (d *Draft) SetDilution(dop report.Dilution) {
	const filler = 99
	d.Dilution = report.Dilution{
		Position: stated(dop.Position, filler), Vertical: stated(dop.Vertical, filler),
		Time: stated(dop.Time, filler), Geometric: stated(dop.Geometric, filler),
	}
}

// SetAccuracy takes an accuracy that is no distance as not stated.
func (d *Draft) SetAccuracy(a report.Accuracy) {
	const worst = 1e6
	d.Accuracy = report.Accuracy{Horizontal: stated(a.Horizontal, worst), Vertical: stated(a.Vertical, worst)}
}

// stated returns a value that is positive and below limit, or else 0.
func stated(value, limit float64) float64 {
	if value > 0 && value < limit {
		return value
	}
	return 0
}
