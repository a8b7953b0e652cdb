package doctor

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/facebook/time/leaphash"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/pps"
)

func TestNTPPortTaken(t *testing.T) {
	for _, loopback := range []string{"127.0.0.1", "::1"} {
		t.Run(loopback, func(t *testing.T) {
			b := newBench(t)
			conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(loopback)})
			if err != nil && loopback == "::1" {
				t.Skip(err)
			}
			b.must(err)
			defer conn.Close()
			_, port, _ := net.SplitHostPort(conn.LocalAddr().String())
			b.cfg.NTP.Listen = []string{":" + port}
			b.examine().want(listenCheck, Fail, "UDP port "+port+" is taken", "sudo")

			file, err := conn.File()
			b.must(err)
			defer file.Close()
			owner := b.start("ntpd", file)
			b.cfg.NTP.Listen = []string{conn.LocalAddr().String()}
			b.examine().want(listenCheck, Fail, owner, "disable --now ntpsec")

			b.cfg.NTP.Listen = []string{"127.0.0.9:" + port}
			b.examine().want(listenCheck, Pass, "free")
		})
	}
}

func TestKeyExchangePortTaken(t *testing.T) {
	b := newBench(t)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	b.must(err)
	defer listener.Close()
	file, err := listener.File()
	b.must(err)
	defer file.Close()
	b.cfg.NTS.Listen, b.cfg.NTS.Certificate = listener.Addr().String(), b.write("/cert.pem", "")
	owner := b.start("nginx", file)
	b.examine().want(listenCheck, Fail, owner, "nts.listen")
}

func TestPortsOfTheProgramsThatAreReplaced(t *testing.T) {
	b := newBench(t)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	b.must(err)
	defer listener.Close()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	b.must(err)
	defer conn.Close()
	tcp, err := listener.File()
	b.must(err)
	defer tcp.Close()
	udp, err := conn.File()
	b.must(err)
	defer udp.Close()
	b.cfg.GPSD.Listen, b.cfg.Chronyc.Listen = listener.Addr().String(), conn.LocalAddr().String()
	systemd, chronyd := b.start("systemd", tcp), b.start("chronyd -x", udp)
	b.examine().want(listenCheck, Fail, systemd, "gpsd.socket", "gpsd.listen").want(listenCheck, Fail, chronyd, "disable --now chrony", "chronyc.listen")
}

func TestAnotherTimeDaemon(t *testing.T) {
	for commandLine, unit := range map[string]string{"chronyd -F 1": "chrony", "ntpd -g": "ntpsec", "systemd-timesyncd": "systemd-timesyncd"} {
		b := newBench(t)
		b.examine().want(clockCheck, Pass)
		rival := b.start(commandLine)
		b.examine().want(clockCheck, Fail, rival, "disable --now "+unit)
		b.cfg.Clock.Mode = config.ModeInternal
		b.examine().want(clockCheck, Pass)
	}
}

func TestChronyThatLeavesTheClockAlone(t *testing.T) {
	b := newBench(t)
	b.start("chronyd -dx")
	b.examine().want(clockCheck, Pass)
}

func TestFeedWithoutAReader(t *testing.T) {
	b := newBench(t)
	b.cfg.Clock.Mode, b.cfg.Refclock.Sock = config.ModeInternal, b.path("/chrony.sock")
	b.examine().want(clockCheck, Warn, "no chronyd")
	reader := b.start("chronyd")
	b.examine().want(clockCheck, Pass, reader)
}

// leapList writes the built-in table as a file that expires at another time.
func leapList(expires time.Time) string {
	const ntpEra = 2208988800
	text, offset := fmt.Sprintf("#$\t3960835200\n#@\t%d\n2272060800\t10\n", expires.Unix()+ntpEra), 10
	for _, event := range leap.Builtin().Events {
		offset += event.Change
		text += fmt.Sprintf("%d\t%d\n", event.Midnight.Time().Unix()+ntpEra, offset)
	}
	return text + "#h\t" + leaphash.Compute(text) + "\n"
}

func TestLeapFile(t *testing.T) {
	b := newBench(t)
	later := leap.Builtin().Expires.Time().AddDate(0, 0, 1)
	b.cfg.Leap.File = b.write("/leap", leapList(b.Now.AddDate(0, 0, -1)))
	b.examine().want(leapCheck, Pass, "good until "+later.AddDate(0, 0, -1).Format(time.DateOnly))
	b.Now = later
	b.examine().want(leapCheck, Fail, "expired on 2026-02-28", "tzdata")
	b.write("/leap", leapList(later.AddDate(0, 6, 0)))
	b.examine().want(leapCheck, Pass)
	b.write("/leap", strings.Replace(leapList(later), "3960835200", "3960835201", 1))
	b.examine().want(leapCheck, Fail, "hash")
	b.write("/leap", "41317.0  1  1 1972  10\n")
	b.examine().want(leapCheck, Fail, "not a leap-seconds.list", "take leap.file out", "restart")
}

// asStranger judges permissions for a user who owns nothing and is in no group.
func (b *bench) asStranger() {
	b.Account = Account{Name: "clock", UID: strconv.Itoa(os.Geteuid() + 1), Service: true}
	b.must(os.Chmod(b.Root, 0o755))
	b.must(os.Chmod(filepath.Dir(b.Root), 0o755))
	if o, blocked := b.Account.blocked(b.Root, 0); blocked {
		b.Skipf("%s is closed to other users", o.path)
	}
}

func TestPermissionOfThePort(t *testing.T) {
	b := newBench(t)
	b.asStranger()
	b.attach(simulator.Options{})
	port := b.openPort()
	b.start("gpsd", port) // spares the listening
	b.must(port.Chmod(0o600))
	b.examine().want(permissionsCheck, Fail, "denied to the user clock", "mode 0600", "dialout")

	group := max(os.Getegid(), 1)
	b.must(port.Chown(-1, group))
	b.must(port.Chmod(0o660))
	b.examine().want(permissionsCheck, Fail, "sudo adduser clock")
	b.Account.Groups = []string{strconv.Itoa(group)}
	b.examine().want(permissionsCheck, Pass)
}

func TestPermissionOfFiles(t *testing.T) {
	b := newBench(t)
	b.asStranger()
	b.findings = []pps.Finding{{Source: config.SourceKernel, Device: b.write("/dev/pps0", "")}}
	b.cfg.NTS.Key = b.place("/live/key.pem")
	b.link("/live/key.pem", b.write("/archive/key.pem", ""))
	b.examine().want(permissionsCheck, Pass)

	b.must(os.Mkdir(b.cfg.StateDir, 0o755))
	b.must(os.Chmod(b.path("/dev/pps0"), 0o600))
	b.must(os.Chmod(b.path("/archive"), 0o700))
	b.examine().want(permissionsCheck, Fail, "pps0").want(permissionsCheck, Fail, "/state", "only in /var/lib/gnsstime").want(permissionsCheck, Fail, "key.pem", "/archive is")

	b.Account.Service = false
	b.examine().want(permissionsCheck, Fail, "/state", "chown")
	b.cfg.StateDir = b.path("/state/not/made/yet")
	b.examine().want(permissionsCheck, Fail, "/state/not/made/yet", "sudo install -d -o clock")
}

func TestCapabilities(t *testing.T) {
	b := newBench(t)
	b.must(os.Remove(b.path("/proc/net")))
	b.cfg.NTP.Listen = []string{"127.0.0.1:123"}
	b.write("/proc/sys/net/ipv4/ip_unprivileged_port_start", "1024\n")
	b.write("/proc/self/status", "CapPrm:\t000001ffffffffff\nCapEff:\t0000000000000000\n")
	b.examine().want(permissionsCheck, Fail, "CAP_SYS_TIME").want(permissionsCheck, Fail, "127.0.0.1:123", "CAP_NET_BIND_SERVICE")
	b.write("/proc/self/status", "CapEff:\t0000000002000400\n")
	b.examine().want(permissionsCheck, Pass)
}
