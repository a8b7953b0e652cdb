package udp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/sockstamp"
)

func TestTimespecOfEitherWidth(t *testing.T) {
	const seconds, nanoseconds = 1<<31 + 5, 7 // in 2038
	order := binary.NativeEndian
	for _, body := range [][]byte{
		order.AppendUint64(order.AppendUint64(nil, seconds), nanoseconds),
		order.AppendUint32(order.AppendUint32(nil, seconds), nanoseconds),
	} {
		if got := sockstamp.Timespec(body); got != seconds*1e9+nanoseconds {
			t.Errorf("%d bytes: %d", len(body), got)
		}
	}
}

// The socket feeds itself, so it is never empty. Progress is counted in
// datagrams, which the load on the machine cannot change.
func TestAFloodLetsOtherGoroutinesRunOnOneCore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	sockets, err := Bind(netip.MustParseAddrPort("127.0.0.1:0"), 1)
	if err != nil {
		t.Fatal(err)
	}
	s := sockets[0]
	defer s.Close()
	pulses, wire, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer pulses.Close()
	defer wire.Close()
	for range 2 * batchSize {
		if err := unix.Sendto(s.fd, []byte{0}, 0, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: int(s.Addr().Port())}); err != nil {
			t.Fatal(err)
		}
	}

	var handled, pulsedAt atomic.Int64
	done := make(chan error)
	go func() {
		done <- s.Run(func(batch []Datagram) {
			for i := range batch {
				s.Queue(&batch[i], batch[i].Data, false)
				s.Send()
			}
			if now := handled.Add(int64(len(batch))); now > 0 && pulsedAt.CompareAndSwap(0, now) {
				_, _ = wire.Write([]byte{1})
			}
		})
	}()
	_ = pulses.SetDeadline(time.Now().Add(time.Minute))
	var waits []int64
	for range 21 {
		if _, err := pulses.Read(make([]byte, 1)); err != nil {
			t.Fatal(err)
		}
		waits = append(waits, handled.Load()-pulsedAt.Swap(0))
	}
	s.Stop()
	slices.Sort(waits)
	if err := <-done; err != nil || waits[len(waits)/2] > 2*turn {
		t.Errorf("pulses waited for %v datagrams; error: %v", waits, err)
	}
}

func TestAClientStaysOnOneSocketAndClientsSpread(t *testing.T) {
	const clients, ports = 32, 4
	sockets, err := Bind(netip.MustParseAddrPort("127.0.0.1:0"), 3)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range sockets {
		defer s.Close()
	}
	if len(sockets) == 1 {
		t.Skip("this kernel cannot steer a group of sockets")
	}
	for i := range clients * ports {
		conn, err := net.DialUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 1, byte(i/ports))}, net.UDPAddrFromAddrPort(sockets[0].Addr()))
		if err != nil {
			t.Fatal(err)
		}
		_, _ = conn.Write([]byte{0})
		_ = conn.Close()
	}
	home, used := map[netip.Addr]*Socket{}, map[*Socket]bool{}
	for received, deadline := 0, time.Now().Add(time.Minute); received < clients*ports && time.Now().Before(deadline); {
		for _, s := range sockets {
			for _, d := range s.receive() {
				if was := home[d.From.Addr()]; was != nil && was != s {
					t.Fatalf("%v came to two sockets", d.From.Addr())
				}
				home[d.From.Addr()], used[s] = s, true
				received++
			}
		}
	}
	if len(home) != clients || len(used) != len(sockets) {
		t.Errorf("%d clients on %d sockets", len(home), len(used))
	}
}

func TestAPreparedReplyLeavesWholeWithItsLastBytes(t *testing.T) {
	sockets, err := Bind(netip.MustParseAddrPort("127.0.0.1:0"), 1)
	if err != nil {
		t.Fatal(err)
	}
	s := sockets[0]
	defer s.Close()
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(s.Addr()))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	_, _ = conn.Write([]byte{0})
	var batch []Datagram
	for len(batch) == 0 {
		batch = s.receive()
	}
	// The second is a kernel that has kept nothing.
	for i, prepare := range []func(){s.Prepare, func() { s.out.prepared = true }, s.Prepare} {
		reply, got := []byte("early"), make([]byte, 16)
		s.Queue(&batch[0], reply, false)
		if prepare(); s.out.prepared != (i < 2) {
			t.Errorf("reply %d: prepared is %v", i, s.out.prepared)
		}
		copy(reply, "later")
		refused := s.Send()
		if n, err := conn.Read(got); refused[0] || string(got[:n]) != "later" {
			t.Fatalf("reply %d: %q, %v", i, got[:n], err)
		}
	}
}
