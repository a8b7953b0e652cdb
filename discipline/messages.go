package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// longestBacklog is the most that a line can fall behind and still vouch for pulses.
const longestBacklog = 30 * time.Second

// Message takes a decoded frame.
func (c *Clock) Message(m *report.Message) {
	c.fix.note(c.now, m)
	if m.Time != nil {
		c.messageTally[c.timeMessage(m)]++
	}
	// The time may move while the fix is lost. ZDA does not count: a stall alone can make it void.
	if c.fix.lost && (m.Fix != nil && m.Fix.Mode == report.NoFix || m.Time != nil && m.Time.Rank > report.RankZDA) {
		c.messages.hint(c.now)
	}
	if m.Leap != nil {
		c.leapMessage(*m.Leap)
	}
}

func (c *Clock) timeMessage(frame *report.Message) Verdict {
	said, began := frame.Time, frame.Time.Began
	repeated := c.messages.repeats(frame)
	if repeated {
		// The epoch of this name that began earlier was another one.
		began = frame.Arrived
	}
	if verdict := c.fix.admit(c.now, frame.Name, said); verdict != Used {
		return verdict
	}
	utc := leap.Resolve(said.UTC, said.ShortYear, c.start.Floor)
	if said.HasLeapCount {
		c.hearCount(said.LeapCount)
	}
	if said.InLeap || said.Assurance == report.Confirmed && c.fix.assured == 1 {
		c.messages.hint(c.now)
	}
	switch {
	case !c.numbered:
		c.calendar.startAt(utc)
	case said.InLeap:
		c.hearLeapSecond(utc, began)
	}
	m, isNew := c.messages.add(c.calendar.continuous(utc, said.InLeap), began, repeated)
	if !isNew {
		// It may be the only kind that vouches for the epoch.
		c.confirm()
		return redundant
	}
	fixWasLost := c.fix.takeLoss()
	verdict := unpaired
	if c.numbered {
		verdict = c.judge(m)
		if verdict == backlogged && c.slipIsJump(m) {
			m = c.messages.restart()
			verdict = c.judge(m)
		}
		c.act(m, verdict, fixWasLost)
	}
	if c.pairAfresh(verdict) {
		verdict = Used
	}
	if c.numbered {
		c.confirm()
		c.publish()
	}
	if verdict == backlogged && !c.messagesOnly() {
		return Used
	}
	return verdict
}

// judge compares a message with the running clock.
func (c *Clock) judge(m message) Verdict {
	if c.messagesOnly() {
		return c.judgeRoughly(m)
	}
	delay := c.track.read(m.arrived).sub(m.time)
	switch slack := c.gate(); {
	case delay < -slack:
		return tooEarly
	case delay < time.Second+slack:
		return Used
	case delay < longestBacklog && (c.messages.run.agreed() || c.lineFull()):
		return backlogged
	default:
		return tooLate
	}
}

// slipIsJump reports whether a backlog that began at a stroke is better explained by a jump back.
// The messages alone cannot tell, and a clock that is in doubt must not wait for ever.
func (c *Clock) slipIsJump(m message) bool {
	slippedAt := c.messages.run.slippedAt
	if slippedAt == 0 || !c.messages.run.agreed() {
		return false
	}
	t := c.track.read(m.arrived)
	ifPrompt := pair{at: m.arrived, second: t - (t - m.time).floor()}
	switch lasted := c.now.Sub(slippedAt); {
	case c.messages.hintedAt.Sub(slippedAt).Abs() < together, c.peers.against:
		return true
	case c.confirmedBy == "":
		return c.witness(ifPrompt) != "" || lasted > time.Duration(c.cfg.Clock.JumpWait)
	default:
		// An inserted second would show in the first message after it.
		began := c.track.read(slippedAt).sub(c.calendar.doubtFrom())
		return c.calendar.doubt && began > 0 && began < longestSilence && lasted > leapGrace
	}
}

func (c *Clock) act(m message, verdict Verdict, fixWasLost bool) {
	run := &c.messages.run
	switch verdict {
	case Used:
		c.agreeing++
		run.agree()
		run.wholeSinceAgreed = run.wholeSinceAgreed || c.agreeing >= enoughAgreeing
		c.settleDoubt(m.time)
	case backlogged:
		if c.agreeing++; !run.smoothSince(run.agreedAt) {
			c.agreeing = 0
		}
		if run.smoothSince(c.calendar.doubtFrom() - second) {
			c.settleDoubt(m.time)
		}
		run.lag()
	default:
		c.agreeing = 0
		c.raiseDoubt(m.time)
		return
	}
	switch {
	case !c.messagesOnly():
		c.vouch(m.time.floor(), fixWasLost)
	case verdict == Used && m.steady:
		c.measureRoughly(m.arrived, m.time+continuous(roughDelay))
	}
}

// pairAfresh pairs pulses and messages without the clock's help, when the clock has
// no second yet or has stopped taking measurements. It reports whether that set the clock.
func (c *Clock) pairAfresh(last Verdict) bool {
	const idle = 2500 * time.Millisecond
	named := c.messages.run.last.time.floor()
	if c.numbered && c.now.Sub(c.track.lastUsed) < idle || named == c.lastTried {
		return false
	}
	c.lastTried = named
	var found candidate
	if found, c.obstacle = c.pair(); found == nil {
		return false
	}
	if !c.numbered {
		c.lock(found)
		return true
	}
	return c.consider(found, last)
}

// Traffic says that one read of the serial port returned so many bytes.
func (c *Clock) Traffic(bytes int) { c.line.add(c.now, bytes) }

func (c *Clock) lineFull() bool { return c.line.full(c.now, c.messages.interval) }

func (c *Clock) sinceMessage() (utc timebase.UnixNano, ok bool) {
	recent := c.messages.recent
	if len(recent) == 0 {
		return 0, false
	}
	last := recent[len(recent)-1]
	age := c.now.Sub(last.arrived)
	return c.calendar.utc(last.time + continuous(age)), age < window
}
