package guest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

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
