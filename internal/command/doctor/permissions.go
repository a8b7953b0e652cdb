package doctor

import (
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

// need is a file that the daemon opens.
type need struct {
	path   string
	access fs.FileMode
}

// writeInside is the access to a folder in which the daemon keeps files.
const writeInside = unix.W_OK | unix.X_OK

func (e *exam) needs() []need {
	needs := []need{{e.cfg.StateDir, writeInside}}
	for _, file := range []string{e.cfg.NTP.KeyFile, e.cfg.NTS.Certificate, e.cfg.NTS.Key, e.cfg.NTS.CookieKeys, e.cfg.Peers.NTSRoots} {
		needs = append(needs, need{file, unix.R_OK})
	}
	if e.hasLocalPort() {
		needs = slices.Insert(needs, 0, need{e.cfg.Receiver.Device, unix.R_OK | unix.W_OK})
	}
	for _, f := range e.kernelSources() {
		needs = append(needs, need{f.Device, unix.R_OK})
	}
	if e.usesGPIO() {
		chips, _ := filepath.Glob(e.path("/dev/gpiochip*"))
		for _, chip := range chips {
			needs = append(needs, need{chip, unix.R_OK})
		}
	}
	if e.cfg.Log.Statistics != "" {
		needs = append(needs, need{filepath.Dir(e.cfg.Log.Statistics), writeInside})
	}
	return slices.DeleteFunc(needs, func(n need) bool { return n.path == "" })
}

func (e *exam) checkPermissions() Results {
	var found Results
	for _, n := range e.needs() {
		path := n.path
		// The daemon makes a missing folder, where systemd has not.
		for n.access == writeInside && !e.Account.Service && !exists(path) && path != filepath.Dir(path) {
			path = filepath.Dir(path)
		}
		if o, blocked := e.Account.blocked(path, n.access); blocked {
			found = append(found, permissionsCheck.result(Fail, "permission to use %s is denied to the user %s: %s is %s:%s, mode %04o",
				n.path, e.Account.Name, o.path, o.user(), o.group(), o.mode.Perm()).remedy(e.accessRemedy(n, o)))
		}
	}
	// A running daemon may have been given what this process lacks.
	if !e.Account.Service && e.daemon == nil {
		found = append(found, e.checkCapabilities()...)
	}
	return found.or(permissionsCheck.result(Pass, "the user %s has the access that it needs", e.Account.Name))
}

// serviceFolders are all that the unit's sandbox lets it write in, whoever owns the others.
var serviceFolders = regexp.MustCompile(`^/var/(lib|log)/gnsstime(/|$)`)

func (e *exam) accessRemedy(n need, o obstacle) string {
	name := e.Account.Name
	switch {
	case n.access == writeInside && e.Account.Service && !serviceFolders.MatchString(n.path):
		return "The packaged service can write only in /var/lib/gnsstime and /var/log/gnsstime: keep state_dir and log.statistics there."
	case n.access == writeInside && o.needed == writeInside && !exists(n.path):
		return fmt.Sprintf("Name a folder that %s owns, or run `sudo install -d -o %[1]s %s`.", name, n.path)
	case o.openToGroup() && o.gid != "0" && e.Account.Service:
		return fmt.Sprintf("Run `sudo adduser %s %s`, and restart the service.", name, o.group())
	case o.openToGroup() && o.gid != "0":
		return fmt.Sprintf("Run `sudo adduser %s %s`, and log in again.", name, o.group())
	case o.path == e.port:
		return "A login console takes the port from the group dialout, so remove that first. Then run `sudo udevadm trigger --action=add " + o.path + "`, and have " + name + " in that group."
	case o.mode&fs.ModeCharDevice != 0:
		return "The package's udev rule opens it to the group gnsstime: run `sudo udevadm trigger --action=add " + o.path + "`, and have " + name + " in that group."
	case o.needed&unix.W_OK != 0:
		return fmt.Sprintf("Name a folder that %s owns, or run `sudo chown -R %s %s` if this one is for gnsstime alone.", name, name, o.path)
	}
	return fmt.Sprintf("Keep the file where %s can read it: for the service, in /etc/gnsstime, with group gnsstime and mode 0640.", name)
}

func (e *exam) checkCapabilities() Results {
	effective, err := strconv.ParseUint(field(e.read("/proc/self/status"), "CapEff"), 16, 64)
	if err != nil {
		return nil
	}
	var found Results
	if e.cfg.Clock.Mode == config.ModeSystem && effective&(1<<unix.CAP_SYS_TIME) == 0 {
		found = append(found, permissionsCheck.result(Fail, "the user %s may not set the system clock", e.Account.Name).remedy(health.ClockDenied.Remedy()))
	}
	firstFree, _ := strconv.Atoi(e.read("/proc/sys/net/ipv4/ip_unprivileged_port_start"))
	privileged := slices.DeleteFunc(slices.Clone(e.cfg.NTP.Listen), func(address string) bool {
		_, service, _ := net.SplitHostPort(address)
		port, _ := strconv.Atoi(service)
		return port == 0 || port >= firstFree
	})
	if len(privileged) > 0 && effective&(1<<unix.CAP_NET_BIND_SERVICE) == 0 {
		found = append(found, permissionsCheck.result(Fail, "the user %s may not listen on %s", e.Account.Name, strings.Join(privileged, ", ")).
			remedy(fmt.Sprintf("Run with CAP_NET_BIND_SERVICE, as the packaged service does, or give ntp.listen a port from %d up.", firstFree)))
	}
	return found
}
