package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// NTP is the [ntp] section.
type NTP struct {
	Listen []string `toml:"listen" number:"%d" off:""`
	// Allow lists who is served; Deny lists who is not, whatever Allow says.
	Allow []Network `toml:"allow"`
	Deny  []Network `toml:"deny" off:""`
	// RateLimit is in requests a second for each client; 0 turns it off.
	RateLimit float64 `toml:"rate_limit" off:"0"`
	// KeyFile holds symmetric keys in chrony's or ntpd's format; empty for none.
	KeyFile string `toml:"key_file"`
	// LocalStratum, unless 0, is the stratum at which the time is served while it is not synchronised.
	LocalStratum int `toml:"local_stratum" off:"0"`
}

// NTS is the [nts] section. It is off until a certificate is given.
type NTS struct {
	Listen      string `toml:"listen" number:"%d"`
	Certificate string `toml:"certificate"`
	Key         string `toml:"key"`
	// CookieKeys is a file that several servers share; empty for one in the state folder.
	CookieKeys string `toml:"cookie_keys"`
	// NTPServer and NTPPort are where clients are told to ask for the time; empty and 0 for where it is served.
	NTPServer string `toml:"ntp_server"`
	NTPPort   int    `toml:"ntp_port"`
}

// Network is an address, a prefix such as "192.0.2.0/24", NetworkLocal or NetworkAll.
type Network string

// NetworkLocal is the loopback, private and link-local ranges, and the directly attached networks.
const (
	NetworkLocal Network = "local"
	NetworkAll   Network = "all"
)

// Prefix returns the addresses of a Network that is not one of the names.
func (n Network) Prefix() (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(string(n))
	if addr, addrErr := netip.ParseAddr(string(n)); addrErr == nil && addr.Zone() == "" {
		prefix, err = netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("%q is not an address, a prefix such as \"192.0.2.0/24\", %q or %q", n, NetworkLocal, NetworkAll)
	}
	const mappedBits = 96
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return prefix.Masked(), nil
}

const maxNTPAddresses = 16

func defaultNTP() NTP {
	return NTP{Listen: []string{":123"}, Allow: []Network{NetworkLocal}, Deny: []Network{}, RateLimit: 64}
}

func defaultNTS() NTS { return NTS{Listen: ":4460"} }

func (n *NTP) check(p *problems) {
	if len(n.Listen) > maxNTPAddresses {
		p.addf("ntp.listen", "lists %d addresses; the limit is %d", len(n.Listen), maxNTPAddresses)
	}
	for i := range min(len(n.Listen), maxNTPAddresses) {
		listenAddressWithPort(p, "ntp.listen", &n.Listen[i], ntpPort)
		if address := n.Listen[i]; slices.Contains(n.Listen[:i], address) && !strings.HasSuffix(address, ":0") {
			p.addf("ntp.listen", "lists %q twice", address)
		}
	}
	networks(p, "ntp.allow", n.Allow)
	networks(p, "ntp.deny", n.Deny)
	if n.RateLimit != 0 {
		within(p, "ntp.rate_limit", n.RateLimit, 0.001, 1e6)
	}
	if n.LocalStratum != 0 {
		within(p, "ntp.local_stratum", n.LocalStratum, 2, 15)
	}
}

func (n *NTS) check(p *problems) {
	switch {
	case n.Certificate != "" && n.Key == "":
		p.addf("nts.certificate", "needs nts.key too")
	case n.Certificate == "" && n.Key != "":
		p.addf("nts.key", "needs nts.certificate too")
	}
	if n.Listen != "" || n.Certificate != "" {
		listenAddressWithPort(p, "nts.listen", &n.Listen, ntsKEPort)
	}
	addr, err := netip.ParseAddr(n.NTPServer)
	if isAddress := err == nil && addr.Zone() == "" && !addr.IsUnspecified(); n.NTPServer != "" && !isAddress && !isHostName(n.NTPServer) {
		p.addf("nts.ntp_server", "%q is neither a host's name nor its address, without a port or a zone", n.NTPServer)
	}
	within(p, "nts.ntp_port", n.NTPPort, 0, 65535)
}

func networks(p *problems, key string, list []Network) {
	for i, network := range list {
		if name := network.name(); name != "" {
			list[i] = name
		} else if prefix, isShort := spelledOut(string(network)); isShort {
			list[i] = Network(prefix.String())
		} else if _, err := network.Prefix(); err != nil {
			p.addf(key, "%v", err)
		}
	}
}

// name returns NetworkLocal or NetworkAll if n is a word for one, and else nothing.
func (n Network) name() Network {
	switch word := Network(strings.ToLower(string(n))); {
	case word == NetworkLocal:
		return NetworkLocal
	case word == NetworkAll, word == "any", n == "*":
		return NetworkAll
	}
	return ""
}
