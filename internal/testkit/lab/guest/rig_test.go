package guest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// truthPPM makes the guest's oscillator 100 ppm fast.
const truthPPM = -100

// year is one that the built-in leap table and the date floor are both behind.
var year = max(leap.Builtin().Expires.Time().Year(), time.Now().Year()) + 1

// scene is what a test varies. The guest's clock always starts in 1970.
type scene struct {
	pin board.Pin
	// timed puts the pulse on board.TimedLine instead.
	timed bool
	// card gets the pulse, alone or beside one of those, and NTP is served on it too.
	card *board.Card
	// config is TOML with dotted keys, added to the rig's own.
	config string
	model  config.Model
	// start is true UTC at the start; zero for an ordinary day.
	start time.Time
	leap  leap.Event
	// realPort puts the module on board.Port rather than a pty.
	realPort bool
	// inverter is between the module and the pin.
	inverter bool
	// unprivileged withholds CAP_SYS_TIME.
	unprivileged bool
	// withoutNetAdmin withholds the CAP_NET_ADMIN that comes with a card.
	withoutNetAdmin bool
	// mode is config.ModeSystem if empty.
	mode config.ClockMode
	// record has the daemon write rig.recording.
	record bool
}

// wire returns what the module's pulse pin is connected to.
func (s scene) wire(t *testing.T) func(simulator.Pulse) {
	var inputs []func(simulator.Pulse)
	if s.card != nil {
		inputs = append(inputs, s.card.Pulse)
	}
	if s.timed {
		inputs = append(inputs, board.TimedPulse)
	} else if s.pin != (board.Pin{}) {
		inputs = append(inputs, drive(t, s.pin).Pulse)
	}
	return simulator.Input{Inverter: s.inverter}.Wire(func(p simulator.Pulse) {
		for _, input := range inputs {
			input(p)
		}
	})
}

// rig is the real binary, run as an ordinary user, with a simulated receiver.
type rig struct {
	*testing.T
	module *simulator.Device
	truth  simulator.Truth
	stop   func()
	pid    int
	// dir has the daemon's configuration and state.
	dir string
	// recording is empty unless the scene asks for one.
	recording string
	// setsUpCard grants CAP_NET_ADMIN.
	setsUpCard bool
}

func start(t *testing.T, s scene) *rig {
	runtime.GC()
	resetClock(t)
	dir, err := os.MkdirTemp("", "")
	must(t, err)
	must(t, os.Chown(dir, nobody, nobody))
	utc := cmp.Or(s.start, time.Date(year, 3, 14, 12, 0, 0, 0, time.UTC))
	r := &rig{T: t, dir: dir, truth: simulator.Truth{Origin: hostclock.Now(), Time: timebase.FromTime(utc), PPM: truthPPM, Leap: s.leap}}
	listen := "127.0.0.1:123"
	if s.card != nil {
		listen, r.setsUpCard = ":123", !s.withoutNetAdmin
	}
	if s.record {
		r.recording = filepath.Join(dir, "recording")
	}
	r.module, err = simulator.Start(simulator.Options{
		Spec: simulator.Spec{Model: cmp.Or(s.model, config.ModelUblox)}, Path: filepath.Join(dir, "port"),
		Truth: r.truth, Pulse: s.wire(t), PulseLead: board.PulseLead, Tick: board.Tick,
	})
	must(t, err)
	t.Cleanup(r.module.Close)
	port := r.module.Path()
	must(t, os.Chown(port, nobody, nobody))
	if s.realPort {
		cut, err := board.Wire(r.module)
		must(t, err)
		t.Cleanup(cut)
		port = board.Port
	}
	text := fmt.Sprintf("state_dir = %q\nreceiver.device = %q\nclock.mode = %q\nntp.listen = [%q]\nntp.rate_limit = 0\n%s\n",
		dir, port, cmp.Or(s.mode, config.ModeSystem), listen, s.config)
	must(t, os.WriteFile(filepath.Join(dir, "config.toml"), []byte(text), 0o644))
	r.runDaemon(dir, s.unprivileged)
	return r
}

// resetClock leaves the kernel as it is after a boot without a real-time clock.
func resetClock(t *testing.T) {
	uptime := unix.NsecToTimespec(int64(hostclock.ReadAll().Monotonic) + int64(time.Second))
	must(t, unix.ClockSettime(unix.CLOCK_REALTIME, &uptime))
	adjust(t, unix.Timex{Modes: unix.ADJ_FREQUENCY | unix.ADJ_TICK | unix.ADJ_STATUS | unix.ADJ_TAI, Tick: 10000, Status: unix.STA_UNSYNC})
}

func adjust(t *testing.T, change unix.Timex) unix.Timex {
	t.Helper()
	_, err := unix.Adjtimex(&change)
	must(t, err)
	return change
}

func (r *rig) runDaemon(dir string, unprivileged bool) {
	log, err := os.Create(filepath.Join(dir, "log"))
	must(r.T, err)
	daemon := exec.Command(os.Getenv("GNSSTIME"), "run", "--config", filepath.Join(dir, "config.toml"))
	if r.recording != "" {
		daemon.Args = append(daemon.Args, "--record", r.recording)
	}
	daemon.Stdout, daemon.Stderr = log, log
	capabilities := []uintptr{unix.CAP_NET_BIND_SERVICE, unix.CAP_SYS_TIME}
	if unprivileged {
		capabilities = capabilities[:1]
	}
	if r.setsUpCard {
		capabilities = append(capabilities, unix.CAP_NET_ADMIN)
	}
	daemon.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}, AmbientCaps: capabilities}
	must(r.T, daemon.Start())
	r.pid = daemon.Process.Pid
	r.stop = func() {
		if daemon.ProcessState != nil {
			return
		}
		_ = daemon.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(3*time.Second, func() { _ = daemon.Process.Kill() }).Stop()
		if err := daemon.Wait(); err != nil {
			r.Errorf("the daemon did not stop cleanly: %v", err)
		}
	}
	r.Cleanup(func() {
		r.stop()
		_ = log.Close()
		if text, _ := os.ReadFile(log.Name()); r.Failed() {
			r.Logf("the daemon's log:\n%s", text)
		}
	})
}

// status is the zero report while the daemon does not answer.
func (r *rig) status() (report overview.Report) {
	response, err := http.Get("http://127.0.0.1:8323/api/status")
	if err == nil {
		defer response.Body.Close()
		must(r.T, json.NewDecoder(response.Body).Decode(&report))
	}
	return report
}

func (r *rig) warns(code health.Code) bool {
	return slices.ContainsFunc(r.status().Warnings, func(w health.Warning) bool { return w.Code == code })
}

func (r *rig) wantNoWarning(codes ...health.Code) {
	r.Helper()
	for _, w := range r.status().Warnings {
		if slices.Contains(codes, w.Code) {
			r.Errorf("warning: %s", w.Message)
		}
	}
}

// until tries the condition once a second, and returns how long it took to hold.
func (r *rig) until(what string, limit time.Duration, holds func() bool) time.Duration {
	r.Helper()
	began := hostclock.Now()
	for !holds() {
		if hostclock.Now().Sub(began) > limit {
			r.Fatalf("not within %v: %s\n%+v", limit, what, r.status())
		}
		time.Sleep(time.Second)
	}
	return hostclock.Now().Sub(began).Round(time.Second)
}

// untilLocked also waits for the kernel, and holds every answer on the way to its bound.
func (r *rig) untilLocked() time.Duration {
	r.Helper()
	return r.until("locked", 90*time.Second, func() bool {
		if !r.status().Synced {
			return false
		}
		seen := r.look()
		return seen.ntpSynced && seen.kernelSynced && r.status().State == discipline.Locked
	})
}
