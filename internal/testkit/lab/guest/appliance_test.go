package guest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/testkit/lab"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	systemConfig = "/etc/gnsstime/gnsstime.toml"
	examples     = "/usr/share/doc/gnsstime/examples/"
)

// appliance is the guest with systemd, with a module on the board's port. Its daemon is the package's.
type appliance struct {
	*rig
	// wire is the pin that has the module's pulse.
	wire atomic.Pointer[board.Output]
	// timed moves the pulse to board.TimedLine.
	timed atomic.Bool
	// card, unless nil, has the pulse instead.
	card atomic.Pointer[board.Card]
}

func newAppliance(t *testing.T) *appliance {
	if _, err := os.Stat("/run/systemd/system"); err != nil {
		t.Skip("`make lab-systemd` runs this")
	}
	a := &appliance{rig: &rig{T: t}}
	a.sh("sh " + lab.BoardScript + " && udevadm settle")
	a.wire.Store(drive(t, board.GPIO4))
	utc := timebase.FromTime(leap.Builtin().Expires.Time().AddDate(0, -1, 0))
	a.truth = simulator.Truth{Origin: hostclock.Now(), Time: utc, PPM: truthPPM}
	var err error
	a.module, err = simulator.Start(simulator.Options{
		Spec: simulator.Spec{Model: config.ModelCASIC}, Path: filepath.Join(t.TempDir(), "port"),
		Truth: a.truth, Pulse: a.pulse, PulseLead: board.PulseLead,
	})
	must(t, err)
	t.Cleanup(a.module.Close)
	cut, err := board.Wire(a.module)
	must(t, err)
	t.Cleanup(cut)
	return a
}

func (a *appliance) pulse(p simulator.Pulse) {
	if card := a.card.Load(); card != nil {
		card.Pulse(p)
	} else if a.timed.Load() {
		board.TimedPulse(p)
	} else {
		a.wire.Load().Pulse(p)
	}
}

// step builds on the steps before it, so the first failure is the one to read.
func (a *appliance) step(name string, do func()) {
	whole := a.T
	passed := whole.Run(name, func(t *testing.T) {
		runtime.GC()
		a.T = t
		do()
	})
	if a.T = whole; !passed {
		whole.Log(a.sh("journalctl --no-pager --output=short-monotonic | grep -v modprobe@ | tail -n 20"))
	}
}

func (a *appliance) try(script string) (output string, status int) {
	a.Helper()
	text, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	must(a.T, err)
	return strings.TrimSpace(string(text)), status
}

func (a *appliance) sh(script string) string {
	a.Helper()
	return a.expect(0, script)
}

// expect runs a script, and wants its exit status and the words in its output.
func (a *appliance) expect(status int, script string, words ...string) string {
	a.Helper()
	output, got := a.try(script)
	if got != status {
		a.Fatalf("%s: exit status %d, want %d\n%s", script, got, status, output)
	}
	for _, word := range words {
		if !strings.Contains(output, word) {
			a.Fatalf("%s: no %q in\n%s", script, word, output)
		}
	}
	return output
}

func (a *appliance) property(unit, name string) string {
	a.Helper()
	return a.sh("systemctl show --value --property=" + name + " " + unit)
}

func (a *appliance) wantState(unit, want string) {
	a.Helper()
	if got := a.property(unit, "ActiveState"); got != want {
		a.Fatalf("%s is %s, want %s", unit, got, want)
	}
}

func (a *appliance) pid(unit string) int {
	a.Helper()
	pid, err := strconv.Atoi(a.property(unit, "MainPID"))
	must(a.T, err)
	return pid
}

// wantPrivilege wants the unit's daemon to run as the package's user, with just those capabilities.
func (a *appliance) wantPrivilege(unit string, capabilities ...int) {
	a.Helper()
	var mask uint64
	for _, capability := range capabilities {
		mask |= 1 << capability
	}
	hex := fmt.Sprintf("%016x", mask)
	a.expect(0, "cat /proc/"+strconv.Itoa(a.pid(unit))+"/status",
		"Uid:\t"+a.sh("id -u gnsstime")+"\t", "CapEff:\t"+hex, "CapBnd:\t"+hex, "NoNewPrivs:\t1", "Seccomp:\t2")
}

// wantServing wants a lock, and then every answer and the kernel within their bounds.
func (a *appliance) wantServing() {
	a.Helper()
	took := a.untilLocked()
	kernel, served := a.watch(10*time.Second, nil)
	a.Logf("locked in %v; then the kernel within %v, NTP within %v", took, kernel, served)
}
