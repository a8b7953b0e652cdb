package ntpserve

import (
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/beevik/ntp"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

func startOn(t *testing.T, edit func(*config.NTP), addresses ...string) running {
	options := testOptions(t)
	options.NTP.Listen = addresses
	if edit != nil {
		edit(&options.NTP)
	}
	return start(t, options)
}

// wantServed has a real client on the neighbour ask server.
func (n neighbour) wantServed(server string) {
	n.t.Helper()
	n.do(func() {
		eventually(n.t, "an answer from "+server, func() bool {
			response, err := ntp.QueryWithOptions(server, ntp.QueryOptions{Timeout: time.Second})
			return err == nil && response.Validate() == nil
		})
	})
}

func TestLocalIPv6ClientsAreLimitedByAddressAndOthersByNetwork(t *testing.T) {
	if !isolated(t) {
		return
	}
	lan := newNeighbour(t, "lan0", "address add 2001:db8:1::a/64 dev eth0 nodad", "address add 2001:db8:1::b/64 dev eth0 nodad",
		"address add 2001:db8:2::a/64 dev eth0 nodad", "address add 2001:db8:2::b/64 dev eth0 nodad")
	ip(t, "address add 2001:db8:1::1/64 dev lan0 nodad", "route add 2001:db8:2::/64 via 2001:db8:1::a")
	s := startOn(t, func(c *config.NTP) { c.Allow, c.RateLimit = []config.Network{config.NetworkAll}, 0.001 }, ":123")
	for network, want := range map[string]string{"2001:db8:1::": "PPS\x00", "2001:db8:2::": "RATE"} {
		busy := lan.dial(network+"a", "[2001:db8:1::1]:123")
		for range 16 {
			busy.ask(0, 0, 1)
		}
		if got := lan.dial(network+"b", "[2001:db8:1::1]:123").ask(0, 0, 1).code(); got != want {
			t.Errorf("beside a busy host in %s/64, a client got %q", network, got)
		}
	}
	var listed []string
	for _, c := range s.Clients() {
		listed = append(listed, c.Address)
	}
	if slices.Sort(listed); !slices.Equal(listed, []string{"2001:db8:1::a", "2001:db8:1::b", "2001:db8:2::/64"}) {
		t.Errorf("clients: %v", listed)
	}
}

func TestLocalTakesInTheLANOfADHCPv6AddressAndNoMore(t *testing.T) {
	if !isolated(t) {
		return
	}
	lan := newNeighbour(t, "lan0", "address add 2001:db8:1::a/64 dev eth0 nodad")
	ip(t, "address add 2001:db8:1::1/128 dev lan0 nodad", "route add 2001:db8:1::/64 dev lan0",
		"route add 2001:db8:2::/64 via 2001:db8:1::a", "route add 2000::/3 dev lan0", "route add default dev lan0",
		"route add unreachable 2001:db8:3::/64")
	s := startOn(t, nil, ":123")
	lan.wantServed("[2001:db8:1::1]:123")
	for _, stranger := range []string{"2001:db8:2::a", "2001:db8:3::a", "2001:db8:5::a"} {
		if s.Policy().Serves(netip.MustParseAddr(stranger)) {
			t.Errorf("%s is served", stranger)
		}
	}
}

func TestLinkLocalIPv4OnTwoInterfaces(t *testing.T) {
	if !isolated(t) {
		return
	}
	first := newNeighbour(t, "lan0", "address add 169.254.1.10/16 dev eth0")
	second := newNeighbour(t, "lan1", "address add 169.254.2.10/16 dev eth0", "route add 192.0.2.0/24 dev eth0")
	ip(t, "address add 169.254.1.1/16 dev lan0", "address add 169.254.2.1/16 dev lan1", "address add 192.0.2.1/24 dev lan1")
	startOn(t, nil, ":123", "169.254.1.1:124", "169.254.2.1:124", "192.0.2.1:124")
	for _, port := range []string{":123", ":124"} {
		first.wantServed("169.254.1.1" + port)
		second.wantServed("169.254.2.1" + port)
		second.wantServed("192.0.2.1" + port)
	}
}

func TestAnAddressIsServedOnceItExists(t *testing.T) {
	if !isolated(t) {
		return
	}
	lan := newNeighbour(t, "lan0", "address add 10.0.0.2/24 dev eth0", "address add fd00::2/64 dev eth0 nodad")
	options := ntsOptions(t)
	options.NTP.Listen, options.NTS.Listen = []string{"10.0.0.1:123", "[fd00::1]:123", "127.0.0.1:123"}, "10.0.0.1:4460"
	s := start(t, options)
	if warnings := s.Warnings(); len(warnings) != 3 || warnings[0].Code != health.AddressAbsent {
		t.Errorf("warnings: %v", warnings)
	}
	ip(t, "address add 10.0.0.1/24 dev lan0", "address add fd00::1/64 dev lan0 nodad")
	lan.wantServed("10.0.0.1:123")
	lan.wantServed("[fd00::1]:123")
	lan.do(func() {
		conn, err := net.DialTimeout("tcp", options.NTS.Listen, patience)
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.Close()
	})
	eventually(t, "the warnings to end", func() bool { return len(s.Warnings()) == 0 })
}

func TestAWildcardBesideAnAddressThatItCovers(t *testing.T) {
	if !isolated(t) {
		return
	}
	for _, addresses := range [][]string{
		{"0.0.0.0:123", "127.0.0.1:123", "[::1]:123"},
		{"127.0.0.1:123", "[::1]:123", "0.0.0.0:123", "[::]:123"},
		{":123", "[::]:123", "[::1]:123"},
	} {
		s := startOn(t, nil, addresses...)
		for _, server := range []string{"127.0.0.1:123", "127.0.0.2:123", "[::1]:123"} {
			dialFrom(t, "", netip.MustParseAddrPort(server)).ask(0, 0, 1)
		}
		s.stop()
	}
}

func TestKeyExchangeIsOnlyInAFamilyThatIsServed(t *testing.T) {
	if !isolated(t) {
		return
	}
	for _, test := range []struct {
		ntp    []string
		nts    string
		v4, v6 bool
	}{
		{[]string{"0.0.0.0:123"}, ":4460", true, false},
		{[]string{"0.0.0.0:123"}, "0.0.0.0:4460", true, false},
		{[]string{"[::]:123", "127.0.0.1:123"}, ":4460", false, true},
		{[]string{":123"}, ":4460", true, true},
	} {
		options := ntsOptions(t)
		options.NTP.Listen, options.NTS.Listen = test.ntp, test.nts
		s := start(t, options)
		for address, want := range map[string]bool{"127.0.0.1:4460": test.v4, "[::1]:4460": test.v6} {
			conn, err := net.Dial("tcp", address)
			if err == nil {
				_ = conn.Close()
			}
			if (err == nil) != want {
				t.Errorf("NTP on %v, NTS on %s: connecting to %s: %v", test.ntp, test.nts, address, err)
			}
		}
		s.stop()
	}
}
