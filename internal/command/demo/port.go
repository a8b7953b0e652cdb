package demo

import (
	"io"
	"net"
	"net/netip"
)

// The ports that the demo tries first. NTP's own would need root.
const (
	DefaultNTPPort    = 12323
	DefaultStatusPort = 8323
	DefaultGPSDPort   = 12947
)

// Port is a port on loopback; 0 is any free one.
type Port struct {
	Number uint16
	// OrAny takes a free port if that one is taken.
	OrAny bool
}

func (p Port) address(network string) string {
	loopback := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	address := netip.AddrPortFrom(loopback, p.Number).String()
	if p.OrAny && !free(network, address) {
		return netip.AddrPortFrom(loopback, 0).String()
	}
	return address
}

func free(network, address string) bool {
	var socket io.Closer
	var err error
	if network == "udp" {
		socket, err = net.ListenPacket(network, address)
	} else {
		socket, err = net.Listen(network, address)
	}
	return err == nil && socket.Close() == nil
}
