// Package gnss turns a receiver's pulses and messages into accounts of the time: one
// for what it says now, and one for each earlier time that may still be the right one.
// Which of them to believe is for package selection.
//
//	pulses.go, train.go       edges, and finding the pulse among them
//	messages.go, backlog.go   time messages, and telling a late line from a jump
//	line.go, network.go       signs that every message may be late
//	fix.go, word.go           what the receiver says of its fix, and of its own time
//	pairing.go                which second a pulse marks, from the messages alone
//	hypothesis.go, jumps.go   each time that the receiver has told, and moving between them
//	rough.go, drift.go        time and rate without a pulse
//	edge.go, open.go          an edge that may be the wrong one, and messages that leave two seconds open
//	naming.go                 a pulse whose second the peers name
//	covered.go                the same verdicts for a pulse that a network card stamped
//	leaps.go                  announcements, and leaps that come without one
package gnss

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Observer hears a source's decisions. It must give the source no input.
type Observer interface {
	Decided(Decision)
	// Jumped is called when the receiver leaves a credible time, or returns to one.
	Jumped(text string)
}

// Options are what a source knows at instant 0, apart from the configuration.
type Options struct {
	// Floor is the earliest date that a receiver can mean.
	Floor          timebase.UnixNano
	VirtualMachine bool
	Servo          *servo.Servo
}

// Source is one receiver. Each input applies at the instant of the last Advance.
type Source struct {
	Options
	cfg      config.Config
	calendar *calendar.Calendar
	observer Observer
	// usesMessages says that messages may serve without a pulse, and pulseAlone that there are none.
	usesPulses, usesMessages, pulseAlone bool
	// remote says that the messages cross a network.
	remote bool

	now      timebase.Instant
	edges    edgeWindow
	messages messageWindow
	line     lineMeter
	fix      fixState
	word     word
	covered  coverage
	edge     Edge
	width    time.Duration
	// open says that the last message may name the next pulse, and openAt when one last did.
	open   bool
	openAt timebase.Instant

	// hypotheses has the oldest first. current is the one that the receiver tells now, or nil.
	// Options.Servo is in use only while there is none.
	hypotheses []*hypothesis
	current    *hypothesis
	serial     int
	naming     naming
	// lead is the account that the output follows.
	lead account.ID

	// agreeing counts the latest messages that all agree with the current hypothesis.
	agreeing int
	// obstacle is why the last attempt to pair failed, and lastTried the second that the messages then named.
	obstacle  obstacle
	lastTried calendar.Time
	// slipped says that the messages are taken for a jump back, but may only be late.
	slipped bool

	// pulsedAt is when a pulse was last used, and pulseRate what the pulses last showed of the oscillator.
	pulsedAt  timebase.Instant
	pulseRate account.Oscillator
	drift     driftMeter

	pulseTally, messageTally Tally
}

// New returns a source that has heard nothing.
func New(cfg config.Config, options Options, k *calendar.Calendar, observer Observer) *Source {
	s := &Source{
		Options: options, cfg: cfg, calendar: k, observer: observer,
		pulseAlone: cfg.Receiver.Device == config.DeviceNone,
		remote:     cfg.Receiver.IsRemote(),
		edges:      edgeWindow{last: account.Never, lastStray: account.Never},
		fix:        newFixState(), word: newWord(), pulsedAt: account.Never,
		pulseRate:  account.Oscillator{Error: account.WorstRate},
		drift:      newDriftMeter(options.Servo.Estimate(0).Rate),
		pulseTally: newPulseTally(), messageTally: newMessageTally(),
	}
	s.SetEdge(EdgeAssumed, 0)
	return s
}

// Advance moves to now.
func (s *Source) Advance(now timebase.Instant) { s.now = now }

// Tick is the housekeeping of each second.
func (s *Source) Tick() {
	s.expireEdges()
	for _, h := range s.hypotheses {
		h.coast(s.now)
		h.onMessages = h.onMessages || s.usesMessages && s.holdoverEnds(h)
	}
	s.expire()
	if s.pulseAlone && s.usesPulses {
		s.followPulses()
	}
	s.trustCount()
}

// expire drops the hypotheses that have coasted for too long. What one held against the receiver's later word outlasts it.
func (s *Source) expire() {
	expired := func(h *hypothesis) bool {
		return !h.hasPulses && (!s.usesMessages || s.pulseAlone || h.restsOnPulses() || h.rough.bound(s.now) > account.RoughLimit)
	}
	for _, h := range s.hypotheses {
		switch now := s.current; {
		case !expired(h) || h.standing < account.Credible:
		case h == now:
			s.slipped = s.messages.run.behind
		case now != nil && now.since > h.since && now.standing < account.Established:
			now.contestedUntil = now.since.Add(time.Duration(s.cfg.Clock.JumpWait))
		}
	}
	s.drop(expired)
}

// holdoverEnds reports whether messages alone come for a hypothesis whose coasting is about to pass clock.max_error.
func (s *Source) holdoverEnds(h *hypothesis) bool {
	const notice = 15 * time.Second
	k := &h.fine
	alone := s.now.Sub(h.rough.at) < account.LiveFor && s.fix.unbroken(s.now) > edgeWait && k.read(s.now).Sub(k.lastSecond) > edgeWait
	return h.hasPulses && alone && !h.restsOnPulses() &&
		k.bound(s.now.Add(notice))+k.allowance+gateMargin > time.Duration(s.cfg.Clock.MaxError)
}

// drop forgets the hypotheses for which gone is true.
func (s *Source) drop(gone func(*hypothesis) bool) {
	primary := s.primary()
	s.hypotheses = slices.DeleteFunc(s.hypotheses, gone)
	if s.current != nil && !slices.Contains(s.hypotheses, s.current) {
		// The receiver may have been off for long enough to start cold.
		s.current, s.agreeing, s.fix.waited = nil, 0, 0
	}
	if len(s.hypotheses) == 0 && primary != nil {
		s.Servo = &primary.servo
	}
}

// primary is the hypothesis with the best standing, and the current one among equals; nil if there is none.
func (s *Source) primary() *hypothesis {
	best := s.current
	for _, h := range s.hypotheses {
		if best == nil || h.id == s.lead || h.standing > best.standing && best.id != s.lead {
			best = h
		}
	}
	return best
}

// BestServo is the servo whose statistics describe the oscillator.
func (s *Source) BestServo() *servo.Servo {
	if h := s.primary(); h != nil {
		return &h.servo
	}
	return s.Servo
}

// Oscillator returns what the pulses have shown.
func (s *Source) Oscillator() account.Oscillator {
	if h := s.primary(); h != nil && h.hasPulses && h.fine.Growth < account.WorstRate && h.live(s.now) && h.disowned < account.FixUnstated {
		s.pulseRate = account.Oscillator{Rate: h.fine.Rate, Error: h.fine.Growth}
	}
	return s.pulseRate
}

// Temperature takes a reading of the board's sensor.
func (s *Source) Temperature(reading timebase.Celsius) {
	if len(s.hypotheses) == 0 {
		s.Servo.Temperature(s.now, reading)
	}
	for _, h := range s.hypotheses {
		h.servo.Temperature(s.now, reading)
	}
}

// Lose says that the oscillator stood still, so that the time is lost.
func (s *Source) Lose() {
	s.drop(func(*hypothesis) bool { return true })
	s.fix, s.messages, s.naming = newFixState(), messageWindow{}, naming{}
	s.drift.interrupt()
}

// Append adds the accounts. primary is the one to take the oscillator's rate from; zero if there is none.
func (s *Source) Append(accounts []account.Account) (all []account.Account, primary account.ID) {
	for _, h := range s.hypotheses {
		if !h.unlabelled {
			a := s.account(h)
			a.Current = h == s.current
			a.Live = a.Live && a.Current
			// A pulse that is only slow to start is waited for, so that the clock is set once.
			a.Steers = h.hasPulses || h.onMessages || !s.usesPulses || h.stood >= pulsePatience
			accounts = append(accounts, a)
		}
	}
	if h := s.primary(); h != nil {
		primary = h.id
	}
	return s.appendNamed(s.appendOtherSecond(accounts)), primary
}

// Outcome is selection's word on one account.
type Outcome struct {
	// Standing is Unproven for one that is ruled out, and Obsolete says that it is so for good.
	Standing                account.Standing
	Obsolete, EdgeConfirmed bool
}

// Heed takes the outcome of selection: which account the output follows, and how each stands.
func (s *Source) Heed(lead account.ID, outcome func(account.ID) Outcome) {
	s.lead = lead
	for _, h := range s.hypotheses {
		o := outcome(h.id)
		h.standing, h.highest, h.obsolete = o.Standing, max(h.highest, o.Standing), o.Obsolete
		if o.EdgeConfirmed || h.id == s.naming.of && outcome(Named).EdgeConfirmed {
			h.edge = EdgeLeading
		}
	}
	if s.current != nil && s.current.open {
		s.settleOpen(outcome(s.current.otherSecond()).Standing)
	}
	s.drop(func(h *hypothesis) bool {
		// What the receiver did not stand behind is no rival once it says something else.
		return h != s.current && (h.obsolete || (h.maybeLate || h.open || h.disowned != 0) && h.standing < account.Established && h.id != s.naming.of)
	})
}

// EdgeIsRight reports whether the pulses that are used now are known to be on the right edge.
func (s *Source) EdgeIsRight() bool {
	h := s.current
	return h != nil && !h.isRough() && h.live(s.now) && h.edge == EdgeLeading
}

// Idle reports whether nothing is left to decide until the next input.
func (s *Source) Idle() bool { return len(s.hypotheses) == 0 && len(s.edges.recent) == 0 }

// Tallies count the pulses and the time messages.
func (s *Source) Tallies() (pulses, messages Tally) {
	return maps.Clone(s.pulseTally), maps.Clone(s.messageTally)
}

// Waited is the time with a fix that counts toward clock.utc_wait.
func (s *Source) Waited() time.Duration { return s.fix.waited }

// weakest is the hypothesis to forget first.
func (s *Source) weakest() *hypothesis {
	others := slices.DeleteFunc(slices.Clone(s.hypotheses), func(h *hypothesis) bool { return h == s.current })
	slices.Reverse(others)
	return slices.MinFunc(others, func(a, b *hypothesis) int {
		return cmp.Or(cmp.Compare(a.standing, b.standing), cmp.Compare(a.highest, b.highest))
	})
}
