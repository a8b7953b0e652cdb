package guest

import (
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/store/state"
)

// These guests have no RTC. The package was installed, and gnsstime-wait enabled, before they booted.

// TestPackageAtBoot is the first boot after systemd-timesyncd was displaced, and the module comes late.
func TestPackageAtBoot(t *testing.T) {
	a := newAppliance(t)
	a.step("date", func() {
		a.module.SetFix(false)
		a.wantRestored(2027)
	})
	a.step("boot", func() {
		time.Sleep(30 * time.Second)
		a.wantState("gnsstime", "active")
		a.wantTimesyncd("disabled", "inactive")
		a.wantState("time-sync.target", "inactive")

		a.module.SetFix(true)
		a.until("time-sync.target", 2*time.Minute, func() bool { return a.property("time-sync.target", "ActiveState") == "active" })
		if off := a.lookAtKernel().kernelError; off.Abs() > time.Millisecond {
			a.Errorf("the target was reached with the clock %v off", off)
		}
		a.wantState("gnsstime-wait", "active")
		a.wantServing()
	})
	a.step("ready for a power cut", func() {
		a.wantDateSaved(30 * time.Second)
		time.Sleep(90 * time.Second)
		a.wantDateSaved(62 * time.Second)
	})
	a.step("ready for a shutdown", func() {
		a.sh("systemctl stop gnsstime")
		a.wantDateSaved(2 * time.Second)
	})
}

func TestPackageAfterAWrongDate(t *testing.T) {
	a := newAppliance(t)
	a.step("date", func() { a.wantRestored(2031) })
	a.step("mended", func() {
		a.wantServing()
		a.wantDateSaved(30 * time.Second)
	})
}

// wantRestored wants the clock to have been in March of that year before any ordinary service started.
func (a *appliance) wantRestored(year int) {
	a.Helper()
	if clocks, _ := os.ReadDir("/sys/class/rtc"); len(clocks) > 0 {
		a.Fatal("the guest has an RTC")
	}
	a.wantState("gnsstime-date", "active")
	for _, target := range []string{"time-set.target", "sysinit.target"} {
		a.expect(0, "systemctl show --property=ActiveEnterTimestamp "+target, " "+strconv.Itoa(year)+"-03-01 ")
	}
	a.until("the daemon knows the date for a restored one", 30*time.Second, func() bool {
		return strings.Contains(a.sh("journalctl --no-pager --unit=gnsstime"), "shows a restored date")
	})
}

func (a *appliance) wantDateSaved(within time.Duration) {
	a.Helper()
	date, err := state.LoadDate("/var/lib/gnsstime/" + state.DateFile)
	must(a.T, err)
	if age := a.truth.Now().Time().Sub(date); age < 0 || age > within {
		a.Errorf("the saved date, %v, is %v old", date, age)
	}
}
