package discipline

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// cleanPairs set the clock; among stray edges it takes noisyPairs.
	cleanPairs = 4
	noisyPairs = 8
	// flukeTrain is the accepted chance that stray edges line up as a train.
	flukeTrain = 1e-10
	// longestEcho is how long after a pulse a second train of edges is taken for its echo.
	longestEcho = 20 * time.Millisecond
)

// pair is a pulse and the second that a message gives it. Without pulses, edge is nil.
type pair struct {
	at     timebase.Instant
	second continuous
	edge   *edge
}

// candidate is a series of consistent pairs, the oldest first.
type candidate []pair

func (found candidate) last() pair { return found[len(found)-1] }

// flows reports whether two seconds in a row have a pair.
func (found candidate) flows() bool {
	for i, p := range found[1:] {
		if p.second-found[i].second == second {
			return true
		}
	}
	return false
}

// obstacle is why no candidate was found, in words that can follow "because".
type obstacle string

const (
	none         obstacle = ""
	tooFewPairs  obstacle = "too few pulses and messages agree so far"
	noTrain      obstacle = "the edges do not come once a second"
	rivalTrains  obstacle = "more than one train of edges comes once a second"
	lineIsBehind obstacle = "the serial line is full, so its messages may be seconds old"
)

// pair numbers the recent pulses from the messages alone.
func (c *Clock) pair() (found candidate, why obstacle) {
	var stalled bool
	if c.messagesOnly() {
		found, why = c.pairRoughly()
	} else {
		found, stalled, why = c.pairWithPulses()
	}
	if found == nil {
		return nil, why
	}
	// A line that only ever sends bursts may never have caught up.
	if (stalled && !found.flows() || c.mayBeBehind(found.last())) && c.witness(found.last()) == "" {
		return nil, lineIsBehind
	}
	return found, why
}

// mayBeBehind reports whether messages that give this pair may be whole seconds older than they look.
func (c *Clock) mayBeBehind(p pair) bool {
	last := c.messages.run.last
	// By this pair, the promptest messages would have come before the time that they name.
	impossible := last.due.Sub(p.at)+gateMargin < last.time.sub(p.second) && p.edge != nil
	return impossible || c.lineFull() || c.messages.fallingBehind()
}

// pairWithPulses also reports whether it passed over messages that a stall made late.
func (c *Clock) pairWithPulses() (found candidate, stalled bool, why obstacle) {
	need := cleanPairs
	if c.noisy() {
		need = noisyPairs
	}
	pulses, why := c.edges.train(c.now, need)
	if pulses == nil {
		return nil, false, why
	}
	// A message belongs to the last pulse before it, so all must give the newest pulse one second.
	newest, oldest := pulses[0], pulses[len(pulses)-1]
	period := float64(newest.At.Sub(oldest.At)) / float64(secondsBetween(oldest, newest))
	var newestSecond continuous
	recent := c.messages.recent
	// unbroken says that the messages from m on name each second once.
	unbroken := true
	for n, m := range slices.Backward(recent) {
		if n+1 < len(recent) {
			step := recent[n+1].time.sub(m.time)
			unbroken = unbroken && step > 0 && step <= time.Second
		}
		whole := m.time.floor()
		back := -int64(math.Floor(float64(m.arrived.Sub(newest.At)-m.time.sub(whole)) / period))
		implied := whole + continuous(back)*second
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

func secondsBetween(earlier, later *edge) int64 {
	return int64(later.At.Sub(earlier.At).Round(time.Second) / time.Second)
}

// train finds the one series of at least need edges that are whole seconds apart, the newest first.
func (w *edgeWindow) train(now timebase.Instant, need int) ([]*edge, obstacle) {
	const freshness = 2500 * time.Millisecond
	var trains [][]*edge
	for i := len(w.recent) - 1; i >= 0 && now.Sub(w.recent[i].At) < freshness; i-- {
		if i == 0 || w.recent[i].At.Sub(w.recent[i-1].At) > trainTolerance(1) {
			trains = append(trains, w.trainEndingAt(i))
		}
	}
	slices.SortStableFunc(trains, func(a, b []*edge) int { return len(b) - len(a) })
	if trains == nil || len(trains[0]) < need {
		if len(w.recent) > 2*need {
			return nil, noTrain
		}
		return nil, tooFewPairs
	}
	best, longest := trains[0], len(trains[0])
	for _, t := range trains {
		apart := t[0].At.Sub(best[0].At)
		apart -= apart.Round(time.Second)
		switch {
		case 2*len(t) <= longest:
		case apart.Abs() > longestEcho:
			return nil, rivalTrains
		case apart < -trainTolerance(1):
			best = t
		}
	}
	if need == noisyPairs && w.chanceOf(best) > flukeTrain {
		return nil, noTrain
	}
	return best, none
}

// chanceOf is the chance that the stray edges alone would continue one of them into such a train.
func (w *edgeWindow) chanceOf(train []*edge) float64 {
	span := w.recent[len(w.recent)-1].At.Sub(w.recent[0].At).Seconds()
	strays := 0
	for i, e := range w.recent[1:] {
		if e.At.Sub(w.recent[i].At) < longestStrayGap {
			strays++
		}
	}
	chance := 1.0
	for i, earlier := range train[1:] {
		var open time.Duration
		for gap := range secondsBetween(earlier, train[i]) {
			open += 2 * trainTolerance(gap+1)
		}
		chance *= min(float64(strays)/span*open.Seconds(), 1)
	}
	return chance
}

// trainTolerance covers a USB adapter's jitter and an oscillator that is 500 ppm off.
func trainTolerance(seconds int64) time.Duration {
	return 1200*time.Microsecond + time.Duration(seconds)*500*time.Microsecond
}

func (w *edgeWindow) trainEndingAt(end int) []*edge {
	const longestGap = 5
	train := []*edge{&w.recent[end]}
	for gap := int64(1); gap <= longestGap; gap++ {
		expected := train[len(train)-1].At.Add(-time.Duration(gap) * time.Second)
		// The earliest edge that fits: ringing and latency only make edges later.
		i, _ := slices.BinarySearchFunc(w.recent, expected.Add(-trainTolerance(gap)), func(e edge, at timebase.Instant) int {
			return cmp.Compare(e.At, at)
		})
		if w.recent[i].At.Sub(expected) <= trainTolerance(gap) {
			train, gap = append(train, &w.recent[i]), 0
		}
	}
	return train
}
