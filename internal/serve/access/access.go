// Package access decides which addresses are served.
package access

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gnsstime/gnsstime/config"
)

var (
	everyone = []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("::/0")}
	unrouted = []netip.Prefix{
		netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128"),
		netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("172.16.0.0/12"),
		netip.MustParsePrefix("192.168.0.0/16"), netip.MustParsePrefix("fc00::/7"),
		netip.MustParsePrefix("169.254.0.0/16"), netip.MustParsePrefix("fe80::/10"),
	}
)

// Policy is immutable.
type Policy struct{ allow, deny, local set }

// New makes the policy for a host with the given directly attached networks.
func New(allow, deny []config.Network, attached []netip.Prefix) (*Policy, error) {
	allowed, err := newSet(allow, attached)
	if err != nil {
		return nil, fmt.Errorf("ntp.allow: %w", err)
	}
	denied, err := newSet(deny, attached)
	if err != nil {
		return nil, fmt.Errorf("ntp.deny: %w", err)
	}
	local, err := newSet([]config.Network{config.NetworkLocal}, attached)
	return &Policy{allowed, denied, local}, err
}

// Serves reports whether addr, which has no zone and is not IPv4-mapped, is allowed and not denied.
func (p *Policy) Serves(addr netip.Addr) bool {
	return p.allow.contains(addr) && !p.deny.contains(addr)
}

// Local reports whether addr is in the networks that config.NetworkLocal stands for, served or not.
func (p *Policy) Local(addr netip.Addr) bool { return p.local.contains(addr) }

// set is prefixes in order, none inside another.
type set []netip.Prefix

func newSet(networks []config.Network, attached []netip.Prefix) (set, error) {
	var all []netip.Prefix
	for _, network := range networks {
		switch network {
		case config.NetworkAll:
			all = append(all, everyone...)
		case config.NetworkLocal:
			all = append(append(all, unrouted...), attached...)
		default:
			prefix, err := network.Prefix()
			if err != nil {
				return nil, err
			}
			all = append(all, prefix)
		}
	}
	slices.SortFunc(all, netip.Prefix.Compare)
	var s set
	for _, prefix := range all {
		if len(s) == 0 || !s[len(s)-1].Overlaps(prefix) {
			s = append(s, prefix)
		}
	}
	return s, nil
}

func (s set) contains(addr netip.Addr) bool {
	// Narrow down to the last prefix that starts at or before addr.
	for len(s) > 1 {
		if half := len(s) / 2; addr.Less(s[half].Addr()) {
			s = s[:half]
		} else {
			s = s[half:]
		}
	}
	return len(s) == 1 && s[0].Contains(addr)
}

// MayMonitor is Serves for gpsd's clients and chronyc: a list of the networks that are served does not lock this machine out.
func (p *Policy) MayMonitor(addr netip.Addr) bool {
	return addr == netip.AddrFrom4([4]byte{127, 0, 0, 1}) || addr == netip.IPv6Loopback() || p.Serves(addr)
}
