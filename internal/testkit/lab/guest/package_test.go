package guest

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

func TestPackageLifecycle(t *testing.T) {
	a := newAppliance(t)
	a.step("install", a.install)
	a.step("latency", a.measureLatency)
	a.step("kill -9", func() { a.surviveSignal(syscall.SIGKILL) })
	a.step("crash", func() { a.surviveSignal(syscall.SIGABRT) })
	a.step("hang", func() { a.surviveSignal(syscall.SIGSTOP) })
	a.step("reinstall", a.reinstall)
	a.step("reload", a.reload)
	a.step("timesyncd restarts", a.restartTimesyncd)
	a.step("timedatectl", a.switchByTimedatectl)
	a.step("bad configuration", a.badConfiguration)
	a.step("doctor", a.diagnose)
	a.step("ldattach", a.attachCarrier)
	a.step("lab reference", a.labReference)
	a.step("gpio", a.gpioLine)
	a.step("network card", a.networkCard)
	a.step("remove", a.remove)
	a.step("purge", a.purge)
	a.step("timesyncd was off", a.leaveTimesyncdOff)
	a.step("beside chrony", a.installBesideChrony)
	a.step("socket feed", a.feedBySocket)
	a.step("segment feed", a.feedBySegment)
	a.step("timedatectl with chrony", a.leaveChronyInCharge)
	a.step("removed chrony", a.installAfterChrony)
}

func (a *appliance) install() {
	a.sh("systemctl is-system-running --wait")
	a.wantState("systemd-timesyncd", "active")
	a.sh("dpkg -i /lab/new.deb")
	a.wantState("gnsstime", "active")
	a.wantTimesyncd("disabled", "inactive")
	a.expect(1, "gnsstime doctor", "/dev/serial0 does not exist", "This machine has /dev/ttyAMA0")

	a.sh("cp " + examples + "pi-server.toml " + systemConfig + "; systemctl restart gnsstime")
	a.wantServing()
	a.wantPrivilege("gnsstime", unix.CAP_SYS_TIME, unix.CAP_NET_BIND_SERVICE)
	a.Log("\n" + a.expect(0, "gnsstime doctor", "the user gnsstime has the access", "UDP :123 is gnsstime's"))
	a.sh("gnsstime wait --timeout 20m; gnsstime status; gnsstime query 127.0.0.1")
	if complaints := a.sh("systemd-analyze verify --man=no /usr/lib/systemd/system/gnsstime*.service"); complaints != "" {
		a.Error(complaints)
	}
	a.Log(a.sh("systemd-analyze security gnsstime | tail -n 1"))
}

// measureLatency maps the registers from inside the sandbox.
func (a *appliance) measureLatency() {
	must(a.T, board.SetLatency(13*time.Microsecond, 13*time.Microsecond))
	must(a.T, board.SetTimedOverlay(true))
	a.timed.Store(true)
	must(a.T, os.WriteFile(systemConfig, []byte("receiver.device = \""+board.Port+"\"\n"+timedKernel), 0o644))
	a.sh("udevadm settle; systemctl restart gnsstime")
	a.until("a measured latency", 90*time.Second, func() bool { return a.status().Pulses.Latency.Measured })
	a.wantServing()
	a.Log(a.expect(0, "gnsstime status | grep -A1 ^Latency", "measured and subtracted"))

	a.timed.Store(false)
	a.sh("cp " + examples + "pi-server.toml " + systemConfig + "; systemctl stop gnsstime")
	must(a.T, board.SetTimedOverlay(false))
	a.sh("systemctl start gnsstime")
	a.wantServing()
}

func (a *appliance) surviveSignal(signal syscall.Signal) {
	before := a.pid("gnsstime")
	if before == 0 {
		a.Fatal("the service is not running")
	}
	must(a.T, syscall.Kill(before, signal))
	took := a.until("a restart", 3*time.Minute, func() bool { return !slices.Contains([]int{0, before}, a.pid("gnsstime")) })
	a.Logf("restarted after %v", took)
	a.wantServing()
}

func (a *appliance) reinstall() {
	a.sh("dpkg -i /lab/new.deb")
	a.wantServing()
	a.wantTimesyncd("disabled", "inactive")
}

func (a *appliance) reload() {
	pid := a.pid("gnsstime")
	refused := func() bool {
		_, status := a.try("gnsstime query 127.0.0.1")
		return status != 0
	}
	a.sh(`sed -i '/^\[ntp\]/a deny = ["127.0.0.1"]' ` + systemConfig + "; systemctl reload gnsstime")
	a.until("the new access list", 5*time.Second, refused)

	a.expect(1, "cp "+examples+"pi-server.toml "+systemConfig+"; echo 'no_such_key = 1' >>"+systemConfig+"; systemctl reload gnsstime")
	a.until("the warning", 5*time.Second, func() bool { return a.warns(health.NotReloaded) })
	a.expect(0, "systemctl status --full gnsstime", "not reloaded", "no_such_key")
	if !refused() {
		a.Error("a bad file changed the access list")
	}

	a.sh("sed -i '$d' " + systemConfig + "; systemctl reload gnsstime")
	a.until("the old access list", 5*time.Second, func() bool { return !refused() })
	a.wantNoWarning(health.NotReloaded)
	if now := a.status(); a.pid("gnsstime") != pid || now.State != discipline.Locked {
		a.Errorf("the pid went from %d to %d, and the state is %s", pid, a.pid("gnsstime"), now.State)
	}
}

func (a *appliance) badConfiguration() {
	a.expect(1, "echo 'no_such_key = 1' >>"+systemConfig+"; systemctl restart gnsstime")
	started := a.property("gnsstime", "ExecMainStartTimestampMonotonic")
	time.Sleep(time.Minute)
	a.wantState("gnsstime", "failed")
	if a.property("gnsstime", "ExecMainStartTimestampMonotonic") != started {
		a.Error("it was started again")
	}
	a.expect(3, "systemctl status --full gnsstime", "status=2", "no_such_key")
	a.sh("sed -i '$d' " + systemConfig)
}

// diagnose runs with the service stopped.
func (a *appliance) diagnose() {
	mode, sent := a.sh("stty -g -F "+board.Port), len(a.module.Received())
	a.expect(0, "gnsstime doctor", "gnsstime is not running", "messages arrive", board.KernelPPS+" pulses once a second")
	if a.sh("stty -g -F "+board.Port) != mode || len(a.module.Received()) != sent {
		a.Error("doctor changed the port's mode, or wrote to the receiver")
	}
	a.module.SetPulse(false)
	a.sh("systemctl start systemd-timesyncd")
	a.expect(1, "gnsstime doctor", "no pulses from "+board.KernelPPS, "another time daemon, systemd-timesyncd")
	a.module.SetPulse(true)

	a.module.SetSilent(true) // or it would try to log in
	a.sh("systemctl start serial-getty@ttyAMA0; sleep 10")
	a.sh("chown root:tty " + board.Port + "; chmod 620 " + board.Port) // as a login leaves it
	findings := a.expect(1, "gnsstime doctor", "a login console, agetty", "denied to the user gnsstime")
	for _, remedy := range regexp.MustCompile("sudo (systemctl mask|udevadm)[^`\n]*").FindAllString(findings, -1) {
		a.sh(strings.TrimPrefix(remedy, "sudo "))
	}
	a.module.SetSilent(false)
	a.sh("udevadm settle; systemctl start gnsstime")
	a.wantState("systemd-timesyncd", "inactive")
	a.wantServing()
}

// attachCarrier has ldattach make the pulse, which doctor must take for no rival.
func (a *appliance) attachCarrier() {
	defer a.wire.Store(a.wire.Swap(drive(a.T, board.Carrier)))
	must(a.T, os.WriteFile(systemConfig, []byte("receiver.device = \""+board.Port+"\"\npps.source = \"kernel\"\n"), 0o644))
	a.sh("systemctl stop gnsstime; systemd-run --unit=ldattach --property=Type=forking ldattach PPS " + board.Port + "; udevadm settle")
	defer a.sh("systemctl stop gnsstime ldattach")
	a.expect(0, "gnsstime doctor", "ldattach (pid", "messages arrive", "pulses once a second")
	a.sh("systemctl start gnsstime")
	a.wantServing()
	a.expect(0, "gnsstime doctor", "ldattach (pid", "gnsstime receives pulses")
}

func (a *appliance) labReference() {
	a.sh("cp " + examples + "lab-reference.toml " + systemConfig + "; systemctl restart gnsstime")
	a.wantServing()
	a.expect(0, "systemctl stop gnsstime; cat /var/log/gnsstime/statistics.csv", "locked")
}

func (a *appliance) gpioLine() {
	defer a.wire.Store(a.wire.Swap(drive(a.T, board.GPIO18)))
	const text = "receiver.device = \"" + board.Port + "\"\npps = {source = \"gpio\", device = \"GPIO18\"}\n"
	must(a.T, os.WriteFile(systemConfig, []byte(text), 0o644))
	a.sh("systemctl restart gnsstime")
	a.wantServing()
	a.expect(0, "gnsstime doctor", "pulses from GPIO18")
}

func (a *appliance) remove() {
	a.sh("dpkg --remove gnsstime; test -f " + systemConfig + "; test -f /var/lib/gnsstime/state.json; test ! -e /usr/bin/gnsstime")
	a.wantState("gnsstime", "inactive")
	a.wantTimesyncd("enabled", "active")
}

func (a *appliance) purge() {
	a.sh("dpkg --purge gnsstime")
	left := a.sh(`find /dev /etc /run /usr /var \( -name '*gnsstime*' -o -nouser -o -nogroup \) -print
		grep gnsstime /etc/passwd /etc/group || true
		systemctl list-units --all --no-legend 'gnsstime*'`)
	if left != "" {
		a.Errorf("left behind:\n%s", left)
	}
}

// chronyd runs under Debian's own unit, with no server to ask and its clock control off.
func (a *appliance) installBesideChrony() {
	a.sh(`dpkg --purge systemd-timesyncd
		dpkg --unpack /chrony.deb
		echo 'DAEMON_OPTS="-F 1 -x"' >/etc/default/chrony
		echo 'confdir /etc/chrony/conf.d' >/etc/chrony/chrony.conf
		DEBIAN_FRONTEND=noninteractive UCF_FORCE_CONFFOLD=1 dpkg --force-confold --configure chrony`)
	a.expect(0, "dpkg -i /lab/new.deb", "gnsstime was not started")
	a.wantState("chrony", "active")
	a.wantState("gnsstime", "inactive")
}

// feedBySocket follows the steps at the top of the example.
func (a *appliance) feedBySocket() {
	a.sh("cd " + examples + "; sed -n 's/^#   //p' chrony-feed.toml | sh -e")
	a.wantChronyFed()
	a.wantPrivilege("gnsstime-internal", unix.CAP_IPC_OWNER, unix.CAP_NET_BIND_SERVICE)
	a.sh("systemctl restart chrony")
	a.wantChronyFed()
}

func (a *appliance) feedBySegment() {
	a.sh(`sed -i 's/^sock = .*/shm_unit = 2/' ` + systemConfig + `
		echo 'refclock SHM 2 refid GNSS poll 2' >/etc/chrony/conf.d/gnsstime.conf
		systemctl restart chrony gnsstime-internal`)
	a.wantChronyFed()
}

func (a *appliance) wantChronyFed() {
	a.Helper()
	took := a.until("chrony selects the feed", 2*time.Minute, func() bool { return strings.Contains(a.sh("chronyc -n sources"), "#* GNSS") })
	a.Logf("chrony selected the feed after %v", took)
	a.sh("gnsstime doctor")
}
