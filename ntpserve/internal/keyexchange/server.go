// Package keyexchange is the NTS key exchange (RFC 8915, section 4), with
// limits on connections, time, bytes and processor.
package keyexchange

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/facebook/time/ntp/ntske"

	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/serve/kewire"
	"github.com/gnsstime/gnsstime/ntpserve/internal/cookie"
)

// Timeout is the longest that a connection lives.
const Timeout = 5 * time.Second

// Server needs its exported fields set before Serve.
type Server struct {
	Certificate *Certificate
	Ring        func() *cookie.Ring
	// Admit says which client an address belongs to, and whether it may connect now.
	Admit    func(netip.Addr) (clients.ID, bool)
	Referral Referral

	completed atomic.Uint64
	lobby     lobby
}

// Completed counts the exchanges that gave out cookies.
func (s *Server) Completed() uint64 { return s.completed.Load() }

// Serve returns when ctx ends, with the listener and all connections closed.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	config := &tls.Config{
		MinVersion:             tls.VersionTLS13,
		NextProtos:             []string{ntske.ALPNProtocol},
		SessionTicketsDisabled: true,
		GetCertificate:         func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.Certificate.current.Load(), nil },
	}
	var handlers sync.WaitGroup
	defer handlers.Wait()
	defer s.lobby.closeAll()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(100 * time.Millisecond) // out of descriptors or memory, which passes
		default:
			client, ok := s.Admit(addrOf(conn.RemoteAddr()))
			if !ok {
				_ = conn.Close()
				continue
			}
			_ = conn.SetDeadline(time.Now().Add(Timeout))
			guest := s.lobby.enter(conn, client)
			handlers.Go(func() { guest.run(func() { s.exchange(tls.Server(guest, config)) }) })
		}
	}
}

func addrOf(tcp net.Addr) netip.Addr {
	addr, _ := tcp.(*net.TCPAddr)
	return addr.AddrPort().Addr().Unmap().WithZone("")
}

func (s *Server) exchange(conn *tls.Conn) {
	defer conn.Close()
	if conn.Handshake() != nil || conn.ConnectionState().NegotiatedProtocol != ntske.ALPNProtocol {
		return
	}
	response, granted := s.respond(conn)
	message, err := ntske.MarshalRecords(append(response, ntske.NewEndOfMessage()))
	if err != nil {
		return
	}
	if _, err := conn.Write(message); err == nil && granted {
		s.completed.Add(1)
	}
}

func (s *Server) respond(conn *tls.Conn) (response []ntske.Record, granted bool) {
	request, err := kewire.ReadMessage(conn, maxRequest)
	if err != nil {
		return refusal(badRequest), false
	}
	response, algorithm := negotiate(request)
	if algorithm == nil {
		return response, false
	}
	session := conn.ConnectionState()
	fresh, err := cookies(&session, algorithm, s.Ring())
	if err != nil {
		return refusal(internalError), false
	}
	return slices.Concat(response, s.Referral.records(addrOf(conn.LocalAddr())), fresh), true
}
