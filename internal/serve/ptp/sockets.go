package ptp

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/sockstamp"
)

// group is where every message of the end-to-end mechanism goes.
var group = netip.AddrFrom4([4]byte{224, 0, 1, 129})

// The UDP ports of event messages, which are stamped, and of the others.
const (
	eventPort   = 319
	generalPort = 320
)

// packet is a datagram that came, or one of ours that the kernel hands back with its stamp.
type packet struct {
	data []byte
	// local is this host's address to answer from.
	from, local netip.Addr
	multicast   bool
	stamp       stamp
	// waited is the time since the kernel's stamp, roughly.
	waited time.Duration
}

// network is the grandmaster's way to the wire. Nothing in it blocks.
type network interface {
	// receive returns a packet from one of the queues. Its data lasts until the next call.
	receive(queue) (packet, bool)
	sendSync([]byte) error
	// send sends a general message to the group, or with a valid address from local to there.
	send(data []byte, local, to netip.Addr) error
}

type queue int

const (
	eventQueue queue = iota
	generalQueue
	stampQueue
)

// sockets has a pair that listens and a pair that sends to the group. The kernel charges a transmit stamp to the receive
// buffer, and an answer to an absent host to the send buffer, so on shared sockets a flood would cost Follow_Ups and Announces.
type sockets struct {
	event, general, eventOut, generalOut int
	data                                 [1500]byte
	control                              [256]byte
}

func openSockets(name string, index int) (*sockets, error) {
	s := &sockets{event: -1, general: -1, eventOut: -1, generalOut: -1}
	err := openPair(&s.event, &s.eventOut, name, index, eventPort)
	if err == nil {
		err = openPair(&s.general, &s.generalOut, name, index, generalPort)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// openPair shares the port between its two sockets and with nobody else, so that a rival shows, whichever starts first.
func openPair(in, out *int, name string, index int, port int) (err error) {
	step := func(what string, do func() error) {
		if err == nil {
			if err = do(); err != nil {
				err = fmt.Errorf("UDP port %d: %w", port, os.NewSyscallError(what, err))
			}
		}
	}
	option := func(fd *int, level, option, value int) {
		step("setsockopt", func() error { return unix.SetsockoptInt(*fd, level, option, value) })
	}
	membership := &unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(index)}
	for _, fd := range []*int{in, out} {
		step("socket", func() (err error) {
			*fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
			return err
		})
		step("SO_BINDTODEVICE", func() error { return unix.BindToDevice(*fd, name) })
		option(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	}
	option(in, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	option(out, unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0)
	step("bind", func() error { return unix.Bind(*in, &unix.SockaddrInet4{Port: port}) })
	option(in, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	option(out, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	// Bound to a group that it has not joined, it receives nothing, and sends from the interface's address.
	step("bind", func() error { return unix.Bind(*out, &unix.SockaddrInet4{Addr: group.As4(), Port: port}) })
	option(in, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0)
	option(out, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0)
	step("IP_MULTICAST_IF", func() error { return unix.SetsockoptIPMreqn(*out, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, membership) })
	step("IP_ADD_MEMBERSHIP", func() error { return unix.SetsockoptIPMreqn(*in, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, membership) })
	return err
}

// askForStamps asks for the kernel's stamps, and with card for the card's as well.
func (s *sockets) askForStamps(card bool) error {
	receive := unix.SOF_TIMESTAMPING_SOFTWARE | unix.SOF_TIMESTAMPING_RX_SOFTWARE
	transmit := unix.SOF_TIMESTAMPING_SOFTWARE | unix.SOF_TIMESTAMPING_TX_SOFTWARE
	if card {
		receive |= unix.SOF_TIMESTAMPING_RAW_HARDWARE | unix.SOF_TIMESTAMPING_RX_HARDWARE
		transmit |= unix.SOF_TIMESTAMPING_RAW_HARDWARE | unix.SOF_TIMESTAMPING_TX_HARDWARE | unix.SOF_TIMESTAMPING_OPT_TX_SWHW
	}
	return errors.Join(sockstamp.Ask(s.event, receive), sockstamp.Ask(s.eventOut, transmit))
}

func (s *sockets) close() {
	for _, fd := range []int{s.event, s.general, s.eventOut, s.generalOut} {
		if fd >= 0 {
			_ = unix.Close(fd)
		}
	}
}

// wait returns when there is something to receive, or after the limit.
func (s *sockets) wait(limit time.Duration) {
	timeout := unix.NsecToTimespec(int64(max(limit, 0)))
	// A stamp shows as POLLERR, which need not be asked for. An interruption is an early return, and no more.
	watched := [...]unix.PollFd{{Fd: int32(s.event), Events: unix.POLLIN}, {Fd: int32(s.general), Events: unix.POLLIN}, {Fd: int32(s.eventOut)}}
	_, _ = unix.Ppoll(watched[:], &timeout, nil)
}

func (s *sockets) receive(q queue) (packet, bool) {
	fd, flags := s.event, 0
	switch q {
	case generalQueue:
		fd = s.general
	case stampQueue:
		fd, flags = s.eventOut, unix.MSG_ERRQUEUE
	}
	n, controlled, _, from, err := unix.Recvmsg(fd, s.data[:], s.control[:], flags)
	if err != nil {
		return packet{}, false
	}
	p := packet{data: s.data[:n]}
	if address, ok := from.(*unix.SockaddrInet4); ok {
		p.from = netip.AddrFrom4(address.Addr)
	}
	p.readControl(s.control[:controlled])
	p.waited = min(time.Since(p.stamp.system.Time()).Abs(), oldestStamp)
	return p, true
}

func (p *packet) readControl(control []byte) {
	for len(control) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		switch {
		case err != nil:
			return
		case header.Level == unix.IPPROTO_IP && header.Type == unix.IP_PKTINFO && len(data) >= unix.SizeofInet4Pktinfo:
			p.local, p.multicast = netip.AddrFrom4([4]byte(data[4:])), netip.AddrFrom4([4]byte(data[8:])).IsMulticast()
		case header.Level == unix.SOL_SOCKET && (header.Type == unix.SO_TIMESTAMPING_NEW || header.Type == unix.SO_TIMESTAMPING_OLD):
			p.stamp.system, p.stamp.card = sockstamp.Both(data)
		}
		control = rest
	}
}

func (s *sockets) sendSync(data []byte) error {
	return unix.Sendto(s.eventOut, data, 0, &unix.SockaddrInet4{Addr: group.As4(), Port: eventPort})
}

func (s *sockets) send(data []byte, local, to netip.Addr) error {
	if !to.IsValid() {
		return unix.Sendto(s.generalOut, data, 0, &unix.SockaddrInet4{Addr: group.As4(), Port: generalPort})
	}
	var source []byte
	if local.IsValid() {
		source = unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: local.As4()})
	}
	return unix.Sendmsg(s.general, data, source, &unix.SockaddrInet4{Addr: to.As4(), Port: generalPort}, 0)
}
