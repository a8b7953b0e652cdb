// Package latest keeps the last that a receiver has said of its fix, its sky and itself.
package latest

import (
	"cmp"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// The fix comes with every epoch; the rest may be sent far less often, to spare a slow line.
const (
	fixLife    = 5 * time.Second
	detailLife = 30 * time.Second
)

type aged[T any] struct {
	value T
	at    timebase.Instant
	known bool
}

func (a *aged[T]) set(value T, at timebase.Instant) { *a = aged[T]{value, at, true} }

func (a *aged[T]) get(now timebase.Instant, life time.Duration) (value T, ok bool) {
	if !a.known || now.Sub(a.at) > life {
		return value, false
	}
	return a.value, true
}

// sighting is a report.Satellite in small, as there is room for one of every id.
type sighting struct {
	round             uint32
	azimuth           int16
	elevation, signal int8
	used              bool
}

// State is ready for use as the zero value.
type State struct {
	mode     aged[report.FixMode]
	used     aged[int]
	hdop     aged[float64]
	position aged[report.Position]
	height   aged[float64]
	survey   aged[report.Survey]
	sky      [draft.Indexes]aged[sighting]
	// These are said once, or on a change, so they do not age.
	antenna  report.Antenna
	identity report.Identity
}

// Note takes in a finished message.
func (s *State) Note(d *draft.Draft) {
	if d.Restarted {
		s.antenna, s.survey.known = "", false
	}
	if d.Fix != nil {
		s.noteFix(*d.Fix, d.Arrived)
	}
	if d.Position != nil {
		s.position.set(*d.Position, d.Arrived)
		if !d.Position.NoHeight {
			s.height.set(d.Position.Height, d.Arrived)
		}
	}
	if d.Survey != nil {
		s.survey.set(*d.Survey, d.Arrived)
	}
	if d.Identity != nil {
		s.noteIdentity(*d.Identity)
	}
	if d.Antenna != "" {
		s.antenna = d.Antenna
	}
	for i, id := range d.SatelliteIDs() {
		s.noteSatellite(id, &d.Satellites[i], d.Round(), d.Arrived)
	}
}

func (s *State) noteFix(fix report.Fix, at timebase.Instant) {
	s.mode.set(fix.Mode, at)
	if fix.Used > 0 || fix.Mode == report.NoFix {
		s.used.set(fix.Used, at)
	}
	if fix.HDOP > 0 || fix.Mode == report.NoFix {
		s.hdop.set(fix.HDOP, at)
	}
}

func (s *State) noteIdentity(said report.Identity) {
	if said.Vendor != "" && s.identity.Vendor != "" && said.Vendor != s.identity.Vendor {
		s.identity = report.Identity{}
	}
	s.identity = report.Identity{
		Vendor:   cmp.Or(said.Vendor, s.identity.Vendor),
		Hardware: cmp.Or(said.Hardware, s.identity.Hardware),
		Firmware: cmp.Or(said.Firmware, s.identity.Firmware),
	}
}

func (s *State) noteSatellite(id draft.SatelliteID, sat *report.Satellite, round uint32, at timebase.Instant) {
	seen := sighting{round, int16(sat.Azimuth), int8(sat.Elevation), int8(sat.Signal), sat.Used}
	slot := &s.sky[id.Index()]
	// A multi-band receiver lists a satellite once for each signal: keep the strongest.
	if last, ok := slot.get(at, time.Second); ok && last.round == round {
		seen.signal, seen.used = max(seen.signal, last.signal), seen.used || last.used
	}
	slot.set(seen, at)
}

// Summary returns what is still fresh at now, without the counts of frames.
func (s *State) Summary(now timebase.Instant) report.Summary {
	summary := report.Summary{Fix: report.NoFix, Antenna: s.antenna, Identity: s.identity}
	if mode, ok := s.mode.get(now, fixLife); ok {
		summary.Fix = mode
		summary.Used, _ = s.used.get(now, detailLife)
		summary.HDOP, _ = s.hdop.get(now, detailLife)
	}
	if position, ok := s.position.get(now, detailLife); ok {
		if height, ok := s.height.get(now, detailLife); ok {
			position.Height, position.NoHeight = height, false
		}
		summary.Position = &position
	}
	if survey, ok := s.survey.get(now, detailLife); ok {
		summary.Survey = &survey
	}
	var used int
	summary.Satellites, used = s.satellites(now, summary.Fix != report.NoFix)
	summary.Used = cmp.Or(summary.Used, used)
	return summary
}

func (s *State) satellites(now timebase.Instant, hasFix bool) (list []report.Satellite, used int) {
	list = []report.Satellite{}
	for i := range s.sky {
		seen, ok := s.sky[i].get(now, detailLife)
		if !ok {
			continue
		}
		sat := report.Satellite{
			Constellation: draft.Constellation(i >> 8).String(), ID: i & 255,
			Elevation: int(seen.elevation), Azimuth: int(seen.azimuth), Signal: int(seen.signal), Used: seen.used && hasFix,
		}
		if sat.Used {
			used++
		}
		list = append(list, sat)
	}
	return list, used
}
