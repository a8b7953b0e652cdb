package testpeer

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// RunChronyc gives chronyc's arguments to the server at IP:PORT, and returns all that it prints.
func RunChronyc(tb testing.TB, server string, args ...string) (string, error) {
	tb.Helper()
	address := netip.MustParseAddrPort(server)
	args = append([]string{"-h", address.Addr().String(), "-p", fmt.Sprint(address.Port())}, args...)
	output, err := Need(tb, Chronyc).Command(tb.Context(), args...).CombinedOutput()
	return string(output), err
}

// ChronyCommand prepares chronyd to run in the foreground, as this user, with
// its clock control off (-x). Its configuration is directives, written into
// dir; it opens no port that they do not ask for.
func (p Peer) ChronyCommand(ctx context.Context, dir string, directives []string, args ...string) (*exec.Cmd, error) {
	me, err := user.Current()
	if err != nil {
		return nil, err
	}
	lines := append([]string{"port 0", "cmdport 0", "bindcmdaddress /", "pidfile " + filepath.Join(dir, "chronyd.pid")}, directives...)
	file := filepath.Join(dir, "chrony.conf")
	if err := os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
		return nil, err
	}
	return p.Command(ctx, append([]string{"-x", "-d", "-U", "-u", me.Username, "-f", file}, args...)...), nil
}

// ChronyServer returns the directive that makes chronyd poll server several
// times a second. Options are such as "xleave" or "key 1".
func ChronyServer(server netip.AddrPort, options ...string) string {
	return fmt.Sprintf("server %s port %d iburst minpoll -4 maxpoll -4 %s", server.Addr(), server.Port(), strings.Join(options, " "))
}

var chronyOffset = regexp.MustCompile(`System clock wrong by (-?[0-9.]+) seconds`)

// ChronyOffset runs `chronyd -Q` and returns its source's time minus the system
// clock. The error holds chronyd's output if it accepted no source within limit.
func ChronyOffset(tb testing.TB, limit time.Duration, directives ...string) (time.Duration, error) {
	tb.Helper()
	cmd, err := Need(tb, Chronyd).ChronyCommand(tb.Context(), tb.TempDir(), directives, "-Q", "-t", fmt.Sprint(int(max(limit.Seconds(), 1))))
	if err != nil {
		tb.Fatal(err)
	}
	output, err := cmd.CombinedOutput()
	match := chronyOffset.FindSubmatch(output)
	if match == nil {
		return 0, fmt.Errorf("chronyd -Q gave no offset (%s):\n%s", fmt.Sprint(err), output)
	}
	return time.ParseDuration(string(match[1]) + "s")
}
