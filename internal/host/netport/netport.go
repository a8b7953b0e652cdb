// Package netport stands in for the serial port of a receiver that is elsewhere: behind a server of raw bytes, or behind gpsd.
package netport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
)

const (
	dialTimeout  = 5 * time.Second
	writeTimeout = 2 * time.Second
	// silenceLimit ends a connection on which the receiver says nothing. The server may be gone without a
	// word, or have lost its receiver; a fresh connection also leaves behind whatever waited in the old one.
	silenceLimit = 10 * time.Second
)

// Port is one connection. Read may run beside the other methods.
type Port struct {
	conn    net.Conn
	address string
	baud    int
	// watch is nil unless the server is gpsd.
	watch *watch
}

// Dial connects. baud is the rate of the server's serial line, or 0 if that is unknown.
func Dial(ctx context.Context, remote config.Remote, baud int) (*Port, error) {
	dialer := net.Dialer{
		Timeout:         dialTimeout,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 5},
	}
	conn, err := dialer.DialContext(ctx, "tcp", remote.Address)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w", remote.Address, cause(err))
	}
	if err := checkPath(conn.LocalAddr(), conn.RemoteAddr(), roundTrip(conn)); err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("cannot use %s: %w", remote.Address, err)
	}
	return newPort(conn, remote, baud), nil
}

func newPort(conn net.Conn, remote config.Remote, baud int) *Port {
	p := &Port{conn: conn, address: remote.Address, baud: baud}
	if remote.GPSD {
		p.baud, p.watch = 0, &watch{device: remote.Path, request: p.write}
	}
	return p
}

func checkPath(local, remote net.Addr, roundTrip time.Duration) error {
	switch {
	case local.String() == remote.String():
		// TCP lets a client that redials a closed port of its own machine meet itself, and the server could then not come back.
		return syscall.ECONNREFUSED
	case roundTrip > config.LongestTransit:
		return fmt.Errorf("a round trip takes over %v, so its messages could seem to name another second", config.LongestTransit)
	}
	return nil
}

// roundTrip is the kernel's measure of the handshake, which a busy processor does not lengthen; 0 if it has none.
func roundTrip(conn net.Conn) (took time.Duration) {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	if err != nil {
		return 0
	}
	_ = raw.Control(func(fd uintptr) { // it fails only on a closed connection
		if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
			took = time.Duration(info.Rtt) * time.Microsecond
		}
	})
	return took
}

// cause leaves out the local port, so that one failure reads the same each time.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok && lookup.IsNotFound {
		return errors.New("no such host")
	} else if ok {
		return errors.New("its name cannot be looked up")
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the server closed the connection")
	}
	return err
}

// Read waits for the receiver's bytes. It fails once the connection ends, or has had none of them for 10 s.
func (p *Port) Read(buf []byte) (n int, err error) {
	err = p.conn.SetReadDeadline(time.Now().Add(silenceLimit))
	for n == 0 && err == nil && len(buf) > 0 {
		if n, err = p.conn.Read(buf); err == nil && p.watch != nil {
			n, err = p.watch.sift(buf[:n])
		}
	}
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, os.ErrDeadlineExceeded) && p.watch != nil && !p.watch.greeted:
		err = errNotGPSD
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("nothing has come from the receiver for %v", silenceLimit)
	}
	return 0, fmt.Errorf("cannot read from %s: %w", p.address, cause(err))
}

// Write sends data to the receiver, unless gpsd owns it.
func (p *Port) Write(data []byte) error {
	if p.watch != nil {
		return errors.New("nothing is written to a receiver that gpsd owns")
	}
	if err := p.write(data); err != nil {
		return fmt.Errorf("cannot write to %s: %w", p.address, err)
	}
	return nil
}

func (p *Port) write(data []byte) error {
	err := p.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if err == nil {
		_, err = p.conn.Write(data)
	}
	return cause(err)
}

// Baud returns the rate of the server's serial line; 0 if that is unknown.
func (p *Port) Baud() int { return p.baud }

// SetBaud fails: the rate is the server's.
func (p *Port) SetBaud(int) error {
	return fmt.Errorf("the baud rate behind %s cannot be changed from here", p.address)
}

// SetOddParity does nothing, as on a port that has no parity.
func (p *Port) SetOddParity(bool) error { return nil }

// Replaced is false: a server that is replaced ends the connection, or falls silent.
func (p *Port) Replaced() bool { return false }

// Close ends the connection, and a pending Read.
func (p *Port) Close() { _ = p.conn.Close() }
