package configimport

import (
	"net/netip"
	"slices"
)

// rule says whether a network is served. Of those that hold an address, the one of the highest
// rank decides, and among equals the last. One whose rank is negative has been withdrawn.
type rule struct {
	network netip.Prefix
	serves  bool
	rank    int
	from    line
}

// accessLists returns lists that serve exactly the addresses that the rules do, given that deny wins.
// They keep the networks as they were written wherever that can be done.
func accessLists(rules []rule) (allow, deny []netip.Prefix) {
	var standing []*rule
	for i := range rules {
		if rules[i].rank >= 0 {
			standing = append(standing, &rules[i])
		}
	}
	refused := slices.Concat(refusedIn(everyone[0], standing), refusedIn(everyone[1], standing))
	for _, r := range standing {
		whollyRefused := slices.ContainsFunc(refused, func(p netip.Prefix) bool { return holds(p, r.network) })
		if r.serves && !whollyRefused && decides(r.network, standing) == r {
			allow = append(allow, r.network)
		} else if !r.serves && whollyRefused && r.network.Bits() > 0 {
			deny = append(deny, r.network)
		}
	}
	allow = outermost(allow)
	for _, p := range refused {
		// The loader would read a mapped network as IPv4.
		if !p.Addr().Is4In6() && slices.ContainsFunc(allow, p.Overlaps) {
			deny = append(deny, p)
		}
	}
	return allow, outermost(deny)
}

func holds(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// decides returns the winner among the rules that hold the whole network; nil if none does.
func decides(network netip.Prefix, rules []*rule) (winner *rule) {
	for _, r := range rules {
		if holds(r.network, network) && (winner == nil || r.rank >= winner.rank) {
			winner = r
		}
	}
	return winner
}

// refusedIn covers the addresses of a network that are not served, with as few prefixes as can be.
func refusedIn(network netip.Prefix, rules []*rule) []netip.Prefix {
	relevant := slices.DeleteFunc(slices.Clone(rules), func(r *rule) bool { return !r.network.Overlaps(network) })
	if slices.ContainsFunc(relevant, func(r *rule) bool { return !holds(r.network, network) }) {
		lower, upper := halves(network)
		if parts := append(refusedIn(lower, relevant), refusedIn(upper, relevant)...); !slices.Equal(parts, []netip.Prefix{lower, upper}) {
			return parts
		}
	} else if winner := decides(network, relevant); winner != nil && winner.serves {
		return nil
	}
	return []netip.Prefix{network}
}

func halves(network netip.Prefix) (lower, upper netip.Prefix) {
	bit, bytes := network.Bits(), network.Addr().AsSlice()
	bytes[bit/8] |= 0x80 >> (bit % 8)
	addr, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(network.Addr(), bit+1), netip.PrefixFrom(addr, bit+1)
}

// outermost sorts networks, and leaves out those that lie in another.
func outermost(networks []netip.Prefix) (kept []netip.Prefix) {
	slices.SortFunc(networks, netip.Prefix.Compare)
	for _, network := range networks {
		if len(kept) == 0 || !kept[len(kept)-1].Overlaps(network) {
			kept = append(kept, network)
		}
	}
	return kept
}
