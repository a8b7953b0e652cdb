package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWhatIsLinkedHasItsNoticeAndNothingElse(t *testing.T) {
	var out strings.Builder
	if err := run(&out, "arm", "github.com/gnsstime/gnsstime/cmd/gnsstime"); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{
		"==== Go go1.": true, "The Go Authors": true, "src/vendor/golang.org/x/net/LICENSE": true,
		"==== github.com/spf13/cobra v": true, "==== github.com/spf13/pflag v": true, ": NOTICE ====": true,
		// Only tests use the first, and only Windows the second.
		"pgregory.net/rapid": false, "mousetrap": false, ": ../": false, "==== github.com/gnsstime": false,
	} {
		if strings.Contains(out.String(), text) != want {
			t.Errorf("has %q is %v", text, !want)
		}
	}
}

func TestCodeWithoutALicenceIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := write(io.Discard, []linked{{dir, &module{Dir: dir}}}, goEnv{}); err == nil || !strings.Contains(err.Error(), dir) {
		t.Errorf("got %v", err)
	}
}

func TestADistributionsGoHasItsNoticeToo(t *testing.T) {
	root, sys := t.TempDir(), t.TempDir()
	if err := os.WriteFile(filepath.Join(sys, "LICENSE"), []byte("terms"), 0o644); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	err := write(&out, []linked{{Dir: root}, {sys, &module{Path: "golang.org/x/sys", Dir: sys}}}, goEnv{root, "go1"})
	if err != nil || !strings.Contains(out.String(), "==== Go go1: LICENSE ====\n\nterms") {
		t.Errorf("%v:\n%s", err, &out)
	}
}
