package chronyc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/freebind"
)

var (
	ipv4Loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	controlSize  = unix.CmsgSpace(unix.SizeofInet6Pktinfo)
)

func bind(address string) ([]*net.UDPConn, error) {
	host, port, _ := net.SplitHostPort(address) // bindOne reports a bad one
	if !strings.EqualFold(host, "localhost") {
		socket, err := bindOne(address)
		return []*net.UDPConn{socket}, err
	}
	v4, err := bindOne(net.JoinHostPort(ipv4Loopback.String(), port))
	if err != nil {
		return nil, err
	}
	v6, err := bindOne(net.JoinHostPort("::1", strconv.Itoa(v4.LocalAddr().(*net.UDPAddr).Port)))
	switch {
	case err == nil:
		return []*net.UDPConn{v4, v6}, nil
	case errors.Is(err, unix.EAFNOSUPPORT), errors.Is(err, unix.EADDRNOTAVAIL):
		return []*net.UDPConn{v4}, nil
	}
	_ = v4.Close()
	return nil, err
}

func bindOne(address string) (*net.UDPConn, error) {
	network := "udp"
	if strings.HasPrefix(address, "0.0.0.0:") {
		network = "udp4" // Go would add IPv6
	}
	listener := net.ListenConfig{Control: func(family, _ string, socket syscall.RawConn) error {
		level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
		if family == "udp4" {
			level, option = unix.IPPROTO_IP, unix.IP_PKTINFO
		}
		return socket.Control(func(fd uintptr) {
			freebind.Allow(int(fd))
			_ = unix.SetsockoptInt(int(fd), level, option, 1) // without it, the kernel picks the address of a reply
		})
	}}
	socket, err := listener.ListenPacket(context.Background(), network, address)
	if err == nil {
		return socket.(*net.UDPConn), nil
	}
	hint := ""
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		hint = " (is chronyd or another gnsstime running? Stop it, or change chronyc.listen)"
	case errors.Is(err, unix.EACCES):
		hint = " (a port below 1024 needs root or CAP_NET_BIND_SERVICE)"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	return nil, fmt.Errorf("cannot answer chronyc on %s: %w%s", address, err, hint)
}

// destination returns the address to which a request was sent, and the control message that
// sends the reply from it. chronyc takes no reply from another address of the same host.
func destination(control []byte) (netip.Addr, []byte) {
	messages, _ := unix.ParseSocketControlMessage(control)
	if len(messages) == 0 {
		return netip.Addr{}, nil
	}
	switch header, data := messages[0].Header, messages[0].Data; {
	case header.Level == unix.IPPROTO_IP && len(data) >= unix.SizeofInet4Pktinfo:
		local := [4]byte(data[4:])
		return netip.AddrFrom4(local), unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: local})
	case header.Level == unix.IPPROTO_IPV6 && len(data) >= unix.SizeofInet6Pktinfo:
		local := [16]byte(data)
		return netip.AddrFrom16(local).Unmap(), unix.PktInfo6(&unix.Inet6Pktinfo{Addr: local})
	}
	return netip.Addr{}, nil
}
