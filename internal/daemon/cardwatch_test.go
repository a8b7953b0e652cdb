package daemon

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const oneSecond = timebase.Instant(time.Second)

// virtualCard is a card in virtual time, whose clock is the host's. Like a CM4's, it looks
// for an edge four times a second, and a read destroys the one that is waiting.
type virtualCard struct {
	at   timebase.Instant
	card phc.Card
	// each is called as time passes.
	each func()
	// period is that of the edges; 0 for none. With stuck, the last stamp is repeated at each look.
	period                          time.Duration
	stuck, absent, noCarrier, armed bool
	// flaky fails one sample in three.
	flaky             bool
	carrierChanges    uint32
	edges             phc.Edges
	readErr, stampErr error

	taken                      timebase.Instant
	reads, destroyed, captures int
}

func (c *virtualCard) now() timebase.Instant { return c.at }
func (c *virtualCard) Close()                {}

func (c *virtualCard) sleep(_ context.Context, d time.Duration) {
	c.at = c.at.Add(d)
	c.each()
}

func (c *virtualCard) missing() error {
	if c.absent {
		return phc.ErrNoInterface
	}
	return nil
}

func (c *virtualCard) find(string) (phc.Card, error)     { return c.card, c.missing() }
func (c *virtualCard) open(phc.Card) (cardDevice, error) { return c, c.missing() }
func (c *virtualCard) enableStamping(phc.Card) error     { return c.stampErr }

func (c *virtualCard) link(string) (phc.Link, error) {
	return phc.Link{Up: true, Carrier: !c.noCarrier, CarrierChanges: c.carrierChanges}, c.missing()
}

func (c *virtualCard) Capture(_ context.Context, pin string, _ phc.Edges) (phc.Edges, error) {
	_, err := c.card.Pin(pin)
	c.armed, c.captures = err == nil, c.captures+1
	return c.edges, err
}

func (c *virtualCard) waiting() (edge timebase.Instant, ok bool) {
	if c.period == 0 || !c.armed {
		return 0, false
	}
	edge = c.at - c.at%timebase.Instant(c.period)
	return edge, edge > c.taken
}

func (c *virtualCard) Next(ctx context.Context, wait time.Duration) (timebase.CardTime, error) {
	const look = 250*time.Millisecond + 700*time.Microsecond
	every := min(look, max(c.period, time.Millisecond))
	if until := every - time.Duration(c.at)%every; until <= wait {
		c.sleep(ctx, until)
		if edge, ok := c.waiting(); ok && !c.stuck {
			c.taken = edge
		} else if !c.stuck {
			return 0, os.ErrDeadlineExceeded
		}
		return timebase.CardTime(c.taken), nil
	}
	c.sleep(ctx, wait)
	return 0, os.ErrDeadlineExceeded
}

func (c *virtualCard) Read(samples int) (phc.Reading, error) {
	if edge, ok := c.waiting(); ok && !c.stuck {
		c.taken, c.destroyed = edge, c.destroyed+1
	}
	if c.reads++; c.flaky && (samples > 1 || c.reads%3 == 0) {
		return phc.Reading{}, unix.ETIMEDOUT
	}
	return phc.Reading{Card: timebase.CardTime(c.at), Earliest: c.at, Latest: c.at}, c.readErr
}

// watching is a watcher on a virtual card, with counts of what it has delivered.
type watching struct {
	*virtualCard
	*cardWatcher
	pulses, readings, losses int
}

func newWatching(t *testing.T) *watching {
	cfg := config.Default().PHC
	cfg.Interface = "eth0"
	w := &watching{virtualCard: &virtualCard{at: 100 * oneSecond, period: time.Second, edges: phc.Rising, card: phc.Card{
		Interface: "eth0", Receives: unix.HWTSTAMP_FILTER_ALL, Inputs: phc.Inputs{Pins: []string{"SDP0", "SDP1"}, Channels: 2},
	}}}
	w.cardWatcher = &cardWatcher{cfg: cfg, host: w.virtualCard, log: slog.New(slog.DiscardHandler), deliver: func(e cardEvent) {
		if e.lost {
			w.losses++
		}
		if e.edge != nil {
			w.pulses++
		}
		if e.read != nil {
			if w.readings++; e.read.Width() < narrowestBracket {
				t.Errorf("a cross-stamp is taken for exact: %+v", e.read)
			}
		}
	}}
	return w
}

// play runs the watcher, and calls each step twenty seconds after the one before.
func (w *watching) play(steps ...func()) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	due := w.at + 20*oneSecond
	w.each = func() {
		if w.at < due || len(steps) == 0 {
			return
		}
		steps[0]()
		w.pulses, w.readings, w.losses, w.reads, w.captures = 0, 0, 0, 0, 0
		if steps, due = steps[1:], due+20*oneSecond; len(steps) == 0 {
			cancel()
		}
	}
	w.run(ctx)
}

func (w *watching) want(t *testing.T, holds bool, codes ...health.Code) {
	t.Helper()
	var got []health.Code
	for _, fault := range []health.Warning{w.sight.fault, w.sight.pinFault, w.sight.stampFault} {
		if fault.Code != "" {
			got = append(got, fault.Code)
		}
	}
	if !holds || !slices.Equal(got, codes) {
		t.Errorf("%d pulses, %d readings, %d losses; %+v; %+v", w.pulses, w.readings, w.losses, w.sight, *w.virtualCard)
	}
}

func TestReadsDoNotCostThePulse(t *testing.T) {
	for start := range timebase.Instant(20) {
		w := newWatching(t)
		w.at += start * oneSecond / 20
		w.play(
			func() { w.want(t, w.pulses >= 18 && w.sight.pin == "SDP0"); w.destroyed = 0 },
			func() { w.want(t, w.pulses >= 19 && w.readings == w.pulses && w.destroyed == 0); w.period = 0 },
			func() { w.want(t, w.readings >= 12 && w.captures == 0); w.period = time.Second },
			func() { w.want(t, w.pulses >= 18); w.stuck = true },
			func() { w.want(t, w.pulses > 70 && w.reads < 16) },
		)
	}
}

func TestACardThatComesAndGoes(t *testing.T) {
	w := newWatching(t)
	w.absent = true
	w.play(
		func() { w.want(t, w.pulses == 0, health.CardUnavailable); w.absent, w.noCarrier = false, true },
		func() { w.want(t, w.reads == 0, health.CardNoCarrier); w.noCarrier = false },
		func() { w.want(t, w.pulses >= 17 && w.sight.carrier); w.carrierChanges, w.armed = 2, false },
		func() { w.want(t, w.pulses >= 16 && w.losses == 1); w.readErr = unix.ETIMEDOUT },
		func() {
			w.want(t, w.pulses >= 19 && w.readings == 0 && w.losses == 0 && w.sight.readFailures >= 19)
			w.noCarrier, w.stuck = true, true
		},
		func() {
			w.want(t, w.pulses <= 1 && w.losses == 1 && !w.sight.carrier, health.CardNoCarrier)
			w.absent = true
		},
		func() { w.want(t, w.sight.device == "", health.CardUnavailable) },
	)
}

func TestAnIntelCardThatWasResetIsAskedAgain(t *testing.T) {
	w := newWatching(t)
	w.edges = phc.Both
	w.play(func() { w.want(t, w.captures == 1); w.armed = false }, func() { w.want(t, w.pulses >= 9) })
}

func TestASampleThatTimesOutDoesNotCostTheReading(t *testing.T) {
	w := newWatching(t)
	w.flaky = true
	w.play(func() { w.want(t, w.readings >= w.pulses && w.pulses >= 18) })
}

func TestAFloodOfEdgesIsLimited(t *testing.T) {
	w := newWatching(t)
	w.period = time.Millisecond
	w.play(func() { w.want(t, w.pulses <= 20*20+edgeBurst+1 && w.reads <= 20*20+1 && w.sight.tooFast > 19_000) })
}

func TestACardThatCannotIsNamed(t *testing.T) {
	w := newWatching(t)
	w.cfg.Pin, w.stampErr = "SDP7", os.ErrPermission
	w.play(
		func() {
			named := strings.Contains(w.sight.pinFault.Message, "eth0") && strings.Contains(w.sight.pinFault.Message, "SDP0, SDP1")
			w.want(t, named && w.readings >= 12, health.CardUnsuitable, health.CardNotStamping)
			w.cfg.Pin, w.stampErr = config.PinNone, nil
		},
		func() { w.want(t, w.readings >= 12 && w.captures == 0); w.card.Index, w.carrierChanges = -1, 2 },
		func() {
			w.want(t, strings.Contains(w.sight.fault.Message, "no clock of its own"), health.CardUnsuitable)
		},
	)
}
