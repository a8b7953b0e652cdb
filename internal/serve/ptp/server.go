// Package ptp is an IEEE 1588 grandmaster: version 2.0, two-step, end-to-end, over UDP and IPv4 on one interface.
// It sends no time that may be further from TAI than the accuracy that it last announced.
package ptp

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"github.com/facebook/time/ptp/protocol"
	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
)

const (
	maxClients = 4096
	// linkInterval is how often the interface is looked at, or tried again.
	linkInterval = time.Second
	// repairInterval is how often stamping is switched on again while stamps are missing.
	repairInterval = 30 * time.Second
	// floodPause follows a full batch, so that a flood cannot have a whole core.
	floodPause = time.Millisecond
	// crossingSamples are taken for each reading of the card's clock.
	crossingSamples = 3
)

// Options are what a Server needs.
type Options struct {
	PTP config.PTP
	// Clock is the host's, and is never nil.
	Clock HostClock
	// Card is the clock of the card that has the pulse, and CardInterface its interface; empty for none.
	Card          CardClock
	CardInterface string
	// OffsetUnsure, if set, reports whether a leap second may have been missed, so that TAI-UTC is not known for certain.
	OffsetUnsure func() bool
	Policy       func() *access.Policy
	// RateLimit is as for SetRate.
	RateLimit float64
	Log       *slog.Logger
}

// Server is a grandmaster. Its methods are safe for concurrent use; but for Run, they do nothing on a nil one.
type Server struct {
	options Options
	clients *clients.Table
	// record belongs to Run.
	record record

	mu        sync.Mutex
	published record
}

// New returns a server that has touched nothing yet.
func New(options Options) *Server {
	s := &Server{options: options, clients: clients.NewTable(maxClients, 0)}
	s.record.state, s.published.state = Unavailable, Unavailable
	s.SetRate(options.RateLimit)
	return s
}

// SetRate limits each client's requests a second; 0 is no limit. It is raised to twice
// the rate that clients are asked to keep, since they space their requests at random.
func (s *Server) SetRate(rate float64) {
	if s == nil {
		return
	}
	if rate > 0 {
		rate = max(rate, 2/time.Duration(s.options.PTP.DelayRequestInterval).Seconds())
	}
	s.clients.SetRate(rate)
}

// Status returns nil for a nil server.
func (s *Server) Status() *Status {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	status := s.published.status(s.options.PTP)
	status.Clients = s.clients.Len()
	return status
}

// Warnings says what needs attention.
func (s *Server) Warnings() []health.Warning {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.published.warnings(s.options.PTP, hostclock.Now())
}

func (s *Server) publish() {
	r := &s.record
	s.mu.Lock()
	changed := r.state != s.published.state || r.state == Master && r.stamps != s.published.stamps
	s.published = *r
	s.mu.Unlock()
	if changed {
		s.options.Log.Info("PTP: "+r.status(s.options.PTP).Reason, "state", r.state)
	}
}

// Run serves until ctx ends. Whatever keeps it from serving is a warning, and is tried again.
func (s *Server) Run(ctx context.Context) {
	for {
		err := s.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		s.record.state, s.record.unavailable = Unavailable, err
		s.publish()
		select {
		case <-ctx.Done():
			return
		case <-time.After(linkInterval):
		}
	}
}

// serve lasts until the link changes.
func (s *Server) serve(ctx context.Context) error {
	cfg := s.options.PTP
	link, err := usableLink(cfg.Interface)
	if err != nil {
		return err
	}
	identity, err := protocol.NewClockIdentity(link.Address)
	if err != nil {
		return fmt.Errorf("%s has no Ethernet address from which to make a clock's identity", cfg.Interface)
	}
	// The ports come before the card, whose setting a rival that holds them is using.
	network, err := openSockets(cfg.Interface, link.Index)
	if err != nil {
		return explain(cfg.Interface, err)
	}
	defer network.close()
	card, err := openCard(s.options)
	if err != nil && cfg.Stamps == config.PTPStampsHardware {
		return fmt.Errorf("ptp.stamps is %q, but %w", cfg.Stamps, err)
	}
	defer card.close()
	if errors.Is(err, errCannotStamp) {
		err = nil
	}
	s.record.cardErr, s.record.usesCard, s.record.announceErr, s.record.requests = err, card != nil, nil, supply{}
	if err := network.askForStamps(card != nil); err != nil {
		return explain(cfg.Interface, err)
	}
	converter := hostclock.NewConverter(oldestStamp)
	session := &session{
		port: newPort(cfg, identity, hostclock.Now()), network: network, now: hostclock.Now, record: &s.record,
		policy: s.options.Policy, clients: s.clients, choice: stampChoice{wanted: cfg.Stamps},
		software: softwareScale{hostScale{s.options.Clock}, converter.FromSystem, time.Duration(cfg.SoftwareAllowance)},
	}
	if card != nil {
		session.card = card.scale
	}

	var observe, read, look, repair periodic
	repair.due(repairInterval)
	for ctx.Err() == nil {
		if observe.due(tick) {
			converter.Observe()
		}
		if look.due(linkInterval) {
			if err := sameLink(cfg.Interface, link); err != nil {
				return err
			}
			session.offsetUnsure = s.options.OffsetUnsure != nil && s.options.OffsetUnsure()
		}
		if read.due(crossingInterval) {
			card.read()
		}
		if repair.due(repairInterval) {
			if card != nil && (session.choice.card.away || s.record.requests.away) {
				_, _ = card.EnableStamping() // the stamps will tell
			} else if s.record.cardErr != nil && canOpenCard(s.options) {
				return errors.New("changing to the card's stamps")
			}
		}
		next, flooded := session.step()
		s.publish()
		if flooded {
			time.Sleep(floodPause)
		}
		network.wait(next.Sub(hostclock.Now()))
	}
	return nil
}

// periodic is due at first, and then once in each interval.
type periodic struct{ last time.Time }

func (p *periodic) due(interval time.Duration) bool {
	if time.Since(p.last) < interval {
		return false
	}
	p.last = time.Now()
	return true
}

func usableLink(name string) (phc.Link, error) {
	link, err := phc.LinkOf(name)
	switch {
	case err != nil:
	case !link.Up:
		err = fmt.Errorf("%s is down", name)
	case !link.Carrier:
		err = fmt.Errorf("%s has no carrier", name)
	}
	return link, err
}

// sameLink fails if the link has gone since it was as given, however briefly: it may now lead to other masters, and the card may have been reset.
func sameLink(name string, was phc.Link) error {
	link, err := usableLink(name)
	if err == nil && (link.Index != was.Index || link.CarrierChanges != was.CarrierChanges) {
		return fmt.Errorf("%s lost its carrier for a moment", name)
	}
	return err
}

func explain(name string, err error) error {
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return fmt.Errorf("another program, such as ptp4l, holds PTP's ports on %s (%w)", name, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("PTP's ports on %s take CAP_NET_BIND_SERVICE, and before Linux 5.7 CAP_NET_RAW (%w)", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}
