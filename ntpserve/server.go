// Package ntpserve is the NTP server: RFC 5905, with the interleaved mode of
// RFC 9769, symmetric keys, and NTS (RFC 8915).
package ntpserve

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/ntpserve/internal/stampclock"
)

const (
	// tableSize clients are remembered, in 640 KiB, which a cache can hold; Clients lists the latest listedClients.
	tableSize     = 1 << 14
	listedClients = 1000
	// hostPoll is how often the attached networks and the files of NTS are read.
	hostPoll = 5 * time.Second
)

// Options say what to serve, and to whom.
type Options struct {
	NTP config.NTP
	NTS config.NTS
	// StateDir keeps the NTS cookie keys.
	StateDir string
	// Clock is the source of the time served. It never holds nil.
	Clock *atomic.Pointer[discipline.Snapshot]
	// Stepped, if set, is called before the first answer after a step of the system clock, and may be at other times.
	// A sleep of the machine is such a step, and leaves Clock behind by its length: Stepped can replace the snapshot.
	Stepped func()
	// Card, unless nil, tells the time of the hardware stamps of the interface named CardInterface.
	Card          *cardclock.Clock
	CardInterface string
	// Log may be nil.
	Log *slog.Logger
}

// Server answers NTP requests. Its methods are safe for concurrent use.
type Server struct {
	options Options
	rules   atomic.Pointer[rules]
	clients *clients.Table
	card    atomic.Pointer[cardLink]
	tracker *stampclock.Tracker
	// readTime is how long it takes to read the clock.
	readTime time.Duration
	workers  []*worker
	// nts is nil without a certificate.
	nts *ntsService
	// absent warns of the bound addresses that no interface has.
	absent atomic.Pointer[[]health.Warning]

	// ruling puts the changes of rules in order.
	ruling sync.Mutex
	// mu keeps Status from the sockets once they are closed.
	mu     sync.Mutex
	closed bool
}

// Listen binds the addresses and reads the key files. Serve must follow, as it frees them.
func Listen(options Options) (*Server, error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	s := &Server{
		options:  options,
		clients:  clients.NewTable(tableSize, options.NTP.RateLimit),
		tracker:  stampclock.NewTracker(),
		readTime: measureReadTime(),
	}
	if err := s.open(); err != nil {
		s.close()
		return nil, err
	}
	s.openCard()
	s.findAbsent()
	return s, nil
}

func (s *Server) open() error {
	if err := s.Reload(s.options.NTP); err != nil {
		return err
	}
	sockets, err := bindAll(s.options.NTP.Listen)
	for _, socket := range sockets {
		s.workers = append(s.workers, newWorker(s, socket))
	}
	if err != nil || len(sockets) == 0 || s.options.NTS.Certificate == "" {
		return err
	}
	return s.openNTS()
}

// addrs lists the bound addresses.
func (s *Server) addrs() []netip.AddrPort {
	addrs := make([]netip.AddrPort, len(s.workers))
	for i, w := range s.workers {
		addrs[i] = w.socket.Addr()
	}
	return slices.Compact(addrs)
}

// clientOf returns the client to which an address belongs.
func (s *Server) clientOf(addr netip.Addr) clients.ID {
	return clients.IDOf(addr, addr.Is6() && s.Policy().Local(addr))
}

// Serve answers until ctx ends, and then closes every socket. It is called once.
func (s *Server) Serve(ctx context.Context) error {
	defer s.close()
	group, ctx := errgroup.WithContext(ctx)
	for _, w := range s.workers {
		context.AfterFunc(ctx, w.socket.Stop)
		group.Go(func() error {
			if err := w.socket.Run(w.serve); err != nil {
				return fmt.Errorf("serving NTP on %s: %w", w.socket.Addr(), err)
			}
			return nil
		})
	}
	if s.nts != nil {
		group.Go(func() error {
			s.nts.exchange.Serve(ctx, s.nts.listener)
			return nil
		})
	}
	group.Go(func() error {
		s.keepCurrent(ctx)
		return nil
	})
	return group.Wait()
}

// keepCurrent follows what changes under a running server.
func (s *Server) keepCurrent(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for elapsed := time.Second; ; elapsed += time.Second {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		s.tracker.Tick()
		if s.options.Card != nil {
			s.followCard()
		}
		if elapsed%hostPoll != 0 {
			continue
		}
		s.followNetworks()
		s.findAbsent()
		if s.nts != nil {
			s.refreshNTS()
		}
	}
}

func (s *Server) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, w := range s.workers {
		w.countOverflows()
		w.socket.Close()
	}
}

// Status counts the work done since Listen.
func (s *Server) Status() status.NTP {
	s.mu.Lock()
	defer s.mu.Unlock()
	report := status.NTP{Listen: []string{}, Dropped: map[string]uint64{}, Clients: s.clients.Len()}
	for _, name := range dropNames {
		report.Dropped[name] = 0
	}
	for _, w := range s.workers {
		if !s.closed {
			w.countOverflows()
		}
		w.counters.addTo(&report)
	}
	for _, addr := range s.addrs() {
		report.Listen = append(report.Listen, addr.String())
	}
	report.LocalStratum = s.localStratum()
	if s.nts != nil {
		report.NTSListen, report.KeyExchanges = s.nts.listener.Addr().String(), s.nts.exchange.Completed()
	}
	return report
}

// Clients lists up to 1,000 clients, the last seen first.
func (s *Server) Clients() []status.Client { return s.clients.Recent(listedClients, hostclock.Now()) }

// Warnings lists what needs attention.
func (s *Server) Warnings() []health.Warning {
	warnings := slices.Concat(*s.absent.Load(), s.rules.Load().skippedKeys)
	if stratum := s.localStratum(); stratum != 0 {
		warnings = append(warnings, health.Warnf(health.LocalStratum, "NTP clients get a time that is not synchronised and has no error bound, at local stratum %d", stratum))
	}
	if s.nts != nil {
		warnings = append(warnings, *s.nts.warnings.Load()...)
	}
	return warnings
}
