package clients

import (
	"encoding/binary"
	"net/netip"
)

// ID is a client: one address, or an IPv6 /64.
type ID struct {
	// network is never zero. host is zero for IPv4, and for a whole /64.
	network, host uint64
}

// These take their place in ff00::/8, from which no packet comes.
const (
	ipv4        = 0xffff_ffff << 32
	zeroNetwork = 0xff00 << 48
)

// IDOf returns the client to which addr belongs. A distant IPv6 host can send from all of its /64,
// so that counts as one. A local one shares its /64 with the other clients, and counts by its address.
func IDOf(addr netip.Addr, local bool) ID {
	bytes := addr.As16()
	if addr.Is4() {
		return ID{network: ipv4 | uint64(binary.BigEndian.Uint32(bytes[12:]))}
	}
	id := ID{network: binary.BigEndian.Uint64(bytes[:])}
	if id.network == 0 {
		id.network = zeroNetwork
	}
	if local {
		id.host = binary.BigEndian.Uint64(bytes[8:])
	}
	return id
}

func (id ID) String() string {
	var bytes [16]byte
	if id.network != zeroNetwork {
		binary.BigEndian.PutUint64(bytes[:], id.network)
	}
	binary.BigEndian.PutUint64(bytes[8:], id.host)
	switch {
	case id.network&ipv4 == ipv4:
		return netip.AddrFrom4([4]byte(bytes[4:])).String()
	case id.host != 0:
		return netip.AddrFrom16(bytes).String()
	}
	return netip.PrefixFrom(netip.AddrFrom16(bytes), 64).String()
}
