// Package relay shares a serial port over TCP on loopback, as ser2net does.
package relay

import (
	"io"
	"net"
	"sync"
	"testing"

	"github.com/gnsstime/gnsstime/internal/host/serialport"
)

// Server passes bytes both ways between a port and its newest client.
type Server struct {
	// Address is HOST:PORT.
	Address string

	tb   testing.TB
	port *serialport.Port

	mu       sync.Mutex
	listener net.Listener
	client   net.Conn
	// backlog is what the port said while there was no client. The next one gets it first.
	backlog []byte
}

// Start serves the port at path until the test ends.
func Start(tb testing.TB, path string, baud int) *Server {
	tb.Helper()
	port, err := serialport.Open(path, baud)
	if err != nil {
		tb.Fatal(err)
	}
	s := &Server{Address: "127.0.0.1:0", tb: tb, port: port}
	s.Resume()
	var reading sync.WaitGroup
	reading.Go(func() { _, _ = io.Copy(toClient{s}, port) })
	tb.Cleanup(func() { s.Stop(); port.Close(); reading.Wait() })
	return s
}

// Stop closes the listener and the connection.
func (s *Server) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.listener.Close()
	s.replaceClient(nil)
}

// Resume listens again at the same address.
func (s *Server) Resume() {
	s.tb.Helper()
	listener, err := net.Listen("tcp", s.Address)
	if err != nil {
		s.tb.Fatal(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listener, s.Address = listener, listener.Addr().String()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			s.mu.Lock()
			s.replaceClient(conn)
			s.mu.Unlock()
			go func() { _, _ = io.Copy(toPort{s, conn}, conn) }()
		}
	}()
}

func (s *Server) replaceClient(conn net.Conn) {
	if s.client != nil {
		_ = s.client.Close()
	}
	s.client = conn
}

type toClient struct{ *Server }

func (s toClient) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.backlog = append(s.backlog, data...); s.client != nil {
		if _, err := s.client.Write(s.backlog); err != nil {
			s.replaceClient(nil)
		}
		s.backlog = nil
	}
	return len(data), nil
}

type toPort struct {
	*Server
	from net.Conn
}

func (s toPort) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.client != s.from {
		return 0, net.ErrClosed
	}
	return len(data), s.port.Write(data)
}
