package testpeer

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// Debian's gpsd and its clients. Gpscsv is written on the Python gps module.
const (
	Gpsd      Program = "usr/sbin/gpsd"
	Gpspipe   Program = "usr/bin/gpspipe"
	Gpxlogger Program = "usr/bin/gpxlogger"
	Cgps      Program = "usr/bin/cgps"
	Gpsmon    Program = "usr/bin/gpsmon"
	Gpsdecode Program = "usr/bin/gpsdecode"
	Gpscsv    Program = "usr/bin/gpscsv"
)

// PythonCommand prepares the system's Python to run script, which can import
// the unpacked modules. Need(tb, Gpscsv) gives a Peer that has the gps module.
func (p Peer) PythonCommand(ctx context.Context, script string, args ...string) *exec.Cmd {
	return p.confine(ctx, append([]string{systemPython, "-c", script}, args...))
}

// GpsdServer is a real gpsd on loopback.
type GpsdServer struct {
	Address netip.AddrPort
	// Log is the file that holds its output.
	Log string
	// Stop ends it before the test does.
	Stop func()

	peer Peer
	args []string
}

// StartGpsd returns once gpsd greets on a free port. The arguments are its
// options and devices, such as "-n", "-b" and a pty's path.
func StartGpsd(tb testing.TB, args ...string) *GpsdServer {
	tb.Helper()
	s := &GpsdServer{peer: Need(tb, Gpsd), args: args, Log: filepath.Join(tb.TempDir(), "gpsd.log")}
	if output, err := s.command("-V").CombinedOutput(); err != nil {
		unavailable(tb, fmt.Errorf("gpsd cannot run in namespaces of its own: %w: %s", err, output))
	}
	// Another program may take the port between its choice and gpsd's start.
	for range 3 {
		if s.Address = sparePort(tb); s.start(tb) {
			return s
		}
	}
	s.fail(tb)
	return nil
}

// Restart stops gpsd if it runs, and starts it again on the same port.
func (s *GpsdServer) Restart(tb testing.TB) {
	tb.Helper()
	s.Stop()
	if !s.start(tb) {
		s.fail(tb)
	}
}

// command gives gpsd its own System V segments and no D-Bus, so that it feeds no time server of
// this machine. In the user namespace it is not root, and so keeps the user who owns the test's ptys.
func (s *GpsdServer) command(args ...string) *exec.Cmd {
	cmd := s.peer.confine(context.Background(), append([]string{"unshare", "--user", "--ipc", s.peer.Path}, args...))
	cmd.Env = append(cmd.Env, "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+s.Log+".no-bus")
	return cmd
}

func (s *GpsdServer) start(tb testing.TB) bool {
	tb.Helper()
	log, err := os.OpenFile(s.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		tb.Fatal(err)
	}
	defer log.Close()
	// Without -G it listens on loopback alone.
	cmd := s.command(append([]string{"-N", "-S", fmt.Sprint(s.Address.Port())}, s.args...)...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	s.Stop = sync.OnceFunc(func() { _, _ = cmd.Cancel(), cmd.Wait() })
	tb.Cleanup(s.Stop)
	for end := time.Now().Add(20 * time.Second); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		if s.greets() {
			return true
		}
	}
	s.Stop()
	return false
}

func (s *GpsdServer) greets() bool {
	conn, err := net.DialTimeout("tcp", s.Address.String(), time.Second)
	if err != nil {
		return false
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
	line, _ := bufio.NewReader(conn).ReadString('\n')
	return strings.Contains(line, `"class":"VERSION"`)
}

func (s *GpsdServer) fail(tb testing.TB) {
	tb.Helper()
	output, _ := os.ReadFile(s.Log)
	tb.Fatalf("gpsd does not serve:\n%s", output)
}
