// Package gpsd serves gpsd's clients, read-only, in the protocol of gpsd_json(5).
//
// The server decodes the receiver's bytes anew in a goroutine of its own, and
// each client has a bounded queue, so nothing here can hold up the engine.
package gpsd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/serve/freebind"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// maxInputs is how many reads and pulses may wait for the server's goroutine.
	maxInputs = 1024
	// quietLine is the silence that ends an epoch's messages.
	quietLine = 80 * time.Millisecond
	// acceptPause lets a shortage of file descriptors pass.
	acceptPause = 100 * time.Millisecond
)

// Options are what the server needs of the daemon. The functions are called concurrently.
type Options struct {
	Listen       string
	ShowPosition config.Disclosure
	// TimeOffset is receiver.time_offset.
	TimeOffset time.Duration
	// Policy says who may connect. A client that it no longer serves is dropped.
	Policy func() *access.Policy
	Device func() Device
	// Clock maps the host's oscillator to UTC.
	Clock   interface{ Load() *discipline.Snapshot }
	Version string
	Log     *slog.Logger
}

// Device is the receiver's port.
type Device struct {
	// Path is empty if there is no receiver.
	Path      string
	Connected bool
	// Model and Baud are zero until they are found.
	Model config.Model
	Baud  int
}

// Pulse is a pulse that the engine trusts. Its System still has the quantisation error.
type Pulse struct {
	feed.Sample
	// Late is the receiver's estimate of that error, in nanoseconds; 0 if it gives none.
	Late float64
}

// input is one read of the receiver or, without data, a pulse.
type input struct {
	at    timebase.Instant
	data  []byte
	pulse Pulse
}

// Server is the server of gpsd's protocol.
type Server struct {
	options   Options
	listeners []net.Listener
	inputs    chan input
	clients   roster
	// latest is what requests are answered from.
	latest     atomic.Pointer[news]
	lostInputs atomic.Uint64
}

// Listen binds options.Listen. Serve releases it.
func Listen(options Options) (*Server, error) {
	listeners, err := bind(options.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("gpsd.listen: %w; if gpsd holds the port, run `systemctl disable --now gpsd.socket gpsd.service`, or choose another port", err)
	}
	if err != nil {
		return nil, fmt.Errorf("gpsd.listen: %w", err)
	}
	s := &Server{options: options, listeners: listeners, inputs: make(chan input, maxInputs)}
	s.clients.log = options.Log
	s.latest.Store(&news{device: describeDevice(options.Device(), nil, 0)})
	return s, nil
}

// bind gives 127.0.0.1 and ::1 together, as a client's "localhost" may be either.
func bind(address string) ([]net.Listener, error) {
	first, err := freebind.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	bound, v4, v6 := addressOf(first.Addr()), netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()
	twin, isLocalhost := map[netip.Addr]netip.Addr{v4: v6, v6: v4}[bound]
	if !isLocalhost {
		return []net.Listener{first}, nil
	}
	port := first.Addr().(*net.TCPAddr).AddrPort().Port()
	second, err := net.Listen("tcp", netip.AddrPortFrom(twin, port).String())
	if err == nil {
		return []net.Listener{first, second}, nil
	}
	// Some clients would reach the other program. A port that was picked at random is nobody's default.
	if _, asked, _ := net.SplitHostPort(address); errors.Is(err, syscall.EADDRINUSE) && asked != "0" {
		return nil, errors.Join(err, first.Close())
	}
	return []net.Listener{first}, nil // such as a host without IPv6
}

func addressOf(a net.Addr) netip.Addr {
	return a.(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")
}

// Serial takes the bytes of one read of the receiver, made at the oscillator's instant at. It never blocks.
func (s *Server) Serial(at timebase.Instant, data []byte) {
	if len(data) > 0 {
		s.offer(input{at: at, data: bytes.Clone(data)})
	}
}

// Pulse takes a trusted pulse. It never blocks.
func (s *Server) Pulse(p Pulse) { s.offer(input{pulse: p}) }

func (s *Server) offer(in input) {
	select {
	case s.inputs <- in:
	default:
		s.lostInputs.Add(1)
	}
}

// run hands the inputs to a stream, and tells it when the line falls quiet.
func (s *Server) run(ctx context.Context) {
	st := newStream(s.options, s.clients.broadcast, &s.latest)
	quiet, ticker := time.NewTimer(quietLine), time.NewTicker(time.Second)
	defer ticker.Stop()
	for st.tick(hostclock.Read()); ; {
		select {
		case <-ctx.Done():
			return
		case in := <-s.inputs:
			if in.data == nil {
				st.pulse(in.pulse)
				continue
			}
			st.serial(in.at, in.data)
			quiet.Reset(quietLine)
		case <-quiet.C:
			if len(s.inputs) == 0 {
				st.quiet()
			} else {
				quiet.Reset(quietLine)
			}
		case <-ticker.C:
			st.tick(hostclock.Read())
			for _, c := range s.clients.all() {
				if !s.options.Policy().MayMonitor(c.address) {
					s.clients.drop(c, dropDenied)
				}
			}
		}
	}
}

// Serve works until ctx ends, and then closes every connection.
func (s *Server) Serve(ctx context.Context) {
	var accepting, serving sync.WaitGroup
	for _, listener := range s.listeners {
		accepting.Go(func() { s.accept(listener, &serving) })
	}
	s.run(ctx)
	for _, listener := range s.listeners {
		_ = listener.Close() // it ends accept either way
	}
	accepting.Wait()
	s.clients.closeAll()
	serving.Wait()
}

func (s *Server) accept(listener net.Listener, serving *sync.WaitGroup) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		c := newClient(conn.(*net.TCPConn), s.options.ShowPosition)
		// The greeting is queued before any report can be.
		c.enqueue(s.version())
		switch {
		case !s.options.Policy().MayMonitor(c.address):
			s.clients.refuse(c, dropDenied, "ntp.allow and ntp.deny do not admit "+c.address.String())
		case !s.clients.admit(c):
			s.clients.refuse(c, dropFull, "too many connections")
		default:
			serving.Go(func() { s.clients.drop(c, c.writeReports()) })
			serving.Go(func() { s.clients.drop(c, s.answerRequests(c)) })
		}
	}
}

// Status is the server's part of the daemon's report.
type Status struct {
	Listen []string `json:"listen"`
	// Clients are connected now, and Watchers are those of them that asked for a stream.
	Clients  int `json:"clients"`
	Watchers int `json:"watchers"`
	// Connections counts all that were admitted.
	Connections uint64 `json:"connections"`
	// Dropped counts the connections that the server refused or closed, with a key for each reason.
	Dropped map[string]uint64 `json:"dropped"`
	// LostInputs counts the reads and pulses that came faster than the server could pass them on.
	LostInputs uint64 `json:"lost_inputs"`
}

// Status may be called from any goroutine.
func (s *Server) Status() Status {
	status := s.clients.status()
	status.LostInputs = s.lostInputs.Load()
	for _, listener := range s.listeners {
		status.Listen = append(status.Listen, listener.Addr().String())
	}
	return status
}
