package chronyc

import (
	"time"

	"github.com/gnsstime/gnsstime/leap"
)

func (t *Tracking) reply() reply {
	body := struct {
		ReferenceID   uint32
		Upstream      address
		Stratum, Leap uint16
		Reference     timespec
		// Correction is positive if the system clock is slow.
		Correction, LastOffset, RMSOffset  float
		Frequency, ResidualFrequency, Skew float
		RootDelay, RootDispersion          float
		UpdateInterval                     float
	}{
		Correction: seconds(-t.SystemOffset), Frequency: ppm(t.Frequency),
		// So chronyd shows a clock that is not synchronised.
		Leap: uint16(leap.Unsynchronised), RootDelay: seconds(time.Second), RootDispersion: seconds(time.Second),
	}
	if s := &t.Statistics; t.Synced {
		body.ReferenceID, body.Upstream, body.Stratum, body.Leap = t.ReferenceID, addressOf(t.Upstream), uint16(t.Stratum), uint16(t.Leap)
		body.Reference, body.UpdateInterval = timespecOf(t.Reference), seconds(s.Interval)
		body.LastOffset, body.RMSOffset = seconds(s.Measured), seconds(s.RMSOffset)
		body.ResidualFrequency, body.Skew = ppm(s.Frequency), ppm(t.Skew)
		body.RootDelay, body.RootDispersion = atLeast(t.RootDelay), atLeast(t.Bound)
	}
	return replyOf(layoutTracking, body)
}

func (s *Smear) reply() reply {
	const active, leapsOnly = 1, 2
	if s == nil {
		return refusal(notEnabled)
	}
	return replyOf(layoutSmoothing, struct {
		Flags                                     uint32
		Offset, Frequency, Wander, Age, Remaining float
	}{Flags: active | leapsOnly, Offset: seconds(s.Offset), Frequency: ppm(s.Rate), Remaining: seconds(s.Left)})
}
