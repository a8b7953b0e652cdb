package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// cardRetry is how often a card that is missing, or has no carrier, is tried.
	cardRetry = time.Second
	// linkCheck is the longest that a lost carrier goes unnoticed.
	linkCheck = 250 * time.Millisecond
	// A read can destroy a capture, so the clock is read just after an edge, or after idleRead without one.
	// That is past the next pulse's delivery, and its multiples do not stay in step with the second.
	idleRead = 1450 * time.Millisecond
	// readSpacing spares a slow card the reads for ringing, and for the end of a narrow pulse.
	readSpacing = 50 * time.Millisecond
	readSamples = 3
	// narrowestBracket stands for the error of a cross-stamp, which the kernel does not state.
	narrowestBracket = 200 * time.Nanosecond
	// Edges come at most one in edgeCost, after a burst of edgeBurst.
	edgeCost, edgeBurst = 50 * time.Millisecond, 64
)

// cardHost is what the watcher needs of the machine.
type cardHost interface {
	now() timebase.Instant
	sleep(context.Context, time.Duration)
	find(name string) (phc.Card, error)
	link(name string) (phc.Link, error)
	open(phc.Card) (cardDevice, error)
	enableStamping(phc.Card) error
}

// cardDevice is a *phc.Clock.
type cardDevice interface {
	Capture(ctx context.Context, pin string, edges phc.Edges) (phc.Edges, error)
	Next(ctx context.Context, wait time.Duration) (timebase.CardTime, error)
	Read(samples int) (phc.Reading, error)
	Close()
}

// cardEvent is engine.Card, on the oscillator's own count.
type cardEvent struct {
	lost bool
	edge *timebase.CardTime
	read *phc.Reading
}

// cardSight is what the watcher sees of the card.
type cardSight struct {
	abilities, device, pin string
	carrier                bool
	// capturingSince is 0 unless the pin is watched.
	capturingSince timebase.Instant
	// fault stops the card's use. pinFault and stampFault leave the rest working. Each is zero if there is none.
	fault, pinFault, stampFault health.Warning
	readFailures, tooFast       uint64
}

// cardWatcher keeps the card open, and delivers its edges and readings.
type cardWatcher struct {
	cfg     config.PHC
	edge    config.Edge
	host    cardHost
	log     *slog.Logger
	deliver func(cardEvent)

	mu    sync.Mutex
	sight cardSight
}

func (w *cardWatcher) see(change func(*cardSight)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change(&w.sight)
}

func (w *cardWatcher) seen() cardSight {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.sight
}

func (w *cardWatcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		fault := w.round(ctx)
		if ctx.Err() != nil {
			return
		}
		w.see(func(s *cardSight) {
			s.fault, s.pinFault, s.stampFault = fault, health.Warning{}, health.Warning{}
			s.device, s.pin, s.capturingSince = "", "", 0
		})
		w.host.sleep(ctx, cardRetry)
	}
}

func cardUnavailable(err error) health.Warning {
	return health.Warnf(health.CardUnavailable, "the network card cannot be used: %v", err)
}

// round uses the card for as long as it can, and returns why it no longer can.
func (w *cardWatcher) round(ctx context.Context) health.Warning {
	card, err := w.host.find(w.cfg.Interface)
	var link phc.Link
	if err == nil {
		link, err = w.host.link(w.cfg.Interface)
	}
	w.see(func(s *cardSight) {
		if s.abilities, s.carrier = "", link.Carrier; err == nil {
			s.abilities = card.String()
		}
	})
	switch {
	case err != nil:
		return cardUnavailable(err)
	// A clock in the PHY is not listed while the interface is down.
	case link.Up && !card.HasClock():
		return health.Warnf(health.CardUnsuitable, "%s", card)
	case !link.Carrier:
		return health.Warnf(health.CardNoCarrier, "%s has no carrier, so its clock is not used", w.cfg.Interface)
	}
	device, err := w.host.open(card)
	if err != nil {
		return cardUnavailable(err)
	}
	defer device.Close()
	defer w.deliver(cardEvent{lost: true})
	s := cardSession{cardWatcher: w, card: card, link: link, device: device}
	return s.follow(ctx)
}

// cardSession is an open card, from one carrier to its loss.
type cardSession struct {
	*cardWatcher
	card   phc.Card
	link   phc.Link
	device cardDevice

	// edges are those that the pin reports; 0 until it does.
	edges    phc.Edges
	stamping bool
	last     timebase.CardTime
	// paidTo is how far ahead the edges have used up their limit.
	edgeAt, readAt, lookedAt, setUpDue, paidTo timebase.Instant
}

func (s *cardSession) follow(ctx context.Context) health.Warning {
	for ctx.Err() == nil {
		s.setUp(ctx)
		event, err := s.next(ctx)
		if err != nil {
			return cardUnavailable(err)
		}
		// What came since the carrier went is not to be believed.
		if fault, changed := s.linkChanged(event.read != nil); changed {
			return fault
		}
		if event != (cardEvent{}) {
			s.deliver(event)
		}
	}
	return health.Warning{}
}

// setUp asks for the pulses and the stamps that it has not been given yet.
func (s *cardSession) setUp(ctx context.Context) {
	const retry = 5 * time.Second
	if s.host.now() < s.setUpDue {
		return
	}
	var pinFault, stampFault health.Warning
	// A reset switches an Intel card's capture off. Asking a Broadcom PHY again can hang its driver.
	disarmed := s.edges == phc.Both && s.host.now().Sub(s.edgeAt) > retry
	if s.cfg.HasPulse() && (s.edges == 0 || disarmed) {
		if err := s.capture(ctx); errors.Is(err, phc.ErrNoPin) || errors.Is(err, errors.ErrUnsupported) {
			pinFault = health.Warnf(health.CardUnsuitable, "the card's pulse cannot be used: %v; %s", err, s.card)
		} else if err != nil {
			pinFault = cardUnavailable(err)
		}
	}
	if !s.stamping && s.cfg.NTPStamps && s.card.Receives.NTP() {
		err := s.host.enableStamping(s.card)
		if s.stamping = err == nil; err != nil {
			stampFault = health.Warnf(health.CardNotStamping, "NTP has the kernel's stamps, not the card's: %v", err)
		}
	}
	s.setUpDue = s.host.now().Add(retry)
	s.see(func(sight *cardSight) {
		sight.device, sight.fault, sight.pinFault, sight.stampFault = s.card.Device(), health.Warning{}, pinFault, stampFault
	})
}

func (s *cardSession) capture(ctx context.Context) error {
	edge := phc.Rising
	if s.edge == config.EdgeFalling {
		edge = phc.Falling
	}
	edges, err := s.device.Capture(ctx, s.cfg.Pin, edge)
	if err != nil || s.edges != 0 {
		return err
	}
	pin := s.cfg.Pin
	if index, err := s.card.Pin(pin); err == nil && index < len(s.card.Pins) {
		pin = s.card.Pins[index]
	}
	s.edges = edges
	s.see(func(sight *cardSight) { sight.pin, sight.capturingSince = pin, s.host.now() })
	s.log.Info("watching the card's pin", "interface", s.cfg.Interface, "pin", pin, "both_edges", edges == phc.Both)
	return nil
}

// next waits a while for an edge, and reads the clock if that is due.
func (s *cardSession) next(ctx context.Context) (event cardEvent, err error) {
	due := idleRead
	wait := max(min(linkCheck, s.readAt.Add(due).Sub(s.host.now())), 0)
	if s.edges == 0 {
		s.host.sleep(ctx, wait)
	} else if stamp, err := s.device.Next(ctx, wait); err == nil && s.affordsEdge() {
		if stamp != s.last {
			due = readSpacing
		}
		event.edge, s.last, s.edgeAt = &stamp, stamp, s.host.now()
	} else if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return event, err
	}
	if s.host.now().Sub(s.readAt) >= due {
		event.read = s.read()
	}
	return event, nil
}

func (s *cardSession) affordsEdge() bool {
	now := s.host.now()
	if s.paidTo.Sub(now) >= edgeBurst*edgeCost {
		s.see(func(sight *cardSight) { sight.tooFast++ })
		return false
	}
	s.paidTo = max(s.paidTo, now).Add(edgeCost)
	return true
}

// read returns nil after a failure, such as a timeout. The engine then goes by the earlier readings.
func (s *cardSession) read() *phc.Reading {
	began := s.host.now()
	r, err := s.device.Read(readSamples)
	// One sample that times out fails them all.
	for try := 0; err != nil && try < readSamples && s.host.now().Sub(began) < linkCheck; try++ {
		r, err = s.device.Read(1)
	}
	if s.readAt = s.host.now(); err != nil {
		s.log.Debug("the card's clock was not read", "error", err)
		s.see(func(sight *cardSight) { sight.readFailures++ })
		return nil
	}
	margin := max(narrowestBracket-r.Width(), 0) / 2
	r.Earliest, r.Latest = r.Earliest.Add(-margin), r.Latest.Add(margin)
	return &r
}

// linkChanged reports whether the carrier has been lost, however briefly, or the card replaced.
func (s *cardSession) linkChanged(urgent bool) (fault health.Warning, changed bool) {
	if !urgent && s.host.now().Sub(s.lookedAt) < linkCheck/2 {
		return fault, false
	}
	s.lookedAt = s.host.now()
	link, err := s.host.link(s.cfg.Interface)
	s.see(func(sight *cardSight) { sight.carrier = link.Carrier })
	if err != nil {
		return cardUnavailable(err), true
	}
	if link.Carrier && link.Index == s.link.Index && link.CarrierChanges == s.link.CarrierChanges {
		return fault, false
	}
	return health.Warnf(health.CardNoCarrier, "%s has lost its carrier, so its clock is not used", s.cfg.Interface), true
}
