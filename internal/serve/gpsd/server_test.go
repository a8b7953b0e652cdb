package gpsd

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/access"
)

// patience bounds every wait. It is no measure of speed.
const patience = time.Minute

type rig struct {
	*Server
	t      *testing.T
	policy atomic.Pointer[access.Policy]
}

func (r *rig) configuration(address string) Options {
	clock := new(atomic.Pointer[discipline.Snapshot])
	clock.Store(&discipline.Snapshot{})
	return Options{
		Listen: address, ShowPosition: config.ShowLocal, Policy: r.policy.Load, Clock: clock, Log: slog.New(slog.DiscardHandler),
		Device: func() Device { return Device{Path: "/dev/ttyS0", Connected: true} },
	}
}

func (r *rig) deny(networks ...config.Network) {
	policy, err := access.New([]config.Network{config.NetworkLocal}, networks, nil)
	if err != nil {
		r.t.Fatal(err)
	}
	r.policy.Store(policy)
}

func serve(t *testing.T) *rig {
	t.Parallel()
	r := &rig{t: t}
	r.deny()
	var err error
	if r.Server, err = Listen(r.configuration("127.0.0.1:0")); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { defer close(done); r.Serve(ctx) }()
	t.Cleanup(func() { stop(); <-done })
	return r
}

type peer struct {
	net.Conn
	t     *testing.T
	lines *bufio.Reader
}

// dial connects from 127.0.0.host.
func (r *rig) dial(host byte) *peer {
	r.t.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}).Dial("tcp", r.Status().Listen[0])
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return &peer{conn, r.t, bufio.NewReader(conn)}
}

// ask sends a request, and returns the first line that holds want.
func (p *peer) ask(request, want string) string {
	p.t.Helper()
	if request != "" {
		_, _ = io.WriteString(p, request)
	}
	for {
		line, err := p.lines.ReadString('\n')
		if err != nil {
			p.t.Fatalf("waiting for %q after %.80q: %v", want, request, err)
		}
		if strings.Contains(line, want) {
			return line
		}
	}
}

func (r *rig) await(what string, holds func(Status) bool) {
	r.t.Helper()
	for end := time.Now().Add(patience); !holds(r.Status()); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			r.t.Fatalf("gave up waiting for %s: %+v", what, r.Status())
		}
	}
}

const fixSentence = "GPRMC,120000,A,1030.0,N,02000.0,E,0,,040327,,,A"

func TestWatchAndPoll(t *testing.T) {
	r := serve(t)
	watching, polling := r.dial(1), r.dial(1)
	watching.ask(`?WATCH={"enable":true,"json":true}`, `"WATCH"`)
	polling.ask(`?WATCH={"enable":true}`+"\n", `"WATCH"`)
	r.Serial(hostclock.Now(), sentences(fixSentence))
	watching.ask("", `"lat":10.500000000,"lon":20.000000000`)
	// Without json it is sent nothing that it did not ask for.
	if poll := objects(t, polling.ask("?POLL;", ""), "POLL"); len(poll) != 1 || poll[0].Active != 1 || poll[0].TPV[0].Mode == 0 {
		t.Errorf("got %+v", poll)
	}
	if s := r.Status(); s.Clients != 2 || s.Watchers != 1 || s.Connections != 2 {
		t.Errorf("%+v", s)
	}
}

func TestAClientThatHasStoppedWritingGetsEveryAnswer(t *testing.T) {
	p := serve(t).dial(1)
	_, _ = io.WriteString(p, strings.Repeat("?POLL;", 50))
	_ = p.Conn.(*net.TCPConn).CloseWrite()
	if text, err := io.ReadAll(p); err != nil || len(objects(t, string(text), "POLL")) != 50 || len(objects(t, string(text), "VERSION")) != 1 {
		t.Errorf("%s: %v", text, err)
	}
}

func TestAClientThatStopsReadingIsDroppedAndDelaysNobody(t *testing.T) {
	r := serve(t)
	stalled, reading := r.dial(1), r.dial(1)
	stalled.ask(`?WATCH={"raw":2}`, `"WATCH"`)
	reading.ask(`?WATCH={"raw":2}`, `"WATCH"`)
	batch := bytes.Repeat(sentences("PTEST,"+strings.Repeat("x", 500)), 32)
	for sent := 0; r.Status().Dropped["slow"] == 0; sent += len(batch) {
		if sent > 32<<20 {
			t.Fatal("the client that does not read is still served")
		}
		r.Serial(hostclock.Now(), batch)
		got := make([]byte, len(batch))
		if _, err := io.ReadFull(reading.lines, got); err != nil || !bytes.Equal(got, batch) {
			t.Fatalf("after %d bytes: %v", sent, err)
		}
	}
	reading.ask("?VERSION;", "VERSION")
	if s := r.Status(); s.Clients != 1 || s.LostInputs != 0 {
		t.Errorf("%+v", s)
	}
}

func TestInputsNeverBlock(t *testing.T) {
	s := &Server{inputs: make(chan input, maxInputs)}
	for range maxInputs {
		s.Serial(0, []byte{0})
		s.Pulse(Pulse{})
	}
	if lost := s.Status().LostInputs; lost != maxInputs {
		t.Errorf("lost %d", lost)
	}
}

func TestIdleClientsLockNobodyOut(t *testing.T) {
	r := serve(t)
	watching := r.dial(1)
	watching.ask(`?WATCH={"nmea":true}`, `"WATCH"`)
	for range 2 * maxPerAddress {
		r.dial(1).ask("", "VERSION")
	}
	if s := r.Status(); s.Clients != maxPerAddress {
		t.Errorf("from one address: %+v", s)
	}
	for i := range maxClients {
		r.dial(byte(2+i%8)).ask("", "VERSION")
	}
	r.dial(1).ask("?POLL;", "POLL")
	r.Serial(hostclock.Now(), sentences(fixSentence))
	watching.ask("", fixSentence)
	if s := r.Status(); s.Clients != maxClients || s.Dropped["evicted"] != s.Connections-maxClients {
		t.Errorf("%+v", s)
	}
}

func TestWhoGoesWhenAllAreWatching(t *testing.T) {
	watcher := func(host byte, local bool, age int) *client {
		c := &client{address: netip.AddrFrom4([4]byte{192, 0, 2, host}), local: local, connected: time.Unix(int64(-age), 0)}
		c.watch.Store(&watch{Enable: true, JSON: true})
		return c
	}
	var open []*client
	for i := range maxClients {
		open = append(open, watcher(byte(max(i, 2)), true, i))
	}
	if victim, room := chooseVictim(open, watcher(200, true, 0)); victim != open[0] || !room {
		t.Errorf("a local client displaced %+v, not the newest from the busiest address", victim)
	}
	if victim, room := chooseVictim(open, watcher(200, false, 0)); victim != nil || room {
		t.Errorf("a remote client displaced the local %+v", victim)
	}
}

func TestALongRequestEndsItsConnection(t *testing.T) {
	r := serve(t)
	p := r.dial(1)
	p.ask(strings.Repeat("x", maxRequest-1)+"\n", "Unrecognized request")
	p.ask(strings.Repeat("x", maxRequest), "shorter than 1024 bytes")
	r.await("the drop", func(s Status) bool { return s.Dropped["too_long"] == 1 && s.Clients == 0 })
}

func TestTheAccessListsSayWhoMayConnect(t *testing.T) {
	r := serve(t)
	r.dial(2).ask(`?WATCH={"json":true}`, `"WATCH"`)
	r.deny("127.0.0.2")
	if text, err := io.ReadAll(r.dial(2)); err != nil || string(text) != `{"class":"ERROR","message":"ntp.allow and ntp.deny do not admit 127.0.0.2"}`+"\r\n" {
		t.Errorf("%s: %v", text, err)
	}
	r.dial(1).ask("?POLL;", "POLL")
	r.await("the earlier client's end", func(s Status) bool { return s.Dropped["denied"] == 2 && s.Clients == 1 })
}

func TestLocalhostIsBothAddresses(t *testing.T) {
	r := serve(t)
	other, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("no IPv6:", err)
	}
	defer other.Close()
	_, port, _ := net.SplitHostPort(r.Status().Listen[0])
	conn, err := net.DialTimeout("tcp", "[::1]:"+port, patience)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	(&peer{conn, t, bufio.NewReader(conn)}).ask("?POLL;", "POLL")

	_, held, _ := net.SplitHostPort(other.Addr().String())
	for _, port := range []string{port, held} {
		if _, err := Listen(r.configuration("127.0.0.1:" + port)); err == nil || !strings.Contains(err.Error(), "systemctl disable --now gpsd.socket") {
			t.Errorf("a port that is taken gave %v", err)
		}
	}
}
