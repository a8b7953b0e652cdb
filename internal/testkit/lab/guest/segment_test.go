package guest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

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
	t.Cleanup(func() {
		counts, err := card.Counts()
		if err != nil || counts.Steered > 0 || counts.TapOverruns > 0 {
			t.Errorf("want the card's clock never steered, and each frame observed; have %+v, %v", counts, err)
		}
		must(t, card.Unplug())
	})
	if card.Device() != "" {
		must(t, os.Chown(card.Device(), nobody, nobody))
	}
	s.card = card
	g := &segment{card: card, steersKernel: s.mode != config.ModeInternal}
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
func (g *segment) awaitClass(class byte, accuracy, limit time.Duration) seen {
	g.Helper()
	return g.await(fmt.Sprintf("class %d within %v", class, accuracy), limit, func(s seen) bool {
		n := len(s.announces)
		return n > 0 && s.announces[n-1].class == class && s.announces[n-1].accuracy <= accuracy
	})
}

func (g *segment) setFaults(f board.CardFaults) { must(g.T, g.card.SetFaults(f)) }

func (g *segment) counts() board.CardCounts {
	counts, err := g.card.Counts()
	must(g.T, err)
	return counts
}

// client is one of Debian's programs at a station of its own.
type client struct {
	station *board.Station
	// errors are those of the clock that it steers.
	errors spread
	stop   func()
}

func (g *segment) addStation() *board.Station {
	station, err := g.card.AddStation()
	must(g.T, err)
	return station
}

func (g *segment) startClient(station *board.Station, program, settings string, args ...string) *client {
	base := filepath.Join(g.dir, program+"-"+station.Interface)
	must(g.T, os.WriteFile(base+".conf", []byte(settings), 0o644))
	log, err := os.Create(base + ".log")
	must(g.T, err)
	cmd := exec.Command("/bin/"+program, append(args, "-f", base+".conf")...)
	cmd.Stdout, cmd.Stderr = log, log
	must(g.T, station.Do(cmd.Start))
	c := &client{station: station, stop: func() {
		if cmd.ProcessState == nil {
			_ = cmd.Process.Signal(syscall.SIGTERM)
			_ = cmd.Wait()
		}
	}}
	g.Cleanup(func() {
		c.stop()
		_ = log.Close()
		if text, _ := os.ReadFile(log.Name()); g.Failed() {
			g.Logf("the end of %s's log:\n%s", program, text[max(len(text)-1500, 0):])
		}
	})
	return c
}

// runPTP4L has linuxptp's defaults, but for the settings given and the version that a CM5 can stamp.
func (g *segment) runPTP4L(station *board.Station, settings string, args ...string) *client {
	program, err := os.ReadFile("/bin/ptp4l")
	must(g.T, err)
	if bytes.Contains(program, []byte("ptp_minor_version")) {
		settings += "\nptp_minor_version 0"
	}
	settings = fmt.Sprintf("[global]\nuds_address /run/ptp4l-%s\ntx_timestamp_timeout 100\n%s\n", station.Interface, settings)
	return g.startClient(station, "ptp4l", settings, append(args, "-m", "-q", "-i", station.Interface)...)
}

func (g *segment) startPTP4L() { g.ptp4l = g.runPTP4L(g.addStation(), "", "-s") }

// startChronyd gives it the guest's system clock.
func (g *segment) startChronyd() {
	must(g.T, os.MkdirAll("/etc", 0o755))
	must(g.T, os.WriteFile("/etc/passwd", []byte("root:x:0:0::/:/bin/sh\n"), 0o644))
	station := g.addStation()
	settings := fmt.Sprintf("server %s minpoll 0 maxpoll 0 xleave extfield F323\nhwtimestamp %s\nmakestep 0.001 3\ncmdport 0\nbindcmdaddress /\npidfile /run/chronyd.pid\n",
		board.ServerAddress, station.Interface)
	g.chronyd = g.startClient(station, "chronyd", settings, "-d", "-u", "root")
}
