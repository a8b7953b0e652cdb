package gnss

import (
	"math"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	maxMessages = 256
	// evenPace is a change of delay too small to hide a jump of a second.
	evenPace = 150 * time.Millisecond
	// together is how far apart the signs of one jump can come.
	together = 3 * time.Second
)

// message is a valid time message.
type message struct {
	time    calendar.Time
	arrived timebase.Instant
	// due is when it would have arrived, had it been as prompt as the promptest of its run.
	due timebase.Instant
	// steady says that it follows from the message before, with no hint of a jump.
	steady bool
	// skips says that the run has no message for the second before.
	skips bool
}

// lead grows when a message is prompter, or when the receiver's time jumps ahead.
func (m message) lead() time.Duration { return m.time.Sub(calendar.Time(m.arrived)) }

// run is a series of messages that names no second twice. That tells a line
// which falls behind from a receiver whose time jumps back: both make messages late.
type run struct {
	last, promptest message
	// began is when its first message arrived.
	began timebase.Instant
	// bestLead is that of the promptest message, aged to allow for the oscillator's error.
	bestLead time.Duration
	// agreedAt is the time of the last message that agreed with the clock, if any has,
	// unevenAt that of the last one which could have hidden a jump, and wholeStepAt
	// that of the last one which was whole seconds later than the one before.
	agreedAt, unevenAt, wholeStepAt calendar.Time
	// The run has skipped no second since it set the clock, or since several messages agreed.
	// A single one proves nothing: a stall can make up for a jump ahead.
	wholeSinceLock, wholeSinceAgreed bool
	// behind says that the last message was a second late or more.
	behind bool
	// slippedAt, unless zero, is when the run fell behind abruptly: the line
	// stalled, or the time jumped back while the messages that repeat it were lost.
	slippedAt timebase.Instant
	// slippedWhole says that it fell behind just as such a jump would make it.
	slippedWhole bool
}

func newRun(first message) run {
	return run{last: first, promptest: first, began: first.arrived, bestLead: first.lead() - longestBacklog, unevenAt: first.time}
}

// misfit is how much m's delay differs from the last one's, and whether m can continue the run.
func (r *run) misfit(m message) (time.Duration, bool) {
	const longestStep = 5 * time.Second
	step, change := m.time.Sub(r.last.time), (m.lead() - r.last.lead()).Abs()
	return change, step > 0 && (step <= longestStep || change < time.Second/2)
}

func (r *run) extend(m *message) {
	const ageing = account.WorstRate + 100_000
	step, change := m.time.Sub(r.last.time), (m.lead() - r.last.lead()).Abs()
	m.steady = change < time.Second/2 || step <= time.Second && change < time.Second
	if m.skips = step > time.Second; m.skips {
		r.wholeSinceLock, r.wholeSinceAgreed = false, false
	}
	if step > time.Second || change > evenPace {
		r.unevenAt = m.time
	}
	if later := r.last.lead() - m.lead(); later > time.Second/2 && calendar.Fraction(later).Abs() < evenPace {
		r.wholeStepAt = m.time
	}
	r.bestLead -= time.Duration(ageing.Over(m.arrived.Sub(r.last.arrived)))
	// It takes two prompt messages: one may be wrong.
	r.bestLead = max(r.bestLead, min(m.lead(), r.last.lead()))
	m.due = m.arrived.Add(min(m.lead()-r.bestLead, 0))
	if r.last = *m; m.lead() > r.promptest.lead() {
		r.promptest = *m
	}
}

// agree notes that the last message agrees with the clock.
func (r *run) agree() { r.agreedAt, r.behind, r.slippedAt = r.last.time, false, 0 }

// lag notes that the last message is backlogged.
func (r *run) lag() {
	if !r.behind && r.last.time.Sub(r.unevenAt) < together {
		r.slippedAt, r.slippedWhole = r.last.arrived, r.last.time.Sub(r.wholeStepAt) < together
	}
	r.behind = true
}

func (r *run) agreed() bool { return r.agreedAt != 0 }

// smoothSince reports whether the run has named every second after t, at an even
// pace. However late its messages are, the receiver's time has not jumped since.
func (r *run) smoothSince(t calendar.Time) bool { return r.agreed() && r.unevenAt <= t }

type namedTime struct {
	utc    timebase.UnixNano
	inLeap bool
	at     timebase.Instant
}

type messageWindow struct {
	recent []message
	run    run
	// broken is the run before, which goes on if one bad message broke it.
	broken run
	// named has the last time that each kind of message gave, and namedTwice says
	// that one has repeated itself since the last message was stored.
	named      map[string]namedTime
	namedTwice bool
	// interval is the time between the last two epochs.
	interval time.Duration
	// hintedAt is when the receiver last gave a sign that its time may have moved.
	hintedAt timebase.Instant
	// wentBackAt is when a message last named a time that was no later than the one before.
	wentBackAt timebase.Instant
}

// hint notes a sign that the receiver's time may have moved since its last message.
func (w *messageWindow) hint(now timebase.Instant) {
	w.hintedAt, w.run.unevenAt = now, w.run.last.time+1
}

// repeats reports whether a frame, valid or not, names the same time as the last of its kind.
func (w *messageWindow) repeats(frame *report.Message) bool {
	if w.named == nil {
		w.named = map[string]namedTime{}
	}
	last, this := w.named[frame.Name], namedTime{frame.Time.UTC, frame.Time.InLeap, frame.Arrived}
	w.named[frame.Name] = this
	repeated := this.utc == last.utc && this.inLeap == last.inLeap && this.at.Sub(last.at) > 20*time.Millisecond
	// The run has already been broken if another kind repeated itself first.
	w.namedTwice = w.namedTwice || repeated && frame.Time.Valid && frame.Time.Rank > report.RankZDA && w.broken == run{}
	return repeated
}

// add stores a message, unless it is only another kind of message for the last epoch.
func (w *messageWindow) add(t calendar.Time, arrived timebase.Instant, repeated bool) (m message, isNew bool) {
	m = message{time: t, arrived: arrived, due: arrived, skips: true}
	step, namedTwice := t.Sub(w.run.last.time), w.namedTwice || repeated
	// Kinds of message round the same epoch differently.
	if step.Abs() < 5*time.Millisecond && (!namedTwice || arrived.Sub(w.run.last.arrived) < 20*time.Millisecond) {
		w.namedTwice = false
		return m, false
	}
	w.namedTwice = false
	misfit, fits := w.run.misfit(m)
	oldMisfit, fitsOld := w.broken.misfit(m)
	resumed := fitsOld && (!fits || w.broken.behind && oldMisfit+time.Second/2 < misfit)
	if resumed {
		w.run, fits = w.broken, true
	}
	fits = fits && !namedTwice
	w.broken = run{}
	if fits {
		w.interval = step
		w.run.extend(&m)
		m.steady = m.steady && !resumed
	} else {
		w.broken, w.run = w.run, newRun(m)
		if step <= 0 || namedTwice {
			w.wentBackAt = arrived
		}
	}
	w.keep(m)
	return m, true
}

// restart makes the last message the first of a new run, and returns it.
func (w *messageWindow) restart() message {
	m := message{time: w.run.last.time, arrived: w.run.last.arrived, due: w.run.last.arrived}
	w.run, w.broken, w.recent = newRun(m), run{}, append(w.recent[:0], m)
	return m
}

func (w *messageWindow) keep(m message) {
	old := 0
	for old < len(w.recent) && (m.arrived.Sub(w.recent[old].arrived) > window || len(w.recent)-old >= maxMessages) {
		old++
	}
	w.recent = append(slices.Delete(w.recent, 0, old), m)
}

// trend is how fast the delay grows, in seconds a second; 0 if its scatter explains that.
func (w *messageWindow) trend() float64 {
	const leastGrowth, significance = 0.0025, 2.0
	last := w.recent[len(w.recent)-1]
	var n, sumX, sumY, sumXX, sumXY, sumYY float64
	for _, m := range slices.Backward(w.recent) {
		x, y := m.time.Sub(last.time).Seconds(), (last.lead() - m.lead()).Seconds()
		n, sumX, sumY, sumXX, sumXY, sumYY = n+1, sumX+x, sumY+y, sumXX+x*x, sumXY+x*y, sumYY+y*y
		if !m.steady {
			break
		}
	}
	if n < 3 {
		return 0
	}
	xx, xy, yy := sumXX-sumX*sumX/n, sumXY-sumX*sumY/n, sumYY-sumY*sumY/n
	slope := xy / xx
	slopeVariance := (yy - slope*xy) / (n - 2) / xx
	if math.Abs(slope) > leastGrowth && slope*slope > significance*significance*slopeVariance {
		return slope
	}
	return 0
}
