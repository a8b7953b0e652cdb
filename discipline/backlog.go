package discipline

import (
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const maxMessages = 256

// message is a valid time message.
type message struct {
	time    continuous
	arrived timebase.Instant
	// due is when it would have arrived, had it been as prompt as the promptest of its run.
	due timebase.Instant
	// steady says that it follows from the message before, with no hint of a jump.
	steady bool
}

// lead grows when a message is prompter, or when the receiver's time jumps ahead.
func (m message) lead() time.Duration { return m.time.sub(continuous(m.arrived)) }

// run is a series of messages that names no second twice. That tells a line
// which falls behind from a receiver whose time jumps back: both make messages late.
type run struct {
	last message
	// bestLead is that of the promptest message, aged to allow for the oscillator's error.
	bestLead time.Duration
	// agreed says that a message of the run agreed with the clock, and skipped
	// that the run has since skipped a second.
	agreed, skipped bool
	everBehind      bool
}

// misfit is how much m's delay differs from the last one's, and whether m can continue the run.
func (r *run) misfit(m message) (time.Duration, bool) {
	const longestStep = 5 * time.Second
	step, change := m.time.sub(r.last.time), (m.lead() - r.last.lead()).Abs()
	return change, step > 0 && (step <= longestStep || change < time.Second/2)
}

func (r *run) extend(m *message) {
	const ageing timebase.PPB = 600_000
	step, change := m.time.sub(r.last.time), (m.lead() - r.last.lead()).Abs()
	m.steady = change < time.Second/2 || step <= time.Second && change < time.Second
	r.skipped = r.skipped || step > time.Second
	r.bestLead = max(m.lead(), r.bestLead-time.Duration(ageing.Over(m.arrived.Sub(r.last.arrived))))
	if step > time.Second && m.lead()-r.last.lead() > time.Second/2 {
		// The receiver may have jumped ahead: it is this message that counts from now on.
		r.bestLead = m.lead()
	}
	m.due = m.arrived.Add(m.lead() - r.bestLead)
	r.last = *m
}

type messageWindow struct {
	recent []message
	run    run
	// broken is the run before, which goes on if one bad message broke it.
	broken run
	// interval is the time between the last two epochs.
	interval time.Duration
}

// add stores a message, unless it only repeats the epoch of the one before.
func (w *messageWindow) add(t continuous, arrived timebase.Instant) (m message, isNew bool) {
	m = message{time: t, arrived: arrived, due: arrived}
	step := t.sub(w.run.last.time)
	// Kinds of message round the same epoch differently.
	if step.Abs() < 5*time.Millisecond && arrived.Sub(w.run.last.arrived) < time.Second/2 {
		return m, false
	}
	misfit, fits := w.run.misfit(m)
	oldMisfit, fitsOld := w.broken.misfit(m)
	resumed := fitsOld && (!fits || oldMisfit+time.Second/2 < misfit)
	if resumed {
		w.run, fits = w.broken, true
	}
	w.broken = run{}
	if fits {
		w.interval = step
		w.run.extend(&m)
		m.steady = m.steady && !resumed
	} else {
		w.broken, w.run = w.run, run{last: m, bestLead: m.lead(), everBehind: w.run.everBehind}
	}
	w.keep(m)
	return m, true
}

func (w *messageWindow) keep(m message) {
	old := 0
	for old < len(w.recent) && (m.arrived.Sub(w.recent[old].arrived) > window || len(w.recent)-old >= maxMessages) {
		old++
	}
	w.recent = append(slices.Delete(w.recent, 0, old), m)
}

// fallingBehind reports whether each of the last few seconds came later than the one before.
func (w *messageWindow) fallingBehind() bool {
	const seconds, growth = cleanPairs - 1, 4 * time.Millisecond
	later, count := w.recent[len(w.recent)-1], 0
	for _, m := range slices.Backward(w.recent) {
		if later.time.sub(m.time) < time.Second {
			continue
		}
		if m.lead()-later.lead() < growth {
			return false
		}
		if later, count = m, count+1; count == seconds {
			return true
		}
	}
	return false
}
