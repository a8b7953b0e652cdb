package gpsd

import (
	"bytes"
	"encoding/hex"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// maxUnframed is how many bytes are kept while no frame ends. It is what the framer itself can hold.
	maxUnframed = 32 << 10
	lineEnd     = "\r\n"
)

// stream turns the receiver's bytes and the trusted pulses into what watchers are sent. It serves one goroutine.
type stream struct {
	options   Options
	broadcast func(pick func(w *watch, seesPosition bool) []byte)
	latest    *atomic.Pointer[news]

	decoder   *receivers.Decoder
	tracker   tracker
	sentences sentenceMaker
	// unframed is what has come since the last frame, and lastRead when the last of it did.
	unframed []byte
	lastRead timebase.Instant
	// reported and skyReported are when the last TPV and SKY were due.
	reported, skyReported timebase.Instant
	// opened is the system clock when the port was first seen open; 0 while it is closed.
	opened timebase.UnixNano

	admitsPulse, admitsMessage func(feed.Sample) bool
	// trusted is the second of the last pulse passed on, and begun that of the last epoch.
	trusted, begun timebase.UnixNano
	// waiting is the first epoch of that second, until it has had its TOFF.
	waiting epoch
}

func newStream(options Options, broadcast func(func(*watch, bool) []byte), latest *atomic.Pointer[news]) *stream {
	return &stream{
		options: options, broadcast: broadcast, latest: latest,
		decoder: receivers.NewDecoder(), admitsPulse: feed.NewGate(), admitsMessage: feed.NewGate(),
	}
}

func (s *stream) serial(at timebase.Instant, data []byte) {
	s.unframed = append(s.unframed[max(len(s.unframed)-maxUnframed, 0):], data...)
	s.decoder.Feed(at, data, func(m *report.Message) {
		if s.tracker.endsEpoch(m) {
			s.report(s.lastRead)
		}
		s.lastRead = at
		s.tracker.note(m)
		s.sentences.note(m)
		s.passOn(m)
	})
	s.lastRead = at
}

// passOn sends whole frames, so that no object lands inside one. At rawVerbatim, what lay
// before the frame goes with it: it may be in a protocol that is not decoded here, such as RTCM.
func (s *stream) passOn(m *report.Message) {
	before, after, found := bytes.Cut(s.unframed, m.Frame)
	if found {
		s.unframed = after
	}
	if before = bytes.TrimLeft(before, lineEnd); !found {
		before = nil
	}
	isText := m.Protocol == report.NMEA
	frame := sync.OnceValue(func() []byte {
		if isText {
			return slices.Concat(m.Frame, []byte(lineEnd))
		}
		return bytes.Clone(m.Frame)
	})
	inHex := sync.OnceValue(func() []byte { return append(hex.AppendEncode(nil, m.Frame), lineEnd...) })
	harmless := sync.OnceValue(func() bool { return placeless(m) })
	s.broadcast(func(w *watch, seesPosition bool) []byte {
		switch {
		case w.Raw == 0 && (!w.NMEA || !isText), !seesPosition && !harmless():
			return nil
		case w.Raw == rawVerbatim && seesPosition && len(before) > 0:
			return slices.Concat(before, frame())
		case w.Raw == rawHex && !isText:
			return inHex()
		}
		return frame()
	})
}

// quiet says that the line has fallen silent.
func (s *stream) quiet() {
	if s.tracker.due {
		s.report(s.lastRead)
	}
}

// report ends the epoch.
func (s *stream) report(now timebase.Instant) {
	dueAt, silent := s.tracker.dueAt, !s.tracker.due
	solved, said := s.tracker.conclude(now, s.decoder.Summary(now))
	clock := s.options.Clock.Load()
	if said != nil {
		solved.epoch = dateEpoch(*said, s.options.TimeOffset, clock)
	}
	withSky := silent || dueAt.Sub(s.skyReported) >= untimedCycle
	if s.reported = now; withSky {
		s.skyReported = dueAt
	}
	device := s.latest.Load().device
	s.latest.Store(&news{device, solved})
	if e := solved.epoch; e.bound == 0 || e.inLeap {
		s.waiting = epoch{}
	} else if e.second() != s.begun {
		s.waiting, s.begun = e, e.second()
	}

	type audience struct{ json, nmea, seesPosition bool }
	made := map[audience][]byte{}
	s.broadcast(func(w *watch, seesPosition bool) []byte {
		to := audience{w.JSON, w.NMEA, seesPosition}
		text, ok := made[to]
		if ok {
			return text
		}
		if to.nmea {
			text = s.sentences.missing(solved, now, seesPosition, withSky)
		}
		if to.json {
			text = append(text, line(solved.shown(seesPosition).tpv(device.Path))...)
		}
		if to.json && withSky {
			text = append(text, line(solved.sky(device.Path))...)
		}
		made[to] = text
		return text
	})
	s.sendOffset(clock)
}

func (s *stream) pulse(p Pulse) {
	if !s.admitsPulse(p.Sample) {
		return
	}
	pps := line(p.pps(s.latest.Load().device.Path))
	s.broadcast(func(w *watch, _ bool) []byte { return only(w.JSON || w.PPS, pps) })
	s.trusted = p.UTC
	s.sendOffset(s.options.Clock.Load())
}

// sendOffset sends the waiting epoch's TOFF once its second is trusted: by its pulse or,
// on a clock that is locked to the messages alone, by a bound that leaves room for no other second.
func (s *stream) sendOffset(clock *discipline.Snapshot) {
	e := s.waiting
	byMessages := clock.MessagesOnly && clock.State == discipline.Locked && e.bound < time.Second
	if !e.known() || e.second() != s.trusted && !byMessages {
		return
	}
	s.waiting = epoch{}
	now := hostclock.Read()
	sample := feed.Sample{System: now.System.Add(e.began.Sub(now.At)), UTC: e.utc, Leap: clock.At(e.began).Leap}
	if s.admitsMessage(sample) {
		toff := line(offset("TOFF", s.latest.Load().device.Path, sample.UTC, sample.System))
		s.broadcast(func(w *watch, _ bool) []byte { return only(w.PPS, toff) })
	}
}

// tick comes each second. It reports a change of the device, and the end of the fix of a receiver that has gone silent.
func (s *stream) tick(now hostclock.Sample) {
	if last := s.latest.Load().solution; last != nil && now.At.Sub(s.reported) > fixLife && s.tracker.mode.fresh(now.At, fixLife) == nil &&
		(last.mode() != modeNoFix || last.epoch.known() || len(last.satellites) > 0) {
		s.report(now.At)
	}
	port := s.options.Device()
	if !port.Connected {
		s.opened = 0
	} else if s.opened == 0 {
		s.opened = now.System
	}
	before := s.latest.Load()
	device := describeDevice(port, before.solution, s.opened)
	s.latest.Store(&news{device, before.solution})
	// The cycle wavers when an epoch is lost, which is no news.
	known := before.device
	if known.Cycle = device.Cycle; known != device && device.Path != "" {
		notice := line(device)
		s.broadcast(func(w *watch, _ bool) []byte { return only(w.JSON, notice) })
	}
}

func only(wanted bool, text []byte) []byte {
	if wanted {
		return text
	}
	return nil
}
