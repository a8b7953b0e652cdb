package testpeer

import (
	"os"
	"path/filepath"
	"testing"
)

// NeedFile returns the path of a file of the unpacked packages, such as "etc/default/gpsd". If it is absent it does as Need does.
func NeedFile(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Need(tb, Chronyd).root, name)
	_, err := os.Stat(path)
	if err != nil && os.Getenv("CI") == "true" {
		tb.Fatalf("`make peers` unpacks it: %v", err)
	}
	if err != nil {
		tb.Skipf("`make peers` unpacks it: %v", err)
	}
	return path
}
