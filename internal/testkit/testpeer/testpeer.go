// Package testpeer runs other projects' NTP and GNSS programs for tests and benchmarks,
// always without the right to set the clock. `make peers` unpacks them into
// $GNSSTIME_PEERS, or else gnsstime/peers in the user's cache folder.
package testpeer

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Program is a peer's path inside the unpacked tree.
type Program string

// The programs that `make peers` provides. Busybox has the ntpd applet alone.
const (
	Chronyd Program = "usr/sbin/chronyd"
	Chronyc Program = "usr/bin/chronyc"
	Ntpdig  Program = "usr/bin/ntpdig"
	Busybox Program = "usr/bin/busybox"
)

// Peer is a program that was found.
type Peer struct {
	// Path is the program's file.
	Path string
	root string
}

// Find locates p.
func Find(p Program) (Peer, error) {
	root := os.Getenv("GNSSTIME_PEERS")
	if root == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return Peer{}, fmt.Errorf("set GNSSTIME_PEERS: %w", err)
		}
		root = filepath.Join(cache, "gnsstime", "peers")
	}
	peer := Peer{Path: filepath.Join(root, string(p)), root: root}
	needed := []string{peer.Path, "setpriv"}
	switch p {
	case Ntpdig, Gpscsv:
		needed = append(needed, systemPython)
	case Gpsd:
		needed = append(needed, "unshare")
	}
	for _, program := range needed {
		if _, err := exec.LookPath(program); err != nil {
			return Peer{}, fmt.Errorf("%s cannot run (`make peers` unpacks it): %w", filepath.Base(peer.Path), err)
		}
	}
	return peer, nil
}

// Need locates p. If p is absent it skips the test, or fails it when CI=true.
func Need(tb testing.TB, p Program) Peer {
	tb.Helper()
	peer, err := Find(p)
	if err != nil {
		unavailable(tb, err)
	}
	return peer
}

func unavailable(tb testing.TB, why error) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal(why)
	}
	tb.Skip(why)
}

// Command prepares the program to run without CAP_SYS_TIME. It gets SIGTERM
// when ctx ends, and SIGKILL if this process dies.
func (p Peer) Command(ctx context.Context, args ...string) *exec.Cmd {
	return p.confine(ctx, append([]string{p.Path}, args...))
}

func (p Peer) confine(ctx context.Context, argv []string) *exec.Cmd {
	// Only root may change the bounding set. Anyone else can gain no capability under no-new-privs.
	limits := []string{"--no-new-privs", "--inh-caps=-sys_time", "--pdeathsig=keep"}
	if os.Geteuid() == 0 {
		limits = append(limits, "--bounding-set=-sys_time")
	}
	cmd := exec.CommandContext(ctx, "setpriv", append(limits, argv...)...)
	cmd.Env = append(os.Environ(),
		"LD_LIBRARY_PATH="+p.libraryPath(),
		"PYTHONPATH="+filepath.Join(p.root, "usr/lib/python3/dist-packages"),
		"PYTHONDONTWRITEBYTECODE=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

func (p Peer) libraryPath() string {
	var folders []string
	for _, pattern := range []string{"lib/*-linux-*", "usr/lib/*-linux-*", "usr/lib/*-linux-*/ntp"} {
		found, _ := filepath.Glob(filepath.Join(p.root, pattern))
		folders = append(folders, found...)
	}
	return strings.Join(folders, ":")
}
