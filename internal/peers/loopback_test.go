package peers

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve"
)

// follow polls a server of the system clock on real sockets, and checks count samples.
func follow(t *testing.T, server, roots string, count int) (last discipline.PeerSample) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c := New(Options{
		Peers: config.Peers{Servers: []string{server}, Poll: config.Duration(5 * ms), NTSRoots: roots},
		Floor: timebase.FromTime(floor), Clock: func() (timebase.UnixNano, bool) { return 0, false },
		Deliver: func(at timebase.Instant, round []discipline.PeerSample) {
			last = round[0]
			now := hostclock.ReadAll()
			age := now.At.Sub(at)
			if off := last.UTC.Add(age).Sub(now.System); off.Abs() > last.Error+now.Width+time.Duration(oscillatorError.Over(age)) {
				t.Errorf("%+v is off by %v", last, off)
			}
			if count--; count == 0 {
				cancel()
			}
		},
	})
	c.lookup = func(context.Context, string, string) ([]netip.Addr, error) {
		return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
	}
	if c.Run(ctx); count > 0 {
		t.Fatalf("%d samples are missing: %+v", count, c.Status())
	}
	return last
}

func TestChrony(t *testing.T) {
	chrony := testpeer.StartTimeServer(t)
	_, port, _ := net.SplitHostPort(chrony.KeyExchange.String())
	for server, authenticated := range map[string]bool{
		chrony.NTP.String(): false, "nts://localhost:" + port: true, "nts://" + chrony.KeyExchange.String(): true,
	} {
		got := follow(t, server, chrony.Certificate, 3*wantedCookies)
		if got.Authenticated != authenticated || got.Stratum != 1 || got.Unsynchronised || got.Address != chrony.NTP.String() || got.ReferenceID != 0x7f000001 {
			t.Errorf("%s: %+v", server, got)
		}
	}
}

// firstMember returns a member that is ready to query.
func firstMember(t *testing.T, server, roots string) *member {
	t.Helper()
	m := New(Options{
		Peers: config.Peers{Servers: []string{server}, NTSRoots: roots},
		Clock: func() (timebase.UnixNano, bool) { return timebase.FromTime(time.Now()), true },
	}).members[0]
	if err := m.associate(t.Context()); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestChronyHonoursPlaceholders(t *testing.T) {
	chrony := testpeer.StartTimeServer(t)
	m := firstMember(t, "nts://"+chrony.KeyExchange.String(), chrony.Certificate)
	m.session.cookies = m.session.cookies[:1]
	if _, err := m.query(t.Context()); err != nil || len(m.session.cookies) != wantedCookies {
		t.Fatalf("%d cookies, %v", len(m.session.cookies), err)
	}
}

func listen(t *testing.T) *net.UDPConn {
	conn := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestSourcePortsChange(t *testing.T) {
	const queries = 10
	conn, ports := listen(t), make(chan uint16, queries)
	go func() {
		for request := make([]byte, headerSize); ; {
			_, from, err := conn.ReadFromUDPAddrPort(request)
			if err != nil {
				return
			}
			select {
			case ports <- from.Port():
			default:
			}
			now := time.Now()
			_, _ = conn.WriteToUDPAddrPort(answer(request, now, now), from)
		}
	}()
	follow(t, conn.LocalAddr().String(), "", queries)
	seen := map[uint16]bool{}
	for range queries {
		seen[<-ports] = true
	}
	if len(seen) < queries/2 {
		t.Errorf("ports %v", seen)
	}
}

func TestArrivalIsTheKernelsStamp(t *testing.T) {
	conn := listen(t)
	read := stampedReader(conn, hostclock.Now)
	// The kernel begins to stamp a moment after it is first asked to.
	for range 200 {
		before := hostclock.Now()
		must(conn.WriteTo([]byte("x"), conn.LocalAddr()))
		time.Sleep(5 * ms)
		reading := hostclock.Now()
		_, arrived, err := read(make([]byte, 1))
		if err != nil || arrived.at < before.Add(-ms) {
			t.Fatalf("arrived.at %v after it was sent: %v", arrived.at.Sub(before), err)
		}
		if arrived.at < reading {
			return
		}
	}
	t.Error("each datagram arrived.at only as it was read")
}

func TestOwnServerBeforeItIsSynchronised(t *testing.T) {
	dir, now := t.TempDir(), hostclock.Read()
	certificate, key, err := testpeer.WriteCertificate(dir, time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	var clock atomic.Pointer[discipline.Snapshot]
	clock.Store(&discipline.Snapshot{State: discipline.Acquiring, Origin: now.At, Time: now.System})
	server := must(ntpserve.Listen(ntpserve.Options{
		NTP:      config.NTP{Listen: []string{"127.0.0.1:0"}, Allow: []config.Network{config.NetworkLocal}},
		NTS:      config.NTS{Listen: "127.0.0.1:0", Certificate: certificate, Key: key},
		StateDir: dir, Clock: &clock, Log: slog.New(slog.DiscardHandler),
	}))
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(t.Context()) })
	t.Cleanup(serving.Wait)
	m := firstMember(t, "nts://"+server.Status().NTSListen, certificate)
	got, err := m.query(t.Context())
	if err != nil || !got.Unsynchronised || !got.Authenticated || got.UTC.Sub(clock.Load().At(got.at).UTC).Abs() > got.Error {
		t.Errorf("%+v, %v", got.PeerSample, err)
	}
}
