package ptp

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const patience = 30 * time.Second

// isolated runs the test again in a network namespace of its own, and reports whether this is that run.
func isolated(t *testing.T) bool {
	const marker = "GNSSTIME_PTP_ISOLATED"
	if os.Getenv(marker) == strconv.Itoa(os.Getppid()) {
		return true
	}
	t.Parallel()
	if _, err := exec.LookPath("ip"); err != nil {
		t.Skip(err)
	}
	again := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	again.Env = append(os.Environ(), marker+"="+strconv.Itoa(os.Getpid()))
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}, GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := again.CombinedOutput()
	var failed *exec.ExitError
	if errors.As(err, &failed) {
		t.Errorf("%s", output)
	} else if err != nil || strings.Contains(string(output), "--- SKIP") {
		t.Skipf("no network of its own: %v %s", err, output)
	}
	return false
}

// lan is a server on gm0, 10.9.0.1, and a client's sockets at the far end of a veth, in another namespace.
type lan struct {
	*Server
	t              *testing.T
	clock          discipline.Snapshot
	far            chan func()
	event, general *net.UDPConn
}

func newLAN(t *testing.T, edit func(*config.PTP)) *lan {
	cfg := config.Default().PTP
	cfg.Interface, cfg.AnnounceInterval, cfg.SyncInterval = "gm0", config.Duration(time.Second/8), config.Duration(time.Second/16)
	edit(&cfg)
	l := &lan{t: t, far: make(chan func())}
	now := hostclock.Now()
	l.clock = discipline.Snapshot{State: discipline.Locked, Origin: now, Time: noon, Bound: time.Microsecond, TAIOffset: 37, Expires: now.Add(time.Hour)}
	var clock atomic.Pointer[discipline.Snapshot]
	clock.Store(&l.clock)
	policy, _ := access.New([]config.Network{config.NetworkLocal}, nil, nil)
	l.Server = New(Options{PTP: cfg, Clock: &clock, Policy: func() *access.Policy { return policy }, Log: slog.New(slog.DiscardHandler)})
	go func() {
		runtime.LockOSThread() // the thread ends with this goroutine
		for do := range l.far {
			do()
		}
	}()
	return l
}

func (l *lan) start() {
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { l.Run(ctx); close(done) }()
	l.t.Cleanup(func() { stop(); <-done })
}

func (l *lan) afar(do func() error) {
	l.t.Helper()
	result := make(chan error)
	l.far <- func() { result <- do() }
	l.must(<-result)
}

func (l *lan) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func ip(commands ...string) error {
	batch := exec.Command("ip", "-batch", "-")
	batch.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if output, err := batch.CombinedOutput(); err != nil {
		return errors.New(string(output))
	}
	return nil
}

func (l *lan) makeLink() {
	var thread int
	l.afar(func() error { thread = unix.Gettid(); return unix.Unshare(unix.CLONE_NEWNET) })
	if err := ip("link add gm0 address 02:00:00:00:00:01 type veth peer name far0 netns " + strconv.Itoa(thread)); err != nil {
		l.t.Skip(err)
	}
	l.must(ip("address add 10.9.0.1/16 dev gm0", "address add 10.9.0.5/16 dev gm0"))
}

func (l *lan) plugIn() {
	l.afar(func() error {
		if err := ip("address add 10.9.0.2/16 dev far0", "link set far0 up"); err != nil {
			return err
		}
		far, err := net.InterfaceByName("far0")
		if err == nil {
			l.event, err = net.ListenMulticastUDP("udp4", far, &net.UDPAddr{IP: net.IPv4(224, 0, 1, 129), Port: 319})
		}
		if err == nil {
			l.general, err = net.ListenMulticastUDP("udp4", far, &net.UDPAddr{IP: net.IPv4(224, 0, 1, 129), Port: 320})
		}
		return err
	})
}

func (l *lan) connect() {
	l.makeLink()
	l.must(ip("link set gm0 up"))
	l.plugIn()
}

func (l *lan) await(state State, reason string) {
	l.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		if s := l.Status(); s.State == state && strings.Contains(s.Reason, reason) {
			break
		} else if time.Now().After(deadline) {
			l.t.Fatalf("waiting for %s, %q: %+v", state, reason, s)
		}
	}
	if w := l.Warnings(); state == Unavailable && (len(w) != 1 || w[0].Code != health.PTPUnavailable) {
		l.t.Errorf("%s, with the warnings %v", reason, w)
	}
}

func (l *lan) next(conn *net.UDPConn, kind byte) (wire, string) {
	l.t.Helper()
	l.must(conn.SetReadDeadline(time.Now().Add(patience)))
	for {
		w := make(wire, 100)
		n, sender, err := conn.ReadFromUDPAddrPort(w)
		if l.must(err); w.kind() == kind {
			return w[:n], sender.String()
		}
	}
}

func (l *lan) send(conn *net.UDPConn, w wire, to string) {
	l.t.Helper()
	_, err := conn.WriteToUDPAddrPort(w, netip.MustParseAddrPort(to))
	l.must(err)
}

func (l *lan) expectBetween(w wire, from, to timebase.Instant) {
	l.t.Helper()
	at := l.clock.Origin.Add(time.Duration(w.tai() - 37e9 - int64(noon)))
	if slack := 100 * time.Microsecond; at < from.Add(-slack) || at > to.Add(slack) {
		l.t.Errorf("message %#x has a time %v into a span of %v", w.kind(), at.Sub(from), to.Sub(from))
	}
}

func TestServesOnRealSockets(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := newLAN(t, func(*config.PTP) {})
	l.connect()
	began := hostclock.Now()
	l.start()
	announce, announcer := l.next(l.general, kindAnnounce)
	sync, syncer := l.next(l.event, kindSync)
	synced := hostclock.Now()
	followUp, _ := l.next(l.general, kindFollowUp)
	if announcer != "10.9.0.1:320" || syncer != "10.9.0.1:319" || announce.accuracy() != 250*time.Microsecond || followUp.sequence() != sync.sequence() {
		t.Errorf("%x from %s, %x from %s, then %x", announce, announcer, sync, syncer, followUp)
	}
	l.expectBetween(followUp, began.Add(time.Second/2), synced)

	for to, answerer := range map[string]string{"224.0.1.129:319": "10.9.0.1:320", "10.9.0.5:319": "10.9.0.5:320"} {
		asked := hostclock.Now()
		l.send(l.event, delayReq(7), to)
		answer, sender := l.next(l.general, kindDelayResp)
		l.expectBetween(answer, asked, hostclock.Now())
		if unicast := answer.flags() == 0x400; sender != answerer || unicast != (to[0] == '1') {
			t.Errorf("a request to %s gets %x from %s", to, answer, sender)
		}
	}
	if s := l.Status(); s.Stamps != Software || s.Identity != "020000.fffe.000001" || s.Class != 6 || s.Clients != 1 || s.Dropped[DropOwn] != 0 || len(l.Warnings()) != 0 {
		t.Errorf("%+v, %v", s, l.Warnings())
	}

	for i := uint16(0); l.Status().State != Passive && i < 1000; i++ {
		l.send(l.general, announceOf(9, i, 1).with(33, 0xfd), "224.0.1.129:320")
		time.Sleep(20 * time.Millisecond)
	}
	if s := l.Status(); s.State != Passive || !strings.Contains(s.Reason, "10.9.0.2") {
		t.Errorf("beside a better master: %+v", s)
	}
	l.await(Master, "kernel's stamps")
}

func TestWaitsForTheInterfaceAndThePorts(t *testing.T) {
	if !isolated(t) {
		return
	}
	// ptp4l binds with SO_REUSEADDR.
	rival := func() (int, error) {
		fd, _ := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		return fd, errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.Bind(fd, &unix.SockaddrInet4{Port: 320}))
	}
	l := newLAN(t, func(*config.PTP) {})
	held, err := rival()
	l.must(err)
	l.start()
	l.await(Unavailable, "gm0: there is no such network interface")
	l.makeLink()
	l.await(Unavailable, "gm0 is down")
	l.must(ip("link set gm0 up"))
	l.await(Unavailable, "gm0 has no carrier")
	l.plugIn()
	l.await(Unavailable, "such as ptp4l")
	unix.Close(held)
	l.next(l.general, kindFollowUp)
	if _, err := rival(); !errors.Is(err, unix.EADDRINUSE) {
		t.Errorf("a later rival gets %v", err)
	}
	l.afar(func() error { return ip("link set far0 down", "link set far0 up") })
	l.await(Unavailable, "carrier")
	l.await(Master, "")
}

func TestNamesWhatTheCardCanDo(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := newLAN(t, func(c *config.PTP) { c.Stamps = config.PTPStampsHardware })
	l.connect()
	l.start()
	l.await(Unavailable, "gm0 (veth) has no clock of its own")
}

func TestFullBuffersCostNoFollowUp(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := newLAN(t, func(*config.PTP) {})
	l.connect()
	near, err := net.InterfaceByName("gm0")
	l.must(err)
	s, err := openSockets("gm0", near.Index)
	l.must(err)
	defer s.close()
	l.must(s.askForStamps(false))
	// Requests that are never read fill one buffer, and answers to hosts that are not there another.
	for range 20000 {
		l.send(l.event, delayReq(1), "10.9.0.1:319")
	}
	for i := 0; i < 20000 && err == nil; i++ {
		err = s.send(delayReq(1), netip.Addr{}, netip.AddrFrom4([4]byte{10, 9, 1, byte(i % 16)}))
	}
	if !errors.Is(err, unix.EAGAIN) {
		t.Skipf("the send buffer did not fill: %v", err)
	}
	l.must(s.sendSync(header(kindSync, 44, 1, 1)))
	l.next(l.event, kindSync)
	if p, ok := s.receive(stampQueue); !ok || p.stamp.system == 0 {
		t.Error("the Sync's stamp is lost")
	}
	l.must(s.send(header(kindFollowUp, 44, 1, 1), netip.Addr{}, netip.Addr{}))
	l.next(l.general, kindFollowUp)
}

func TestAFloodGrowsNoMemory(t *testing.T) {
	if !isolated(t) {
		return
	}
	l := newLAN(t, func(*config.PTP) {})
	l.connect()
	l.start()
	l.await(Master, "")
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before, was := heap(), l.Status()
	for i := range uint64(15000) {
		l.send(l.event, header(kindDelayReq, 44, i, 1), "224.0.1.129:319")
		l.send(l.general, announceOf(i, 1, 200), "224.0.1.129:320")
	}
	s := l.Status()
	if grown := heap() - before; grown > 256<<10 || s.State != Master || s.MissingStamps != 0 || s.DelayResponses == was.DelayResponses {
		t.Errorf("the heap grew by %d bytes: %+v", grown, s)
	}
}
