package access

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestPolicy(t *testing.T) {
	type list = []config.Network
	attached := []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("2001:db8:1::/64")}
	for _, test := range []struct {
		allow, deny     list
		served, refused string
	}{
		{
			config.Default().NTP.Allow, nil,
			"127.0.0.1 ::1 10.1.2.3 172.31.255.255 192.168.0.1 169.254.1.1 fe80::1 fd00::1 198.51.100.7 2001:db8:1::7",
			"0.0.0.0 :: 172.32.0.0 100.64.0.1 198.51.101.7 203.0.113.1 2001:db8:2::7",
		},
		{list{"all"}, list{"192.0.2.0/24", "2001:db8::1"}, "203.0.113.1 2001:db8::2", "192.0.2.9 2001:db8::1"},
		{list{"local", "10.0.0.1"}, list{"10.0.0.0/8"}, "127.0.0.1", "10.0.0.1"},
		{list{"::ffff:192.0.2.77/120"}, nil, "192.0.2.1", "127.0.0.1"},
		{nil, nil, "", "127.0.0.1 ::1"},
	} {
		policy, err := New(test.allow, test.deny, attached)
		if err != nil {
			t.Fatal(err)
		}
		for want, addresses := range map[bool]string{true: test.served, false: test.refused} {
			for address := range strings.FieldsSeq(addresses) {
				if policy.Serves(netip.MustParseAddr(address)) != want {
					t.Errorf("allow %v, deny %v: serving %s should be %v", test.allow, test.deny, address, want)
				}
			}
		}
	}
}

func TestSetAgreesWithAPlainSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	address := func(last int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(last)}) }
	for size := range 200 {
		prefixes := make([]netip.Prefix, size%12)
		for i := range prefixes {
			prefixes[i] = netip.PrefixFrom(address(random.IntN(256)), 26+random.IntN(7)).Masked()
		}
		s, _ := newSet([]config.Network{config.NetworkLocal}, prefixes)
		for last := range 256 {
			if s.contains(address(last)) != slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(address(last)) }) {
				t.Fatalf("%v in %v", address(last), prefixes)
			}
		}
	}
}

func TestAttachedIncludesLoopback(t *testing.T) {
	if attached, err := Attached(); err != nil || !slices.Contains(attached, netip.MustParsePrefix("127.0.0.0/8")) {
		t.Errorf("%v, %v", attached, err)
	}
}

// route is the kernel's line for 2001:db8:1::/64 with no gateway, but for its interface.
const route = "20010db8000100000000000000000000 40 00000000000000000000000000000000 00 00000000000000000000000000000000 00000400 00000001 00000000 00000001 "

// Loopback stands for a tunnel: neither can broadcast.
func TestOnlyARouteOnALANIsOnLink(t *testing.T) {
	links := lans()
	links["eth9"] = true
	if got := onLink(strings.NewReader(route+"lo\n"+route+"eth9\n"), links); len(got) != 1 || got[0].String() != "2001:db8:1::/64" {
		t.Errorf("%v", got)
	}
	if got := onLink(strings.NewReader(strings.Repeat(route+"eth9\n", maxRoutes+1)), links); len(got) != maxRoutes {
		t.Errorf("%d routes were read", len(got))
	}
}

func FuzzOnLink(f *testing.F) {
	f.Add(route + "eth0\n")
	f.Fuzz(func(t *testing.T, table string) {
		for _, network := range onLink(strings.NewReader(table), map[string]bool{"eth0": true}) {
			if !network.Addr().Is6() || network.Bits() < widestLAN {
				t.Errorf("%v is taken for a LAN", network)
			}
		}
	})
}
