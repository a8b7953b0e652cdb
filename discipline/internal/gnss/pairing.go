package gnss

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// cleanPairs set the clock; among stray edges it takes noisyPairs.
	cleanPairs = 4
	noisyPairs = 8
)

// pair is a pulse and the second that a message gives it. Without pulses, edge is nil.
type pair struct {
	at     timebase.Instant
	second calendar.Time
	edge   *edge
}

// candidate is a series of consistent pairs, the oldest first.
type candidate []pair

func (found candidate) last() pair { return found[len(found)-1] }

// hasPulses is false for messages alone.
func (found candidate) hasPulses() bool { return found.last().edge != nil }

// flows reports whether two seconds in a row have a pair.
func (found candidate) flows() bool {
	for i, p := range found[1:] {
		if p.second-found[i].second == calendar.Second {
			return true
		}
	}
	return false
}

// obstacle is why no candidate was found, in words that can follow "because".
type obstacle string

const (
	none            obstacle = ""
	tooFewPairs     obstacle = "too few pulses and messages agree so far"
	noTrain         obstacle = "the edges do not come once a second"
	rivalTrains     obstacle = "more than one train of edges comes once a second"
	lineIsBehind    obstacle = "the serial line is full, so its messages may be seconds old"
	networkIsBehind obstacle = "the network may be holding the receiver's messages back by whole seconds, and no other clock tells"
)

// pair numbers the recent pulses from the messages alone or, failing that, finds messages
// that can do without. maybeLate says that they may be whole seconds older than they look.
func (s *Source) pair() (found candidate, maybeLate bool) {
	var stalled bool
	if s.usesPulses {
		found, stalled, s.obstacle = s.pairWithPulses()
	}
	if found == nil && (!s.usesPulses || s.usesMessages && s.now.Sub(s.pulsedAt) > edgeWait && s.fix.waited > edgeWait) {
		if found = s.pairRoughly(); !s.usesPulses && found == nil {
			s.obstacle = tooFewPairs
		} else if !s.usesPulses {
			s.obstacle = none
		}
	}
	// A line that only ever sends bursts may never have caught up.
	if maybeLate = found != nil && (stalled && !found.flows() || s.mayBeBehind(found.last())); maybeLate {
		if s.obstacle = lineIsBehind; s.remote {
			s.obstacle = networkIsBehind
		}
	}
	return found, maybeLate
}

// mayBeBehind reports whether messages that give this pair may be whole seconds older than they look.
func (s *Source) mayBeBehind(p pair) bool {
	last := s.messages.run.last
	// By this pair, the promptest messages would have come before the time that they name.
	impossible := last.due.Sub(p.at)+gateMargin < last.time.Sub(p.second) && p.edge != nil
	return impossible || s.lineFull() || s.messages.trend() > 0 || s.networkMayLag(p)
}

// pairWithPulses also reports whether it passed over messages that a stall made late.
func (s *Source) pairWithPulses() (found candidate, stalled bool, why obstacle) {
	need := s.pairsNeeded()
	pulses, why := s.edges.train(s.now, need)
	if pulses == nil {
		return nil, false, why
	}
	// A message belongs to the last pulse before it, so all must give the newest pulse one second.
	newest, oldest := pulses[0], pulses[len(pulses)-1]
	period := float64(newest.At.Sub(oldest.At)) / float64(secondsBetween(oldest, newest))
	var newestSecond calendar.Time
	recent := s.messages.recent
	// unbroken says that the messages from m on name each second once.
	unbroken := true
	for n, m := range slices.Backward(recent) {
		if n+1 < len(recent) {
			step := recent[n+1].time.Sub(m.time)
			unbroken = unbroken && step > 0 && step <= time.Second
		}
		whole := m.time.Floor()
		back := -int64(math.Floor(float64(m.arrived.Sub(newest.At)-m.time.Sub(whole)) / period))
		implied := whole + calendar.Time(back)*calendar.Second
		if newestSecond = cmp.Or(newestSecond, implied); implied < newestSecond && unbroken {
			stalled = true
			continue
		}
		if implied != newestSecond {
			break
		}
		i := slices.IndexFunc(pulses, func(e *edge) bool { return secondsBetween(e, newest) == back })
		if i >= 0 && (found == nil || found.last().edge != pulses[i]) {
			found = append(found, pair{pulses[i].At, whole, pulses[i]})
		}
	}
	if len(found) < need {
		return nil, false, tooFewPairs
	}
	slices.Reverse(found)
	return found, stalled, none
}

func (s *Source) pairsNeeded() int {
	if s.noisy() {
		return noisyPairs
	}
	return cleanPairs
}

// pairRoughly finds a few seconds of messages that follow one from another.
func (s *Source) pairRoughly() candidate {
	recent := s.messages.recent
	last := recent[len(recent)-1]
	for first := len(recent) - 1; first > 0 && recent[first].steady; first-- {
		earliest := recent[first-1]
		if last.time.Sub(earliest.time) < (cleanPairs-1)*time.Second || last.arrived.Sub(earliest.arrived) < 2*time.Second {
			continue
		}
		var found candidate
		for _, m := range recent[first-1:] {
			found = append(found, pair{at: m.due, second: m.time})
		}
		return found
	}
	return nil
}
