package guest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

// segment is a rig with a network card, and the machines that share its wire.
type segment struct {
	*rig
	card     *board.Card
	observer observer
	// own is the station from which the test itself sends.
	own    *board.Station
	askers [2]asker
	beats  int
	// steps counts the test's own steps of the card's clock.
	steps int
	// accuracy is the coarsest that the locked server may announce.
	accuracy time.Duration
	// steersKernel says that the system clock is the daemon's, and so must keep its bound.
	steersKernel bool
	// ptp4l and chronyd are nil until they are started.
	ptp4l, chronyd *client
	kernel         spread
}

// startSegment wires the pulse to the given pin of a new card.
func startSegment(t *testing.T, kind board.CardKind, pin int, s scene) *segment {
	card, err := board.PlugCard(kind, pin)
	must(t, err)
	g := &segment{card: card, steersKernel: s.mode != config.ModeInternal}
	t.Cleanup(func() {
		counts, err := card.Counts()
		if err != nil || counts.Steered != g.steps || counts.TapOverruns > 0 {
			t.Errorf("want the card's clock steered by the test alone, and each frame observed; have %+v, %v", counts, err)
		}
		must(t, card.Unplug())
	})
	if card.Device() != "" {
		must(t, os.Chown(card.Device(), nobody, nobody))
	}
	s.card = card
	g.own, err = card.AddStation()
	must(t, err)
	for i := range g.askers {
		g.askers[i] = asker{conn: dial(t, g.own, board.ServerAddress, ntpPort), interleaves: i == 1}
	}
	g.rig = start(t, s)
	g.observer = observer{truth: g.truth, ptp: newPTPExchanges(), ntp: newNTPExchanges()}
	return g
}

func dial(t *testing.T, from *board.Station, address string, port int) (conn *net.UDPConn) {
	must(t, from.Do(func() (err error) {
		conn, err = net.DialUDP("udp", nil, &net.UDPAddr{IP: net.ParseIP(address), Port: port})
		return err
	}))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// asker sends NTP requests whose answers are left to the observer.
type asker struct {
	conn        *net.UDPConn
	interleaves bool
}

func (a asker) ask() {
	request, answer := make([]byte, ntpHeader+fineSize), make([]byte, ntpHeader)
	request[0] = 4<<3 | 3
	raw, _ := a.conn.SyscallConn()
	_ = raw.Control(func(fd uintptr) {
		for {
			if n, _ := syscall.Read(int(fd), answer); n < ntpHeader {
				return
			} else if a.interleaves {
				copy(request[ntpOrigin:ntpReceive], answer[ntpReceive:])
				wire.PutUint64(request[ntpReceive:], rand.Uint64())
			}
		}
	})
	wire.PutUint64(request[ntpTransmit:], rand.Uint64())
	wire.PutUint64(request[ntpHeader:], fineType<<48|fineSize<<32|fineMagic)
	_, _ = a.conn.Write(request)
}

// beat is short of half a second, so that the looks fall on each part of the second in turn.
const beat = 470 * time.Millisecond

// step waits for a beat, and fails the test if a promise was broken in it.
func (g *segment) step() {
	g.Helper()
	g.beats++
	g.askers[g.beats%len(g.askers)].ask()
	time.Sleep(beat)
	g.observe()
	clocks, err := g.card.Clocks()
	must(g.T, err)
	if c := g.ptp4l; c != nil {
		c.errors = append(c.errors, time.Duration(int64(clocks.Cards[c.station.Number])-g.observer.tai(clocks.At)))
	}
	if c := g.chronyd; c != nil {
		c.errors = append(c.errors, clocks.System.Sub(g.truth.At(clocks.At)))
	}
	if g.steersKernel {
		g.avoidTheSecond()
		if s := g.lookAtKernel(); s.kernelSynced {
			g.kernel = append(g.kernel, s.kernelError)
		}
	}
}

func (g *segment) observe() {
	g.Helper()
	must(g.T, g.card.Frames(g.observer.observe))
	if broken := g.observer.broken; len(broken) > 0 {
		g.Fatalf("%s\n%+v", strings.Join(broken[:min(len(broken), 5)], "\n"), g.status())
	}
}

// forget starts the figures afresh.
func (g *segment) forget() {
	g.Helper()
	g.observe()
	g.observer.seen, g.kernel = seen{}, nil
	for _, c := range []*client{g.ptp4l, g.chronyd} {
		if c != nil {
			c.errors = nil
		}
	}
}

// during returns what the server sends in the coming span.
func (g *segment) during(span time.Duration) seen {
	g.Helper()
	g.forget()
	for end := hostclock.Now().Add(span); hostclock.Now() < end; {
		g.step()
	}
	return g.observer.seen
}

// await returns all that the server sent until the condition held for it.
func (g *segment) await(what string, limit time.Duration, holds func(seen) bool) seen {
	g.Helper()
	g.forget()
	began := hostclock.Now()
	for !holds(g.observer.seen) {
		if hostclock.Now().Sub(began) > limit {
			g.Fatalf("not within %v: %s\n%v\n%+v", limit, what, g.observer.seen, g.status())
		}
		g.step()
	}
	g.Logf("after %v: %s", hostclock.Now().Sub(began).Round(time.Second), what)
	return g.observer.seen
}

// awaitClass waits for an Announce of the class with no worse an accuracy.
func (g *segment) awaitClass(class byte, accuracy, limit time.Duration) {
	g.Helper()
	g.await(fmt.Sprintf("class %d within %v", class, accuracy), limit, func(s seen) bool {
		n := len(s.announces)
		return n > 0 && s.announces[n-1].class == class && s.announces[n-1].accuracy <= accuracy
	})
}

func (g *segment) setFaults(f board.CardFaults) { must(g.T, g.card.SetFaults(f)) }

// stepCard does what ts2phc would.
func (g *segment) stepCard(by time.Duration) {
	clock, err := os.OpenFile(g.card.Device(), os.O_RDWR, 0)
	must(g.T, err)
	defer clock.Close()
	g.steps++
	_, err = unix.ClockAdjtime(unix.FdToClockID(int(clock.Fd())), &unix.Timex{Modes: unix.ADJ_SETOFFSET, Time: unix.NsecToTimeval(int64(by))})
	must(g.T, err)
}

func (g *segment) counts() board.CardCounts {
	counts, err := g.card.Counts()
	must(g.T, err)
	return counts
}
