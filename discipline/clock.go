package discipline

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/discipline/internal/host"
	"github.com/gnsstime/gnsstime/discipline/internal/output"
	"github.com/gnsstime/gnsstime/discipline/internal/peers"
	"github.com/gnsstime/gnsstime/discipline/internal/selection"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Clock is a disciplined clock. Each input applies at the instant of the last
// Advance. It is not safe for concurrent use; its snapshots are.
type Clock struct {
	cfg      config.Config
	start    Start
	observer Observer

	now, nextTick timebase.Instant

	calendar *calendar.Calendar
	gnss     *gnss.Source
	peers    *peers.Source
	host     *host.Source

	// accounts and choice are as of decidedAt. lead is the account that the output follows, served or not.
	decidedAt timebase.Instant
	accounts  []account.Account
	choice    selection.Choice
	lead      account.ID

	output   output.Clock
	snapshot Snapshot
	// served is the account that the last synchronised snapshot rested on.
	served account.Account

	card cardState
}

// New returns a clock at instant 0 that has heard nothing.
func New(cfg config.Config, start Start, observer Observer) *Clock {
	c := &Clock{cfg: cfg, start: start, observer: observer, nextTick: timebase.Instant(time.Second)}
	wander := timebase.PPB(cfg.Servo.MaxWanderPPM * 1000)
	settings := servo.Settings{Kp: cfg.Servo.Kp, Ki: cfg.Servo.Ki, MaxWander: wander, JumpLife: time.Duration(cfg.Clock.JumpWait)}
	options := gnss.Options{Floor: start.Floor, VirtualMachine: start.VirtualMachine, Servo: servo.New(settings, start.Memory)}

	// The other sources cannot watch the oscillator, so they learn nothing of it.
	wander = cmp.Or(wander, servo.DefaultMaxWander)
	c.calendar = calendar.New(start.Table, cfg.Leap.Smear, func(text string) { c.notef(EventLeap, "%s", text) })
	c.gnss = gnss.New(cfg.WithCardPulse(), options, c.calendar, receiverObserver{c})
	c.peers = peers.New(cfg, c.calendar, wander)
	c.host = host.New(start.hostReading(cfg.Clock.HostClock), c.calendar, wander)
	c.card = newCardState(cfg, settings)
	c.snapshot = Snapshot{State: Acquiring, Time: start.Wall, Bound: unknownBound, TAIOffset: c.calendar.Schedule.TAIOffset(max(start.Wall, start.Floor))}
	return c
}

func (s Start) hostReading(trust config.HostClock) host.Reading {
	r := host.Reading{UTC: s.Wall, JustBooted: s.JustBooted}
	switch {
	case trust == config.HostIgnore:
		return host.Reading{}
	case s.Kept != nil:
		r.Echo = new(s.Kept.grade())
	case trust != config.HostHint:
		r.Error = max(s.WallError, 0)
	}
	return r
}

// Advance moves to now, if that is later. Housekeeping runs at each whole second
// on the way, so that the outcome does not depend on how often Advance is called.
func (c *Clock) Advance(now timebase.Instant) {
	for c.nextTick <= now {
		if c.gnss.Idle() && c.lead == (account.ID{}) {
			// Nothing is left to decide until the next input.
			c.nextTick += (now - c.nextTick) / 1e9 * 1e9
		}
		c.now, c.nextTick = c.nextTick, c.nextTick.Add(time.Second)
		c.gnss.Advance(c.now)
		c.gnss.Tick()
		c.decide()
	}
	c.now = max(c.now, now)
	c.gnss.Advance(c.now)
}

// Message takes a decoded frame.
func (c *Clock) Message(m *report.Message) {
	if c.gnss.Message(m) {
		c.decide()
	}
}

// Traffic says that one read of the serial port returned so many bytes.
func (c *Clock) Traffic(bytes int) { c.gnss.Traffic(bytes) }

// Temperature takes a reading of the board's sensor.
func (c *Clock) Temperature(reading timebase.Celsius) {
	c.gnss.Temperature(reading)
	c.senseCard(reading)
}

// LeapTable replaces the table.
func (c *Clock) LeapTable(table leap.Table) { c.calendar.SetTable(table) }

// Suspended says that the oscillator stood still for a while, so the time is lost.
func (c *Clock) Suspended() {
	c.gnss.Lose()
	c.peers.Lose()
	c.host.Lose()
	c.CardLost()
}

// Snapshot returns the present map to UTC.
func (c *Clock) Snapshot() Snapshot { return c.snapshot }

// Memory returns what a later start needs to be warm.
func (c *Clock) Memory() Memory { return c.gnss.BestServo().Memory() }

func (c *Clock) notef(kind EventKind, format string, args ...any) {
	c.observer.Noted(Event{At: c.now, Kind: kind, Text: fmt.Sprintf(format, args...)})
}
