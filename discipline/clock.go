package discipline

import (
	"fmt"
	"math"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	// never is an instant so long ago that nothing is recent by it.
	never = timebase.Instant(math.MinInt64 / 4)
	// lockedFor is how long a measurement keeps the state locked.
	lockedFor = 6 * time.Second
	// numberingLimit is the bound beyond which the clock cannot tell one second from the next.
	numberingLimit = 450 * time.Millisecond
)

// Clock is a disciplined clock. Each input applies at the instant of the last
// Advance. It is not safe for concurrent use; its snapshots are.
type Clock struct {
	cfg      config.Config
	start    Start
	observer Observer

	now, nextTick timebase.Instant

	edges    edgeWindow
	messages messageWindow
	line     lineMeter
	fix      fixState
	peers    peerPanel
	calendar calendar

	// numbered says that the clock knows the second, if not yet that it is UTC's.
	numbered bool
	track    track
	servo    *servo.Servo
	// confirmedBy is empty until the second is known to be UTC's.
	confirmedBy Route
	// agreeing counts the latest messages that all agree with the clock.
	agreeing int
	// obstacle is why the last attempt to pair failed.
	obstacle obstacle
	// lastTried is the second that the messages named at that attempt.
	lastTried continuous
	challenge *challenge

	output Snapshot
	// outputLeaps is calendar.folded as of output.
	outputLeaps int
	mustStep    bool

	pulseTally, messageTally Tally
}

// New returns a clock at instant 0 that has heard nothing.
func New(cfg config.Config, start Start, observer Observer) *Clock {
	settings := servo.Settings{
		Kp: cfg.Servo.Kp, Ki: cfg.Servo.Ki,
		MaxWander: timebase.PPB(cfg.Servo.MaxWanderPPM * 1000), JumpLife: time.Duration(cfg.Clock.JumpWait),
	}
	c := &Clock{
		cfg: cfg, start: start, observer: observer,
		nextTick:     timebase.Instant(time.Second),
		edges:        edgeWindow{last: never, lastStray: never},
		fix:          newFixState(),
		peers:        newPeerPanel(cfg.Peers),
		calendar:     calendar{schedule: leap.Schedule{Table: start.Table}, smears: cfg.Leap.Smear, countAt: never},
		servo:        servo.New(settings, start.Memory),
		pulseTally:   newPulseTally(),
		messageTally: newMessageTally(),
	}
	c.output = Snapshot{State: Acquiring, Time: start.Wall, Bound: unknownBound, TAIOffset: c.calendar.schedule.TAIOffset(max(start.Wall, start.Floor))}
	return c
}

// Advance moves to now, if that is later. Housekeeping runs at each whole second
// on the way, so that the outcome does not depend on how often Advance is called.
func (c *Clock) Advance(now timebase.Instant) {
	for c.nextTick <= now {
		if !c.numbered {
			// Nothing is left to decide until the next input.
			c.nextTick += (now - c.nextTick) / 1e9 * 1e9
		}
		c.now = c.nextTick
		c.nextTick = c.nextTick.Add(time.Second)
		c.tick()
	}
	c.now = max(c.now, now)
}

func (c *Clock) tick() {
	c.expireEdges()
	if c.numbered {
		c.estimate()
		c.keepCalendar()
		if c.lostTheSecond() {
			c.forget()
		}
	}
	c.publish()
}

// Temperature takes a reading of the board's sensor.
func (c *Clock) Temperature(reading timebase.Celsius) { c.servo.Temperature(c.now, reading) }

// Suspended says that the oscillator stood still for a while, so the time is lost.
func (c *Clock) Suspended() {
	c.start.Wall = 0
	c.peers = newPeerPanel(c.cfg.Peers)
	c.fix = newFixState()
	c.messages = messageWindow{}
	c.forget()
	c.publish()
}

// Snapshot returns the present map to UTC.
func (c *Clock) Snapshot() Snapshot { return c.output }

// Memory returns what a later start needs to be warm.
func (c *Clock) Memory() Memory { return c.servo.Memory() }

func (c *Clock) messagesOnly() bool { return c.cfg.PPS.Source == config.SourceNone }

func (c *Clock) lostTheSecond() bool {
	if c.messagesOnly() {
		return c.track.bound(c.now) > roughLimit
	}
	return c.track.bound(c.now) > numberingLimit
}

// forget starts over, as if after a boot; the output coasts, unsynchronised.
func (c *Clock) forget() {
	c.numbered, c.confirmedBy, c.challenge, c.agreeing = false, "", nil, 0
	c.peers.against = false
}

// lock sets the clock from a candidate.
func (c *Clock) lock(found candidate) {
	first := found[0]
	c.numbered, c.challenge = true, nil
	c.track = track{base: first.second - continuous(first.at), lastUsed: c.now}
	c.agreeing = enoughAgreeing
	c.messages.run.agree()
	c.messages.run.wholeSinceLock, c.messages.run.wholeSinceAgreed = true, true
	c.servo.Restart()
	for _, p := range found {
		if p.edge == nil {
			c.measureRoughly(p.at, p.second)
			continue
		}
		p.edge.second, p.edge.vouched = p.second, true
		c.use(p.edge)
	}
	c.calendar.arrive(c.track.read(c.now))
	c.keepCalendar()
	c.pollPeers()
}

func (c *Clock) notef(kind EventKind, format string, args ...any) {
	c.observer.Noted(Event{At: c.now, Kind: kind, Text: fmt.Sprintf(format, args...)})
}
