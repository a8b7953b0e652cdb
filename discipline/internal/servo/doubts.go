package servo

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// The checkpoints reach back 75 to 90 s.
	checkpoints, checkpointEvery = 6, 15.0
	// checkpointLife ends one that a long gap has left behind.
	checkpointLife = 180.0
	// wanderCheckpoint is the one that is a minute old when the next is taken.
	wanderCheckpoint = 3
	wanderMemory     = 128.0
	// troubleWanders is the change of rate that is too sudden to be the oscillator's habit.
	troubleWanders = 6.0
	// minWander, in ppb, keeps a perfect oscillator from making every change a trouble.
	minWander = 1.0

	// jumpRateLife is how long jumps that repeat count as a drift.
	jumpRateLife = 600.0
	missesKept   = 8
)

// doubts are the other stories that the pulses have told. The servo cannot tell
// a receiver whose pulse drifts from an oscillator that changes frequency, nor
// a pulse that has moved from one that is delayed. It follows one story, and
// the bound covers them all.
type doubts struct {
	// misses has the sizes of the latest misses, newest first.
	misses [missesKept]float64
	// suspectRate is how fast the suspects move away, while they agree on a line.
	suspectRate float64

	// past has the tracks of the last minute or so, newest first.
	past [checkpoints]checkpoint
	kept int
	// wander is the mean square of the change of rate in a minute.
	wander average

	// jump is the largest that was lately followed, with the sign of the last one, at jumpAt.
	jump     float64
	jumpAt   timebase.Instant
	jumpLife time.Duration
	// jumpRate is the drift that hides in jumps the same way, as with stamps that USB rounds to a millisecond.
	jumpRate float64
}

// checkpoint is an earlier track, left to coast.
type checkpoint struct {
	at timebase.Instant
	// apart is its phase and rate minus the track's, at the track's pulse.
	apart loop
	// rate and rateSigma are the track's when it was taken.
	rate, rateSigma float64
}

func (d *doubts) noteMiss(miss float64) {
	copy(d.misses[1:], d.misses[:])
	d.misses[0] = math.Abs(miss)
}

// forgetMisses is for a new track, which the last pulse misses by miss.
func (d *doubts) forgetMisses(miss float64) { d.misses = [missesKept]float64{math.Abs(miss)} }

// noteJump records that the servo followed the pulses across a jump, if that is not 0.
func (d *doubts) noteJump(at timebase.Instant, jump float64) {
	if jump == 0 {
		return
	}
	d.jumpRate = 0
	if jump*d.jump > 0 {
		d.jumpRate = math.Abs(jump) / at.Sub(d.jumpAt).Seconds()
	}
	d.jump, d.jumpAt = math.Copysign(max(math.Abs(d.jump), math.Abs(jump)), jump), at
}

// rebase follows a change of track, from what the old one predicted to the new one.
func (d *doubts) rebase(predicted loop, dt float64, t track) {
	d.suspectRate = 0
	for d.kept > 0 && t.at.Sub(d.past[d.kept-1].at).Seconds() > checkpointLife {
		d.kept--
	}
	for i := range d.kept {
		apart := &d.past[i].apart
		apart.predict(dt, bend{predicted.phase - t.phase, predicted.rate - t.rate})
	}
	since := t.at.Sub(d.jumpAt)
	if since.Seconds() > jumpRateLife {
		d.jumpRate = 0
	}
	if since > max(d.jumpLife, jumpRateLife*time.Second) {
		d.jump = 0
	}
}

// checkpoint keeps t, if one is due.
func (d *doubts) checkpoint(t track) {
	if d.kept > 0 && t.at.Sub(d.past[0].at).Seconds() < checkpointEvery-0.5 {
		return
	}
	if d.kept > wanderCheckpoint {
		change := t.rate - d.past[wanderCheckpoint].rate
		if d.wander.count > 0 {
			// One sudden change must not pass for a habit.
			change = clamp(change, 3*d.usualWander())
		}
		d.wander.add(square(change), wanderMemory)
	}
	copy(d.past[1:], d.past[:])
	d.past[0], d.kept = checkpoint{at: t.at, rate: t.rate, rateSigma: t.rateSigma}, min(d.kept+1, checkpoints)
}

func (d *doubts) usualWander() float64 { return max(math.Sqrt(d.wander.mean), minWander) }

// beforeTrouble returns the oldest checkpoint, and whether the rate has changed suddenly since.
func (d *doubts) beforeTrouble() (apart loop, troubled bool) {
	if d.kept == 0 {
		return loop{}, false
	}
	oldest := &d.past[d.kept-1]
	return oldest.apart, math.Abs(oldest.apart.rate) > troubleWanders*d.usualWander()+sigmas*oldest.rateSigma
}

// stories returns the range of the checkpoints and the track, in phase and in rate.
func (d *doubts) stories() loop {
	var low, high loop
	for i := range d.kept {
		apart := d.past[i].apart
		low = loop{min(low.phase, apart.phase), min(low.rate, apart.rate)}
		high = loop{max(high.phase, apart.phase), max(high.rate, apart.rate)}
	}
	return loop{high.phase - low.phase, high.rate - low.rate}
}

// total returns what the doubts add to the bound at the track's pulse, and to its growth.
func (d *doubts) total() loop {
	stories := d.stories()
	// A lone spike is forgotten at the next pulse; but a spike can also hide a true miss.
	var largest, second float64
	for _, miss := range d.misses {
		largest, second = max(largest, miss), max(second, min(largest, miss))
	}
	return loop{
		phase: stories.phase + max(d.misses[0], second) + math.Abs(d.jump),
		rate:  stories.rate + d.suspectRate + d.jumpRate,
	}
}
