package leapfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/facebook/time/leaphash"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
	"github.com/gnsstime/gnsstime/leap"
)

func TestRead(t *testing.T) {
	signed := func(body string) string { return body + "#h " + leaphash.Compute(body) + "\n" }
	const old, current = "#@ 3000000000\n2272060800 10\n2287785600 11\n", "#@ 9000000000\n2272060800 10\n"
	now := leap.Builtin().Expires.Add(-time.Hour)
	for content, c := range map[string]struct {
		fromFile bool
		warning  string
	}{
		signed(current):      {true, "[]"},
		signed(old):          {false, "[]"},
		current + "#h 1 2\n": {false, "hash does not match"},
	} {
		path := filepath.Join(t.TempDir(), "list")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		list := Read(path)
		if got := fmt.Sprint(list.Warnings(now)); list.FromFile != c.fromFile || !strings.Contains(got, c.warning) || list.Table.Expires < now {
			t.Errorf("%q: from the file %v, warnings %s", content, list.FromFile, got)
		}
	}
	oversized := filepath.Join(t.TempDir(), "oversized")
	if err := os.WriteFile(oversized, make([]byte, leap.MaxListSize+1), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{oversized: "the limit is 64 KiB", "/dev/zero": "not a regular file", filepath.Join(t.TempDir(), "none"): "no such file"} {
		if got := fmt.Sprint(Read(path).Warnings(now)); !strings.Contains(got, want) {
			t.Errorf("%s: %s", path, got)
		}
	}
	if before, after := Read("").Warnings(now), Read("").Warnings(now.Add(2*time.Hour)); len(before) != 0 || len(after) != 1 {
		t.Errorf("the built-in table alone: %v, then %v", before, after)
	}
}

func readFile(t *testing.T, data []byte) List {
	t.Helper()
	path := filepath.Join(t.TempDir(), "list")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestAnOldFileIsNamedOnceNoTableHolds(t *testing.T) {
	const body = "#@ 3000000000\n2272060800 10\n"
	list := readFile(t, []byte(body+"#h "+leaphash.Compute(body)))
	if got := fmt.Sprint(list.Warnings(leap.Builtin().Expires + 1)); !strings.Contains(got, "expired on 1995-01-25; only the receiver") {
		t.Error(got)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const body = "# Observatoire\n#$\t3000000000\n#@\t9000000000\n2272060800\t10\t# 1 Jan 1972\n2287785600\t11\n"
	clean := body + "#h\t" + leaphash.Compute(body) + "\n"
	forms := saved.Forms(clean)
	forms["no-break spaces"] = []byte(strings.ReplaceAll(clean, "\t", "\u00a0 "))
	forms["indented"] = []byte(strings.ReplaceAll(clean, "\n", "\n    "))
	for name, data := range forms {
		if list := readFile(t, data); list.Err != nil || list.fileExpires.Time().Year() != 2185 {
			t.Errorf("%s: expires %v, %v", name, list.fileExpires.Time(), list.Err)
		}
	}
}

func TestAnotherKindOfFileIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"\n<!DOCTYPE html>\n<html>":                    "a web page",
		"# zic\nLeap\t1972\tJun\t30\t23:59:60\t+\tS\n": "tzdata's leapseconds",
	} {
		if err := readFile(t, []byte(text)).Err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
