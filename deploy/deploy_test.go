package deploy_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestCommentedKeysShowTheDefaults(t *testing.T) {
	shipped := read(t, "gnsstime.toml")
	uncommented := regexp.MustCompile(`(?m)^#([a-z_]+ = )`).ReplaceAllString(shipped, "$1")
	if uncommented == shipped {
		t.Fatal("no key is commented out")
	}
	for _, text := range []string{shipped, uncommented} {
		cfg, err := config.Parse([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if got, want := cfg.String(), config.Default().String(); got != want {
			t.Errorf("the file means\n%s\nbut the defaults are\n%s", got, want)
		}
	}
}

func TestExamplesAreValid(t *testing.T) {
	paths, _ := filepath.Glob("examples/*.toml")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		if _, err := config.Load(path); err != nil {
			t.Error(err)
		}
	}
}

func TestChronyFeedAgreesOnItsSocket(t *testing.T) {
	cfg, err := config.Load("examples/chrony-feed.toml")
	if err != nil || cfg.Refclock.Sock == "" {
		t.Fatalf("no socket: %v", err)
	}
	for _, path := range []string{"examples/chrony-feed.conf", "systemd/chrony.service.d/gnsstime.conf"} {
		if !strings.Contains(read(t, path), " "+cfg.Refclock.Sock) {
			t.Errorf("%s does not name %s", path, cfg.Refclock.Sock)
		}
	}
}

// A drop-in cannot take Conflicts= away, so there are two units, which must not drift apart.
func TestBothDaemonUnitsHaveOneSandbox(t *testing.T) {
	_, steering, found := strings.Cut(read(t, "systemd/gnsstime.service"), "\nType=")
	_, internal, _ := strings.Cut(read(t, "systemd/gnsstime-internal.service"), "\nType=")
	if !found || steering != internal {
		t.Error("the units differ after their capabilities")
	}
}

func TestGuideShowsTheExampleBootSettings(t *testing.T) {
	settings := regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(read(t, "examples/pi-config.txt"), "")
	if !strings.Contains(read(t, "../docs/pi-setup.md"), settings) {
		t.Errorf("the guide lacks\n%s", settings)
	}
}
