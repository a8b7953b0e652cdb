package udp

import (
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/sockstamp"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// CardStamp is a network card's stamp of the start of a frame.
type CardStamp struct {
	// Time is zero if there is none.
	Time timebase.CardTime
	// Interface is the index of the device that made it, or of one stacked on that.
	Interface int32
	// FrameSize is that of a received frame, less its check sequence; zero if the kernel did not say.
	FrameSize int32
}

// ReportCardStamps has the kernel pass on the stamps of cards, beside its own.
func (s *Socket) ReportCardStamps() error {
	const flags = unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE |
		unix.SOF_TIMESTAMPING_OPT_PKTINFO | unix.SOF_TIMESTAMPING_OPT_TX_SWHW | unix.SOF_TIMESTAMPING_OPT_CMSG
	// Only the packet's own information names the card by which a reply left.
	level, information := unix.IPPROTO_IP, unix.IP_PKTINFO
	if s.addr.Addr().Is6() {
		level, information = unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
	}
	return errors.Join(sockstamp.Ask(s.fd, flags), unix.SetsockoptInt(s.fd, level, information, 1))
}

// read takes a control message of the level SOL_SOCKET.
func (c *CardStamp) read(kind int32, body []byte) {
	switch {
	case kind == unix.SO_TIMESTAMPING_NEW || kind == unix.SO_TIMESTAMPING_OLD:
		_, c.Time = sockstamp.Both(body)
	case kind == unix.SCM_TIMESTAMPING_PKTINFO && len(body) >= 8:
		c.Interface, c.FrameSize = int32(binary.NativeEndian.Uint32(body)), int32(binary.NativeEndian.Uint32(body[4:]))
	}
}

// Payload returns the UDP data of an Ethernet frame, or nil.
func Payload(frame []byte) []byte {
	const addresses, tagSize, ipv4Size, ipv6Size, udpSize = 12, 4, 20, 40, 8
	for at := addresses; at+2+ipv4Size <= len(frame); at += tagSize {
		packet, headers := frame[at+2:], 0
		switch kind := binary.BigEndian.Uint16(frame[at:]); {
		case kind == unix.ETH_P_8021Q || kind == unix.ETH_P_8021AD:
			continue
		case kind == unix.ETH_P_IP && packet[9] == unix.IPPROTO_UDP:
			headers = 4*int(packet[0]&0xf) + udpSize
		case kind == unix.ETH_P_IPV6 && packet[6] == unix.IPPROTO_UDP:
			headers = ipv6Size + udpSize
		}
		if headers < ipv4Size+udpSize || headers > len(packet) {
			break
		}
		return packet[headers:]
	}
	return nil
}

// FrameSize returns the length of the Ethernet frame that brought d, with its check sequence.
func (d *Datagram) FrameSize() int {
	const checkSequence, overIPv4, overIPv6 = 4, 42, 62
	switch {
	case d.Card.FrameSize != 0:
		return int(d.Card.FrameSize) + checkSequence
	case d.From.Addr().Is4():
		return overIPv4 + len(d.Data) + checkSequence
	}
	return overIPv6 + len(d.Data) + checkSequence
}
