package config

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

func (c Config) adviseOnAccess(a *advice) {
	n := c.NTP
	if len(n.Listen) == 0 {
		return
	}
	denied := coverer(n.Deny)
	served := slices.DeleteFunc(slices.Clone(n.Allow), denied)
	const denyWins = "Take the wider entry out of ntp.deny: it wins over ntp.allow, and whoever is not allowed is refused anyway."
	switch i := slices.IndexFunc(n.Allow, denied); {
	case len(n.Allow) == 0:
		a.add("ntp.allow", "it is empty, so nobody is served", `Set it to ["local"]; or, to serve nobody, set ntp.listen = [].`)
	case len(served) == 0:
		a.add("ntp.deny", "it covers all of ntp.allow, so nobody is served", denyWins)
	case i >= 0:
		a.add("ntp.deny", fmt.Sprintf("it covers %q of ntp.allow, which is therefore not served", n.Allow[i]), denyWins)
	case denied("0.0.0.0/0") && slices.ContainsFunc(served, func(n Network) bool { return n.name() != "" }):
		a.add("ntp.deny", "it covers every IPv4 address, so no IPv4 client is served", denyWins)
	}
	a.onLoneAddress("ntp.allow", n.Allow)
	a.onLoneAddress("ntp.deny", n.Deny)
	if slices.Contains(n.Allow, "0.0.0.0") || slices.Contains(n.Allow, "::") {
		a.add("ntp.allow", `"0.0.0.0" and "::" are single addresses, which no client has`, `For everyone, write "all".`)
	}
	if i := slices.IndexFunc(served, Network.isElsewhere); i >= 0 && !slices.ContainsFunc(n.Listen, reachesNetwork) {
		a.add("ntp.listen", fmt.Sprintf("it is loopback alone, so %q of ntp.allow cannot reach it", served[i]), `Set it to [":123"].`)
	}
	if n.RateLimit != 0 && n.RateLimit < 1.0/64 {
		a.add("ntp.rate_limit", "it is in requests a second, and so refuses a client that asks every 64 s, as most do", "Set it to 1 or more.")
	}
	if slices.ContainsFunc(served, Network.isEveryone) {
		c.adviseOnPublicService(a)
	}
}

// onLoneAddress finds a network's address that lacks its width.
func (a *advice) onLoneAddress(key string, list []Network) {
	if i := slices.IndexFunc(list, func(n Network) bool { return strings.HasSuffix(string(n), ".0") && n != "0.0.0.0" }); i >= 0 {
		a.add(key, fmt.Sprintf("%q is one address, not a network", list[i]), fmt.Sprintf(`Add the width: write "%s/24" for 256 addresses, or "%[1]s/32" for that one.`, list[i]))
	}
}

func (c Config) adviseOnPublicService(a *advice) {
	const orNarrow = ", or name your own networks in ntp.allow."
	if c.Leap.Smear {
		a.add("leap.smear", "a smear is served to everyone; a client that also asks other servers finds them half a second apart at a leap", "Set leap.smear = false"+orNarrow)
	}
	if c.NTP.RateLimit == 0 {
		a.add("ntp.rate_limit", "everyone is served without a limit, so forged requests can flood a third party", "Take ntp.rate_limit out"+orNarrow)
	}
	if c.NTP.LocalStratum != 0 {
		a.add("ntp.local_stratum", "everyone is served a time that may be far out, while it is not synchronised", "Take ntp.local_stratum out"+orNarrow)
	}
}

// prefixes returns nothing for NetworkLocal, whose addresses depend on the machine.
func (n Network) prefixes() []netip.Prefix {
	if n == NetworkAll {
		return []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}
	}
	if prefix, err := n.Prefix(); err == nil {
		return []netip.Prefix{prefix}
	}
	return nil
}

// coverer returns a test of whether list takes in the whole of a network.
func coverer(list []Network) func(Network) bool {
	listed := map[netip.Prefix]bool{}
	for _, network := range list {
		for _, prefix := range network.prefixes() {
			listed[prefix] = true
		}
	}
	open := func(prefix netip.Prefix) bool {
		for bits := range prefix.Bits() + 1 {
			if listed[netip.PrefixFrom(prefix.Addr(), bits).Masked()] {
				return false
			}
		}
		return true
	}
	coversLocal := slices.Contains(list, NetworkLocal)
	return func(n Network) bool {
		if n == NetworkLocal {
			return coversLocal || !slices.ContainsFunc(NetworkAll.prefixes(), open)
		}
		prefix, _ := n.Prefix()
		first := prefix.Addr()
		return coversLocal && (first.IsPrivate() || first.IsLoopback()) || !slices.ContainsFunc(n.prefixes(), open)
	}
}

func (n Network) isEveryone() bool {
	return slices.ContainsFunc(n.prefixes(), func(p netip.Prefix) bool { return p.Bits() == 0 })
}

// isElsewhere is true of addresses that were named one by one, and are not this machine's loopback.
func (n Network) isElsewhere() bool {
	return slices.ContainsFunc(n.prefixes(), func(p netip.Prefix) bool { return !p.Addr().IsUnspecified() && !p.Addr().IsLoopback() })
}

func reachesNetwork(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	addr, _ := netip.ParseAddr(host)
	return !addr.IsLoopback() && !strings.EqualFold(host, "localhost")
}
