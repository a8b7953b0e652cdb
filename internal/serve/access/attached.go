package access

import (
	"bufio"
	"encoding/hex"
	"io"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// maxRoutes are read, so that a router's full table costs little.
	maxRoutes = 4096
	// widestLAN is the prefix length of a whole site. A wider route is a way to the internet.
	widestLAN = 48
)

// Attached lists the networks of this host's interfaces, and the IPv6 networks that are on
// their links: an address from DHCPv6 is a /128, and only a route tells its network.
func Attached() ([]netip.Prefix, error) {
	addrs, err := net.InterfaceAddrs()
	var attached []netip.Prefix
	for _, addr := range addrs {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
			attached = append(attached, prefix.Masked())
		}
	}
	// The file is absent without IPv6. /proc/net is absent under systemd's ProcSubset.
	routes, noRoutes := os.Open("/proc/self/net/ipv6_route")
	if noRoutes == nil {
		defer routes.Close()
		attached = append(attached, onLink(routes, lans())...)
	}
	return attached, err
}

// lans names the interfaces that are no tunnels. A tunnel's routes have no gateway, however far they lead.
func lans() map[string]bool {
	links, _ := net.Interfaces() // without them, no route counts
	names := map[string]bool{}
	for _, link := range links {
		names[link.Name] = link.Flags&net.FlagBroadcast != 0
	}
	return names
}

// onLink returns the networks in the kernel's IPv6 routing table that lie on a LAN, behind no gateway.
func onLink(table io.Reader, lans map[string]bool) (networks []netip.Prefix) {
	const destination, length, flagsAt, device, columns = 0, 1, 8, 9, 10
	lines := bufio.NewScanner(table)
	for read := 0; read < maxRoutes && lines.Scan(); read++ {
		route := strings.Fields(lines.Text())
		if len(route) != columns || !lans[route[device]] {
			continue
		}
		// What does not parse leaves an invalid prefix, or flags without RTF_UP.
		bytes, _ := hex.DecodeString(route[destination])
		addr, _ := netip.AddrFromSlice(bytes)
		bits, _ := strconv.ParseUint(route[length], 16, 8)
		flags, _ := strconv.ParseUint(route[flagsAt], 16, 32)
		network := netip.PrefixFrom(addr, int(bits)).Masked()
		if network.Bits() >= widestLAN && flags&(unix.RTF_UP|unix.RTF_GATEWAY|unix.RTF_REJECT) == unix.RTF_UP {
			networks = append(networks, network)
		}
	}
	return networks
}
