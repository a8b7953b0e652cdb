package servo

import "math"

const (
	// The loops' widths, in radians a second, run from 0.001 to 0.58.
	widths, narrowest, widthStep = 13, 0.001, 1.7
	// lossKept gives the losses a memory of a thousand pulses.
	lossKept = 0.999
	// maxHandicap lets a loop that has done badly come back soon when conditions change.
	maxHandicap = 50.0
	// lossPerFold divides a loop's weight by e. The likelihood would say 2; a softer blend is steadier.
	lossPerFold = 4.0
)

// bank adapts the gains. A narrow loop averages jitter away and a wide one
// follows wander, so the right width depends on both. The bank runs loops of
// all widths on the same pulses, each with and without the temperature, and
// weights them by how well they have been predicting.
type bank struct {
	members [widths]member
	size    int
	// fixedKp and fixedKi are the user's gains, if any. The bank then has one width.
	fixedKp, fixedKi float64
	// pulses counts those behind the loops' state.
	pulses float64
	blend  blend
}

// member is one width.
type member struct {
	schedule
	plain, compensated contender
}

type contender struct {
	loop
	// loss is the recent sum of squared misses, in jitter variances, above the best loop's.
	loss float64
}

// blend is the weighted mean of the loops.
type blend struct {
	loop
	// share is the weight of the loops that use the temperature.
	share    float64
	schedule schedule
}

func newBank(kp, ki float64) bank {
	if kp > 0 {
		// Without wander, the schedule narrows from the start until it meets the fixed gains.
		return bank{size: 1, fixedKp: kp, fixedKi: ki}
	}
	b, width := bank{size: widths}, narrowest
	for i := range b.members {
		b.members[i].wander = square(square(width))
		width *= widthStep
	}
	return b
}

// start gives all loops the same state and the same chance.
func (b *bank) start(l line) {
	b.pulses = float64(l.inliers)
	for i := range b.size {
		m := &b.members[i]
		m.covariance, m.plain, m.compensated = l.covariance, contender{loop: l.loop}, contender{loop: l.loop}
	}
	b.mix()
}

// update takes a cleaned phase, dt after the last one.
func (b *bank) update(dt float64, thermal bend, phase, variance float64) {
	b.pulses++
	for i := range b.size {
		m := &b.members[i]
		kp, ki := m.next(dt)
		// After a gap every loop misses by more, and by chance; that says less about it.
		weight := 1 / (variance * dt)
		if b.fixedKp > 0 {
			kp, ki = max(kp, b.fixedKp), max(ki, b.fixedKi/max(dt, 1))
			m.covariance = covariance{phase: kp, cross: ki, rate: max(m.rate, kp*ki)}
		}
		m.plain.step(dt, bend{}, phase, kp, ki, weight)
		m.compensated.step(dt, thermal, phase, kp, ki, weight)
	}
	b.mix()
}

func (c *contender) step(dt float64, thermal bend, phase, kp, ki, weight float64) {
	c.predict(dt, thermal)
	miss := phase - c.phase
	c.correct(miss, kp, ki)
	c.loss = min(c.loss*lossKept, maxHandicap) + miss*miss*weight
}

func (b *bank) mix() {
	members, least := b.members[:b.size], math.Inf(1)
	for i := range members {
		least = min(least, members[i].plain.loss, members[i].compensated.loss)
	}
	var sum blend
	total := 0.0
	for i := range members {
		m := &members[i]
		plain, compensated := m.plain.weigh(least), m.compensated.weigh(least)
		both := plain + compensated
		total += both
		sum.phase += plain*m.plain.phase + compensated*m.compensated.phase
		sum.rate += plain*m.plain.rate + compensated*m.compensated.rate
		sum.share += compensated
		sum.schedule.wander += both * m.wander
		sum.schedule.phase += both * m.phase
		sum.schedule.cross += both * m.cross
		sum.schedule.rate += both * m.rate
	}
	c := sum.schedule
	b.blend = blend{
		loop:     loop{sum.phase / total, sum.rate / total},
		share:    sum.share / total,
		schedule: schedule{c.wander / total, covariance{c.phase / total, c.cross / total, c.rate / total}},
	}
}

// weigh returns the loop's weight, where the loop with the least loss has 1.
func (c *contender) weigh(least float64) float64 {
	c.loss -= least
	if c.loss >= maxHandicap {
		return 0
	}
	return math.Exp(-c.loss / lossPerFold)
}

// uncertainty returns the variance of a prediction dt ahead, in jitter variances.
func (b *bank) uncertainty(dt float64) float64 { return b.blend.schedule.after(dt).phase }
