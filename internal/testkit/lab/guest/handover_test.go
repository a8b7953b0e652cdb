package guest

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
)

// upgradeTimesyncd runs what dpkg runs at the end of an upgrade of that package.
const upgradeTimesyncd = `DPKG_MAINTSCRIPT_PACKAGE=systemd-timesyncd DPKG_MAINTSCRIPT_NAME=postinst /var/lib/dpkg/info/systemd-timesyncd.postinst configure 1`

func (a *appliance) wantTimesyncd(enabled, active string) {
	a.Helper()
	if got, _ := a.try("systemctl is-enabled systemd-timesyncd"); got != enabled {
		a.Fatalf("systemd-timesyncd is %s, want %s", got, enabled)
	}
	a.wantState("systemd-timesyncd", active)
}

func (a *appliance) restartTimesyncd() {
	pid := a.pid("gnsstime")
	a.sh(upgradeTimesyncd)
	a.wantTimesyncd("disabled", "inactive")
	// As a new installation of its package, or a preset, leaves it.
	a.sh("systemctl enable systemd-timesyncd; " + upgradeTimesyncd + "; systemctl restart systemd-timesyncd; systemctl disable systemd-timesyncd")
	a.wantState("systemd-timesyncd", "inactive")
	if now := a.pid("gnsstime"); now != pid || pid == 0 {
		a.Fatalf("the pid went from %d to %d", pid, now)
	}
	a.expect(0, "timedatectl show", "NTP=yes", "NTPSynchronized=yes")
}

// setNTP waits, because some versions of timedatectl do not.
func (a *appliance) setNTP(on string) {
	a.Helper()
	a.sh("systemctl stop systemd-timedated; timedatectl set-ntp " + on)
	a.until("no jobs", time.Minute, func() bool { return a.sh("systemctl list-jobs --no-legend") == "" })
}

func (a *appliance) switchByTimedatectl() {
	a.setNTP("false")
	a.wantState("gnsstime", "inactive")
	a.expect(0, "timedatectl show", "\nNTP=no", "NTPSynchronized=no")
	a.setNTP("true")
	a.expect(0, "systemctl is-enabled gnsstime; timedatectl show", "\nNTP=yes")
	a.wantTimesyncd("disabled", "inactive")
	a.wantServing()
}

// leaveTimesyncdOff wants nothing given back that was not taken.
func (a *appliance) leaveTimesyncdOff() {
	a.sh("systemctl disable --now systemd-timesyncd; dpkg -i /lab/new.deb")
	a.wantState("gnsstime", "active")
	a.purge()
	a.wantTimesyncd("disabled", "inactive")
}

func (a *appliance) leaveChronyInCharge() {
	a.setNTP("true")
	a.wantState("gnsstime", "inactive")
	a.wantState("gnsstime-internal", "active")
	a.expect(0, "systemctl reload gnsstime-internal; dpkg -i /lab/new.deb; timedatectl show", "\nNTP=yes")
	a.wantChronyFed()
	a.sh("dpkg --purge gnsstime; rm /etc/chrony/conf.d/gnsstime.conf")
	a.wantState("chrony", "active")
}

func (a *appliance) installAfterChrony() {
	a.expect(0, "dpkg --remove chrony; systemctl is-enabled chrony", "enabled")
	a.sh("dpkg -i /lab/new.deb; systemctl is-enabled gnsstime")
	a.wantState("gnsstime", "active")
}

func TestPackageFromTheRelease(t *testing.T) {
	a := newAppliance(t)
	a.step("install the release", func() {
		a.sh("systemctl is-system-running --wait")
		a.sh("dpkg -i /lab/released.deb; cp " + examples + "pi-server.toml " + systemConfig + "; " + upgradeTimesyncd)
		// This is the fault that an upgrade must mend.
		a.wantState("gnsstime", "inactive")
		a.sh("systemctl start gnsstime; gnsstime wait --timeout 2m")
	})
	a.step("upgrade", a.upgrade)
	a.step("timesyncd restarts", a.restartTimesyncd)
	a.step("remove", a.remove)
	a.step("purge", a.purge)
	a.step("beside timesyncd", a.upgradeBesideTimesyncd)
}

func (a *appliance) upgrade() {
	// A daemon that had lost the state would save the built-in date floor instead of this one.
	const floor, state = `"not_before": "2026-06-`, "/var/lib/gnsstime/state.json"
	a.sh(`systemctl stop gnsstime; sed -i 's/"not_before": "....-..-../` + floor + `15/' ` + state + "; systemctl start gnsstime; gnsstime wait --timeout 2m")
	configured, version := a.sh("cat "+systemConfig), a.status().Version

	a.sh("dpkg --force-confold -i /lab/new.deb")
	a.wantServing()
	a.wantNoWarning(health.Storage)
	if now := a.status().Version; now == version || a.sh("cat "+systemConfig) != configured {
		a.Errorf("the version went from %s to %s, and the configuration is\n%s", version, now, a.sh("cat "+systemConfig))
	}
	a.expect(0, "systemctl restart gnsstime; cat "+state, floor)
	a.untilLocked()
}

// upgradeBesideTimesyncd is for a server that leaves the system clock to systemd-timesyncd.
func (a *appliance) upgradeBesideTimesyncd() {
	a.sh(`dpkg -i /lab/released.deb
		systemctl disable --now gnsstime
		echo 'clock.mode = "internal"' >` + systemConfig + `
		systemctl enable --now gnsstime-internal systemd-timesyncd
		dpkg --force-confold -i /lab/new.deb`)
	a.wantTimesyncd("enabled", "active")
	a.setNTP("true")
	a.wantTimesyncd("enabled", "active")
	a.wantState("gnsstime-internal", "active")
	a.wantState("gnsstime", "inactive")
}
