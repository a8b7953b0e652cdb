package chronyc

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/facebook/time/ntp/chrony"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
	"github.com/gnsstime/gnsstime/leap"
)

const us = time.Microsecond

var lan, ours = netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("192.0.2.1")

// exampleOptions give each figure its own value, so that none can stand in another's place.
func exampleOptions(tb testing.TB) Options {
	policy, err := access.New([]config.Network{"192.0.2.0/24"}, []config.Network{"192.0.2.66"}, nil)
	if err != nil {
		tb.Fatal(err)
	}
	statistics := Statistics{
		Samples: 12, Runs: 7, Age: 3 * time.Second, Interval: 2 * time.Second, Span: 40 * time.Second, Measured: 11 * us, Adjusted: -12 * us,
		Error: 130 * us, RMSOffset: 14 * us, Offset: 15 * us, OffsetError: 160 * us, Frequency: -17, Skew: 18, Deviation: 19 * us,
	}
	state := State{
		Tracking: Tracking{
			Synced: true, ReferenceID: 0x50505300, Stratum: 1, Leap: leap.Insert, Reference: someTime + 5, SystemOffset: 250 * us,
			Frequency: 12500, Skew: 30, RootDelay: 600 * us, Bound: 700 * us, Statistics: statistics,
		},
		Smear: &Smear{Offset: -250 * time.Millisecond, Rate: -11574, Left: time.Hour},
		Sources: []Source{
			{ReferenceID: 0x50505300, Selection: Selected, Poll: time.Second, Reach: 0o377, Statistics: statistics},
			{ReferenceID: 0x01020304, Selection: Falseticker, Poll: 64 * time.Second, Reach: 0o17, Statistics: statistics, Peer: &Peer{
				Name: "time.test", Address: netip.MustParseAddrPort("[2001:db8::5]:123"), Sent: 24, Received: 23, Valid: 22, Good: 21,
				Last: Reply{
					Local: netip.IPv6Loopback(), Version: 4, Stratum: 2, Precision: -20, RootDelay: 31 * us, RootDispersion: 32 * us,
					ReferenceID: 0xc0000209, Reference: someTime, Delay: 33 * us, Held: 34 * us, Dispersion: 35 * us, KernelStamped: true,
				},
				NTS: &NTS{Algorithm: 15, KeyBits: 256, Age: time.Minute, Attempts: 1, Cookies: 8, CookieLength: 100},
			}},
			{Selection: NoSamples, Poll: 64 * time.Second, Peer: &Peer{Name: "absent.test"}},
		},
	}
	return Options{
		Listen: "127.0.0.1:0", Policy: func() *access.Policy { return policy }, ShowClients: config.ShowLocal,
		State: func() State { return state },
		NTP: func() status.NTP {
			return status.NTP{Requests: 1<<32 + 900, NTS: 30, Keyed: 4, Interleaved: 50, KeyExchanges: 6, Dropped: map[string]uint64{"rate_limited": 70, "denied": 1}}
		},
		Clients: func() (list []status.Client) {
			for n := range 20 {
				list = append(list, status.Client{Address: fmt.Sprint("192.0.2.", 100+n), Requests: uint64(100 + n), Limited: 2, Idle: 9 * time.Second})
			}
			return append(list, status.Client{Address: "2001:db8:1::/64", Requests: 1})
		},
	}
}

func serving(t *testing.T, options Options) string {
	s, err := Listen(options)
	if err != nil {
		t.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- s.Serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return s.Address()
}

func packet(c command, size int) []byte {
	p := make([]byte, size)
	p[0], p[1], p[5] = version, typeRequest, byte(c)
	return p
}

func outcomeOf(answer []byte) outcome { return outcome(binary.BigEndian.Uint16(answer[8:])) }

func TestChronycShowsEachFigureInItsPlace(t *testing.T) {
	t.Parallel()
	server := serving(t, exampleOptions(t))
	for args, want := range map[string]string{
		"-c tracking":            "50505300,PPS,1,1800000000.000000005,-0.000250000,0.000011000,0.000014000,12.500,-0.017,0.030,0.000600000,0.000700000,2.0,Insert second\n",
		"tracking":               "0.000250000 seconds fast of NTP time",
		"-c sources":             "#,*,PPS,0,0,377,3,-0.000012000,0.000011000,0.000130000\n^,x,2001:db8::5,2,6,17,3,-0.000012000,0.000011000,0.000130000\n",
		"-N sources -v -a":       "^? absent.test                   0   6     0     -     +0ns[   +0ns] +/-    0ns\n",
		"-c sourcestats":         "PPS,12,7,40,-0.017,0.018,0.000015000,0.000019000\n2001:db8::5,12,",
		"-c smoothing":           "Yes,(leap second only),-0.250000000,-11.574000,0.000000,0.0,3600.0\n",
		"-c activity":            "1,0,0,0,1\n",
		"-c selectdata":          "x,2001:db8::5,Y,-,-,-,-,-,-,-,-,-,-,3,1.0,-0.000145000,0.000175000,Normal\n",
		"-c authdata":            "2001:db8::5,NTS,0,15,256,60,1,0,8,100\n",
		"-c ntpdata":             ",Normal,4,Server,2,6,64,-20,0.000000954,0.000031,0.000032,C0000209,,1800000000.000000000,-0.000011000,0.000033000,0.000035000,0.000034000,0.00,111,111,1111,No,Yes,Daemon,Kernel,24,23,22,21",
		"sourcename 2001:db8::5": "time.test\n",
		"-c serverstats":         ",0,0,6,0,34,50,0,0",
		"-c clients -p 119":      "192.0.2.119,119,2,127,127,9,0,0,127,4294967295\n",
		"-c clients":             "2001:db8:1::,1,0,",
		"waitsync 1 0.001 0.1":   "try: 1, refid: 50505300, correction: 0.000250000, skew: 0.030\n",
	} {
		if got, err := testpeer.RunChronyc(t, server, strings.Fields(args)...); err != nil || !strings.Contains(got, want) {
			t.Errorf("chronyc %s: %v\n%swant\n%s", args, err, got, want)
		}
	}
	for _, args := range []string{"makestep", "offline", "burst 1/2", "allow all", "delete 192.0.2.1", "add server 192.0.2.1", "local stratum 3", "shutdown", "clients -r", "settime 12:00"} {
		if got, err := testpeer.RunChronyc(t, server, strings.Fields(args)...); err == nil || !strings.Contains(got, "501 Not authorised") {
			t.Errorf("chronyc %s: %v\n%s", args, err, got)
		}
	}
}

func ask[Reply chrony.ResponsePacket](t *testing.T, server string, q chrony.RequestPacket) Reply {
	t.Helper()
	conn, err := net.Dial("udp", server)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	answer, err := (&chrony.Client{Connection: conn}).Communicate(q)
	typed, ok := answer.(Reply)
	if err != nil || !ok {
		t.Fatalf("%T brought %T: %v", q, answer, err)
	}
	return typed
}

// Telegraf and chrony_exporter are built on this client.
func TestTheExportersClient(t *testing.T) {
	t.Parallel()
	server := serving(t, exampleOptions(t))
	if r := ask[*chrony.ReplyTracking](t, server, chrony.NewTrackingPacket()); r.FreqPPM != 12.5 || r.RootDispersion < 700e-6 || r.RootDispersion > 701e-6 {
		t.Errorf("%+v", r)
	}
	for index, name := range map[int32]string{1: "time.test", 2: "absent.test"} {
		source := ask[*chrony.ReplySourceData](t, server, chrony.NewSourceDataPacket(index))
		if r := ask[*chrony.ReplyNTPSourceName](t, server, chrony.NewNTPSourceNamePacket(source.IPAddr)); r.Name != name {
			t.Errorf("source %d is %q", index, r.Name)
		}
		if r := ask[*chrony.ReplyNTPData](t, server, chrony.NewNTPDataPacket(source.IPAddr)); (r.TotalTXCount == 24) != (index == 1) {
			t.Errorf("%+v", r)
		}
	}
	want := chrony.ServerStats3{NTPHits: 900, NKEHits: 6, CMDHits: 8, NTPDrops: 70, NTPAuthHits: 34, NTPInterleavedHits: 50}
	if r := ask[*chrony.ReplyServerStats3](t, server, chrony.NewServerStatsPacket()); r.ServerStats3 != want {
		t.Errorf("%+v", r)
	}
	seen := map[string]bool{}
	for next, total := uint32(0), uint32(1); next < total; {
		page := ask[*chrony.ReplyClientAccessesByIndex](t, server, chrony.NewClientAccessesByIndexPacket(next, 8, 0))
		for _, client := range page.Clients {
			seen[client.IPAddr.String()] = true
		}
		next, total = page.NextIndex, page.NIndices
	}
	if len(seen) != 22 || !seen["127.0.0.1"] {
		t.Errorf("clients %v", seen)
	}
}

func TestEachVersionOfChronycGetsItsLayout(t *testing.T) {
	s := newServer(exampleOptions(t))
	for _, c := range []struct {
		version string
		command command
		size    int
		want    layout
	}{
		{"3.5", askServerStats, 48, 14}, {"4.0", askServerStats, 60, 22}, {"4.3", askServerStats, 72, 24}, {"4.6", askServerStats, 196, 25},
		{"4.3", askNTPData, 152, 16}, {"4.6", askNTPData, 172, 26},
	} {
		q := packet(c.command, c.size)
		_, _ = binary.Encode(q[requestHeaderSize:], binary.BigEndian, addressOf(netip.MustParseAddr("2001:db8::5")))
		if got := s.answer(q, lan, ours, 0); len(got) != c.size || layout(got[7]) != c.want {
			t.Errorf("chronyc %s, command %d: % x", c.version, c.command, got)
		}
	}
}

func TestWhoIsAnswered(t *testing.T) {
	options := exampleOptions(t)
	for from, want := range map[string]bool{"127.0.0.1": true, "::1": true, "192.0.2.7": true, "192.0.2.66": false, "198.51.100.1": false, "127.0.0.2": false} {
		if got := newServer(options).answer(packet(askTracking, 104), netip.MustParseAddr(from), ours, 0); (got != nil) != want {
			t.Errorf("%s got % x", from, got)
		}
	}
	for show, want := range map[config.Disclosure][3]outcome{
		config.ShowLocal: {success, success, unauthorised}, config.ShowAlways: {}, config.ShowNever: {unauthorised, unauthorised, unauthorised},
	} {
		options.ShowClients = show
		for i, from := range []netip.Addr{ipv4Loopback, ours, lan} {
			if got := outcomeOf(newServer(options).answer(packet(askClients, 520), from, ours, 0)); got != want[i] {
				t.Errorf("show_clients %s, from %s: %d", show, from, got)
			}
		}
	}
}

func TestAFloodIsLimitedAndSparesTheDaemon(t *testing.T) {
	options, copies := exampleOptions(t), 0
	options.State = func() State { copies++; return State{} }
	s, answers := newServer(options), 0
	for range 5000 {
		if s.answer(packet(askTracking, 104), lan, ours, second(1)) != nil {
			answers++
		}
	}
	if answers != 4*rateLimit || copies != 1 || s.dropped != uint64(5000-answers) {
		t.Errorf("%d answers from %d copies of the state, %d dropped", answers, copies, s.dropped)
	}
	if s.answer(packet(askTracking, 104), ours, ours, second(1)) == nil || s.answer(packet(askTracking, 104), lan, ours, second(2)) == nil || copies != 2 {
		t.Error("the flood outlasts itself, or silences another client")
	}
}

func TestRepliesComeFromTheAddressThatWasAsked(t *testing.T) {
	t.Parallel()
	for _, listen := range []string{":0", "0.0.0.0:0"} {
		options := exampleOptions(t)
		options.Listen = listen
		_, port, _ := net.SplitHostPort(serving(t, options))
		ask[*chrony.ReplyActivity](t, "127.0.0.9:"+port, chrony.NewActivityPacket())
	}
}

func TestLocalhostIsBothFamilies(t *testing.T) {
	t.Parallel()
	probe, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		t.Skip(err)
	}
	probe.Close()
	options := exampleOptions(t)
	options.Listen = "localhost:0"
	_, port, _ := net.SplitHostPort(serving(t, options))
	ask[*chrony.ReplyActivity](t, "127.0.0.1:"+port, chrony.NewActivityPacket())
	ask[*chrony.ReplyActivity](t, "[::1]:"+port, chrony.NewActivityPacket())
}

func TestATakenPortIsExplained(t *testing.T) {
	options := exampleOptions(t)
	options.Listen = serving(t, options)
	if _, err := Listen(options); err == nil || !strings.Contains(err.Error(), options.Listen+": address already in use (is chronyd") {
		t.Error(err)
	}
}

func TestFloats(t *testing.T) {
	value := func(f float) float64 { return math.Ldexp(float64(int32(f<<7)>>7), int(int32(f)>>25)-25) }
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 10000 {
		x := math.Ldexp(random.Float64()*2-1, random.IntN(70)-30)
		if i < 50 {
			x = 1 - math.Ldexp(1, -i) // rounding carries into the exponent
		}
		if near, up := value(floatOf(x, math.Round)), value(floatOf(x, math.Ceil)); math.Abs(near-x) > math.Abs(x)/(1<<23) || up < x || up-x > math.Abs(x)/(1<<22) {
			t.Fatalf("%g became %g, or at least %g", x, near, up)
		}
	}
	if huge := value(floatOf(-1e300, math.Round)); huge > -1e18 || floatOf(math.NaN(), math.Round) != 0 {
		t.Errorf("-1e300 became %g", huge)
	}
}

func FuzzAnswer(f *testing.F) {
	for c := range lastCommand + 2 {
		for _, size := range []int{20, 28, 60, 520} {
			f.Add(packet(c, size))
		}
	}
	options := exampleOptions(f)
	f.Fuzz(func(t *testing.T, q []byte) {
		answer := newServer(options).answer(q, ipv4Loopback, ipv4Loopback, 0)
		if len(answer) > len(q) {
			t.Fatalf("%d bytes brought %d", len(q), len(answer))
		}
		if answer != nil && string(answer[16:20]) != string(q[8:12]) {
			t.Fatalf("the sequence number is lost: % x", answer)
		}
		if _, isRequest := parseRequest(answer); isRequest {
			t.Fatal("two servers could keep each other busy")
		}
	})
}
