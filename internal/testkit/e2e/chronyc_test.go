package e2e

import (
	"fmt"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/facebook/time/ntp/protocol"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

// chronyc is Debian's client, pointed at a daemon.
type chronyc struct {
	t      *testing.T
	server string
}

func runWithChronyc(t *testing.T, r *rig) (*server, chronyc) {
	testpeer.Need(t, testpeer.Chronyc)
	r.config.Chronyc.Listen = "127.0.0.1:0"
	s := r.run()
	return s, chronyc{t, s.await(`msg="answering chronyc" address=(\S+)\n`)}
}

// csvRow is one line of `chronyc -c`.
type csvRow []string

func (r csvRow) number(column int) float64 {
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// near is false for a column that holds no number.
func (r csvRow) near(column int, want, within float64) bool {
	return math.Abs(r.number(column)-want) <= within
}

func (c chronyc) rows(args ...string) (rows []csvRow) {
	c.t.Helper()
	output, err := testpeer.RunChronyc(c.t, c.server, append([]string{"-c"}, args...)...)
	if err != nil {
		c.t.Fatalf("chronyc %v: %v\n%s", args, err, output)
	}
	for line := range strings.Lines(output) {
		rows = append(rows, strings.Split(strings.TrimSpace(line), ","))
	}
	return rows
}

// awaitSources returns the first listing in which a row starts as each of the patterns does.
func (c chronyc) awaitSources(starts ...string) (rows []csvRow) {
	c.t.Helper()
	reached := false
	defer func() {
		if !reached {
			c.t.Logf("last sources: %v", rows)
		}
	}()
	eventually(c.t, fmt.Sprint("the sources ", starts), func() bool {
		rows = c.rows("sources")
		reached = slices.EqualFunc(rows, starts, func(row csvRow, start string) bool { return strings.HasPrefix(strings.Join(row, ","), start) })
		if !reached {
			time.Sleep(300 * time.Millisecond)
		}
		return reached
	})
	return rows
}

// startVaguePeer serves the system clock with a dispersion of 125 ms, so that it agrees with a receiver that is a little ahead.
func startVaguePeer(t *testing.T) net.PacketConn {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	go func() {
		for {
			query, from, err := protocol.ReadNTPPacket(conn.(*net.UDPConn))
			if err != nil {
				return
			}
			const version4Server = 4<<3 | 4
			seconds, fraction := protocol.Time(time.Now())
			reply, _ := (&protocol.Packet{
				Settings: version4Server, Stratum: 1, Precision: -20, RootDispersion: 1 << 13, OrigTimeSec: query.TxTimeSec, OrigTimeFrac: query.TxTimeFrac,
				RxTimeSec: seconds, RxTimeFrac: fraction, TxTimeSec: seconds, TxTimeFrac: fraction,
			}).Bytes()
			_, _ = conn.WriteTo(reply, from)
		}
	}()
	return conn
}

func TestChronycSeesTheReceiverAndAPeer(t *testing.T) {
	t.Parallel()
	peer := startVaguePeer(t)
	r := newRig(t)
	r.config.Peers.Servers, r.config.Peers.Poll = []string{peer.LocalAddr().String()}, config.Duration(time.Second)
	r.config.Receiver.Model, r.config.Receiver.Baud = config.ModelUblox, 115200
	// The machine itself may ask, though this list leaves it out.
	r.config.NTP.Allow = []config.Network{"192.0.2.0/24"}
	s, c := runWithChronyc(t, r)

	if got := strings.Join(c.rows("tracking")[0], ","); !strings.HasPrefix(got, "00000000,,0,0.000000000,") || !strings.HasSuffix(got, ",1.000000000,1.000000000,0.0,Not synchronised") {
		t.Errorf("before the lock: %s", got)
	}
	if output, err := testpeer.RunChronyc(t, c.server, "waitsync", "1"); err == nil {
		t.Errorf("waitsync did not wait: %s", output)
	}
	c.awaitSources("#,?,PPS,0,0,0,4294967295,", "^,?,127.0.0.1,1,0,")

	const ppm = 20
	truth := simulator.NewTruth(30*time.Millisecond, ppm)
	device := r.simulate(simulator.Options{Spec: simulator.Spec{Model: config.ModelUblox, Binary: true, Baud: 115200}, Truth: truth})
	if output, err := testpeer.RunChronyc(t, c.server, "waitsync", "180", "0", "0", "0.5"); err != nil {
		t.Fatalf("waitsync: %v\n%s", err, output)
	}
	c.awaitSources("#,*,PPS,0,0,377,", "^,-,127.0.0.1,1,0,377,")

	before := trueOffset(truth).Seconds()
	tracking, sources, statistics, exchange := c.rows("tracking")[0], c.rows("sources"), c.rows("sourcestats"), c.rows("ntpdata")[0]
	slow := trueOffset(truth).Seconds()
	// The truth drifts against the system clock, also during the few seconds since a sample.
	bound := tracking.number(10)/2 + tracking.number(11) + math.Abs(slow-before) + 1e-6
	const drift = 500e-6
	t.Logf("the system clock is %.6f s slow\n%v\n%v\n%v", slow, tracking, sources, statistics)
	if !slices.Equal(tracking[:3], csvRow{"50505300", "PPS", "1"}) || tracking[13] != "Normal" || !tracking.near(3, float64(truth.Now())/1e9, 10) ||
		!tracking.near(4, slow, bound) || !tracking.near(5, 0, 100e-6) || !tracking.near(7, -ppm, 3) || !tracking.near(12, 1, 0.1) || bound > 0.01 {
		t.Errorf("tracking: %v", tracking)
	}
	if pulse := sources[0]; !pulse.near(6, 0, 10) || !pulse.near(7, 0, 100e-6) || !pulse.near(9, 0, 0.01) || pulse.number(9) == 0 {
		t.Errorf("the receiver: %v", pulse)
	}
	if pulse := statistics[0]; pulse[0] != "PPS" || pulse.number(1) < 8 || pulse.number(3) < 7 || !pulse.near(4, 0, 3) || pulse.number(7) == 0 {
		t.Errorf("the receiver's statistics: %v", pulse)
	}
	// A loaded machine lengthens the round trip, which is all that the error has beyond the peer's dispersion.
	path := sources[1].number(9) - 0.125 + bound + drift
	if source := sources[1]; !source.near(7, slow, path) || !source.near(8, slow, path) || source.number(9) < 0.125 {
		t.Errorf("the peer: %v", source)
	}
	if exchange[2] != fmt.Sprint(peer.LocalAddr().(*net.UDPAddr).Port) || !exchange.near(18, -slow, exchange.number(19)+bound+drift) {
		t.Errorf("ntpdata: %v", exchange)
	}

	if got := c.rows("activity")[0]; !slices.Equal(got, csvRow{"1", "0", "0", "0", "0"}) {
		t.Errorf("activity: %v", got)
	}
	device.Close()
	peer.Close()
	c.awaitSources("#,?,PPS,0,0,0,", "^,?,127.0.0.1,1,0,0,")
	if got := c.rows("tracking")[0]; s.status().State == discipline.Holdover && (got[1] != "PPS" || got.number(11) <= tracking.number(11)) {
		t.Errorf("in holdover: %v", got)
	}
}

func TestChronycSeesAFollowedPeerAndTheClients(t *testing.T) {
	t.Parallel()
	peer := testpeer.StartTimeServer(t)
	r := newRig(t)
	r.config.Receiver.Device, r.config.PPS.Source = config.DeviceNone, config.SourceNone
	r.config.Peers.Servers, r.config.Peers.NTSRoots = []string{"nts://" + peer.KeyExchange.String()}, peer.Certificate
	r.config.Peers.Follow = true
	s, c := runWithChronyc(t, r)
	s.awaitState(discipline.Locked)
	c.awaitSources("^,*,127.0.0.1,1,6,")
	if got := c.rows("tracking")[0]; !slices.Equal(got[:3], csvRow{"7F000001", "127.0.0.1", "2"}) || got.number(10) <= 0 || !got.near(4, 0, got.number(11)) {
		t.Errorf("tracking: %v", got)
	}
	if got := c.rows("authdata")[0]; !slices.Equal(got[1:5], csvRow{"NTS", "0", "15", "256"}) || got.number(8) < 7 {
		t.Errorf("authdata: %v", got)
	}
	for range 3 {
		s.query()
	}
	if got := c.rows("serverstats")[0]; got[0] != "3" || got[1] != "0" || got.number(2) < 5 {
		t.Errorf("serverstats: %v", got)
	}
	if got := c.rows("clients"); len(got) != 1 || !slices.Equal(got[0][:3], csvRow{"127.0.0.1", "3", "0"}) {
		t.Errorf("clients: %v", got)
	}
}

func TestChronycSeesAReceiverThatIsOutvoted(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Peers.Servers, r.config.Peers.Follow = []string{testpeer.StartTimeServer(t).NTP.String(), testpeer.StartTimeServer(t).NTP.String()}, true
	r.config.Peers.Poll = config.Duration(time.Second)
	r.config.Receiver.Model, r.config.Receiver.Baud = config.ModelUblox, 115200
	r.simulate(simulator.Options{Spec: simulator.Spec{Model: config.ModelUblox, Binary: true, Baud: 115200}, Truth: simulator.NewTruth(3*time.Second, 0)})
	_, c := runWithChronyc(t, r)
	var rows []csvRow
	eventually(t, "one peer followed, and the other combined with it", func() bool {
		rows = c.awaitSources("#,x,PPS,", "^,", "^,")
		return rows[1][1]+rows[2][1] == "*+" || rows[1][1]+rows[2][1] == "+*"
	})
	if !rows[0].near(7, -3, 0.1) {
		t.Errorf("the receiver is 3 s ahead of two peers: %v", rows)
	}
}

// What such a peer says may be years out, and would bend the line through its later samples.
func TestChronycHasNoSampleOfAnUnsynchronisedPeer(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Peers.Servers, r.config.Peers.Poll = []string{newRig(t).run().ntp}, config.Duration(time.Second)
	_, c := runWithChronyc(t, r)
	eventually(t, "the peer's state", func() bool { time.Sleep(300 * time.Millisecond); return c.rows("selectdata")[1][0] == "s" })
	if got := c.rows("sourcestats")[1]; got[1] != "0" {
		t.Errorf("sourcestats: %v", got)
	}
}

func TestChronycSeesMessagesAlone(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.PPS.Source = config.SourceNone
	r.config.Receiver.Model, r.config.Receiver.Baud = config.ModelUblox, 115200
	truth := simulator.NewTruth(-time.Hour, 0)
	r.simulate(simulator.Options{Spec: simulator.Spec{Model: config.ModelUblox, Binary: true, Baud: 115200}, Truth: truth, Pulse: func(simulator.Pulse) {}})
	_, c := runWithChronyc(t, r)
	rows := c.awaitSources("#,*,GPS,0,0,")
	if got := c.rows("tracking")[0]; got[1] != "GPS" || !got.near(4, trueOffset(truth).Seconds(), got.number(11)) || !rows[0].near(7, 0, rows[0].number(9)) {
		t.Errorf("tracking %v, sources %v", got, rows)
	}
}
