// Package chronyc answers the monitoring commands of chronyc, and of the exporters that
// speak its protocol. It refuses every command that would change something.
package chronyc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// rateLimit is in requests a second for each client. Four seconds' worth may come at once, which the longest listing needs a fraction of.
	rateLimit = 256
	// askers are remembered, for that limit.
	askers = 256
	// freshFor is how long a copy of the daemon's state is used, so that no flood can keep its lock busy.
	freshFor = 50 * time.Millisecond
)

// Options tie a server to the daemon. The functions are never called at the same time.
type Options struct {
	// Listen is HOST:PORT. The host "localhost" is both 127.0.0.1 and ::1.
	Listen string
	// Policy says who else may ask than 127.0.0.1 and ::1.
	Policy      func() *access.Policy
	ShowClients config.Disclosure
	State       func() State
	NTP         func() status.NTP
	Clients     func() []status.Client
}

// Server answers on UDP.
type Server struct {
	options Options
	sockets []*net.UDPConn

	// mu guards all below.
	mu            sync.Mutex
	askers        *clients.Table
	hits, dropped uint64
	state         recent[*State]
	clients       recent[[]clientRow]
}

// recent is a value that is made again when it has aged.
type recent[T any] struct {
	value   T
	expires timebase.Instant
}

func (r *recent[T]) get(now timebase.Instant, fresh func() T) T {
	if now >= r.expires {
		r.value, r.expires = fresh(), now.Add(freshFor)
	}
	return r.value
}

func newServer(options Options) *Server {
	return &Server{options: options, askers: clients.NewTable(askers, rateLimit)}
}

// Listen binds the address. Serve must follow, as it frees it.
func Listen(options Options) (s *Server, err error) {
	s = newServer(options)
	if s.sockets, err = bind(options.Listen); err != nil {
		return nil, err
	}
	return s, nil
}

// Address returns the IP:PORT that is bound.
func (s *Server) Address() string { return s.sockets[0].LocalAddr().String() }

// Serve answers until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, socket := range s.sockets {
		context.AfterFunc(ctx, func() { _ = socket.Close() })
		group.Go(func() error { return s.serve(socket) })
	}
	return group.Wait()
}

func (s *Server) serve(socket *net.UDPConn) error {
	packet, control := make([]byte, maxRequest+1), make([]byte, controlSize)
	for {
		size, used, _, from, err := socket.ReadMsgUDPAddrPort(packet, control)
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("answering chronyc on %s: %w", socket.LocalAddr(), err)
		}
		to, sendFromThere := destination(control[:used])
		if answer := s.answer(packet[:size], from.Addr().Unmap().WithZone(""), to, hostclock.Now()); answer != nil {
			_, _, _ = socket.WriteMsgUDPAddrPort(answer, sendFromThere, from) // the client asks again
		}
	}
}

// answer returns nil for a packet that gets none.
func (s *Server) answer(packet []byte, from, to netip.Addr, now timebase.Instant) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	q, ok := parseRequest(packet)
	policy := s.options.Policy()
	if !ok || !policy.MayMonitor(from) {
		return nil
	}
	s.hits++
	if s.askers.Admit(clients.IDOf(from, policy.Local(from)), now) != clients.Answer {
		s.dropped++
		return nil
	}
	return s.reply(q, from.IsLoopback() || from == to, now).encode(q)
}

func (s *Server) reply(q request, fromThisMachine bool, now timebase.Instant) reply {
	if q.version != version {
		return refusal(badVersion)
	}
	state := func() *State { return s.state.get(now, func() *State { return new(s.options.State()) }) }
	switch q.command {
	case askNothing:
		return refusal(success)
	case askTracking:
		return state().Tracking.reply()
	case askSmoothing:
		return state().Smear.reply()
	case askActivity:
		return state().activity()
	case askSourceCount:
		return replyOf(layoutSourceCount, uint32(len(state().Sources)))
	case askSource:
		return state().byIndex(q, listed.data)
	case askSourceStats:
		return state().byIndex(q, listed.statistics)
	case askSelectData:
		return state().byIndex(q, func(l listed) reply { return l.selection(&state().Tracking) })
	case askSourceName:
		return state().byAddress(q, listed.name)
	case askAuthData:
		return state().byAddress(q, listed.authentication)
	case askNTPData:
		return state().byAddress(q, func(l listed) reply { return l.exchange(q.room()) })
	case askServerStats:
		return serverStats(s.options.NTP(), s.hits, s.dropped, q.room())
	case askClients:
		if s.options.ShowClients.Shows(fromThisMachine) {
			return clientsPage(q, func() []clientRow {
				return s.clients.get(now, func() []clientRow { return clientRows(s.options.Clients(), s.askers.Recent(askers, now)) })
			})
		}
	case askRTC:
		return refusal(noRTC)
	case askManualList:
		return refusal(notEnabled)
	}
	if q.command > lastCommand {
		return refusal(invalid)
	}
	return refusal(unauthorised)
}
