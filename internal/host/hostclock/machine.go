package hostclock

import (
	"bytes"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Machine is what the kernel says of itself and of the system clock.
type Machine struct {
	// Boot is the ID of this boot; empty if unknown.
	Boot   string
	Uptime time.Duration
	// Setting is the system clock less Uptime. A step changes it, and a slew does not.
	Setting time.Duration
	// Error is the bound within which the kernel calls the system clock synchronised, if Synchronised.
	Synchronised bool
	Error        time.Duration
	Virtual      bool
	// Restored says that the system clock was last set to a date that was saved before this boot.
	Restored bool
}

// Describe reads root, which is "/", and asks the kernel. It changes nothing.
func Describe(root fs.FS) Machine {
	boot, _ := fs.ReadFile(root, "proc/sys/kernel/random/boot_id") // unknown is an answer
	m := Machine{Boot: string(bytes.TrimSpace(boot)), Virtual: isVirtual(root)}
	for limit := 100 * time.Microsecond; ; limit += limit / 8 {
		m.Uptime = time.Duration(nanoseconds(unix.CLOCK_BOOTTIME))
		m.Setting = time.Duration(time.Now().UnixNano()) - m.Uptime
		if time.Duration(nanoseconds(unix.CLOCK_BOOTTIME))-m.Uptime < limit {
			break
		}
	}
	m.Restored = IsRestored(root, m.Setting)
	// With no mode set, this only reads.
	var state unix.Timex
	if _, err := unix.Adjtimex(&state); err == nil && state.Status&unix.STA_UNSYNC == 0 {
		m.Synchronised, m.Error = true, time.Duration(state.Maxerror)*time.Microsecond
	}
	return m
}

// isVirtual looks for the signs that x86, Xen, and ARM's device tree and firmware give of a hypervisor.
func isVirtual(root fs.FS) bool {
	text := func(path string) string {
		data, _ := fs.ReadFile(root, path) // most of these are absent
		return strings.ToLower(string(data))
	}
	product := text("sys/class/dmi/id/sys_vendor") + text("sys/class/dmi/id/product_name") + text("sys/firmware/devicetree/base/compatible")
	return slices.Contains(strings.Fields(text("proc/cpuinfo")), "hypervisor") || text("sys/hypervisor/type") != "" ||
		text("sys/firmware/devicetree/base/hypervisor/compatible") != "" ||
		slices.ContainsFunc([]string{"qemu", "kvm", "vmware", "virtual", "parallels", "dummy-virt"}, func(name string) bool { return strings.Contains(product, name) })
}
