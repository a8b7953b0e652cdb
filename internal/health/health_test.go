package health

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestACauseHidesItsConsequences(t *testing.T) {
	got := Causes([]Warning{Warnf(LeapFile, "old"), Warnf(Holdover, "coasting"), Warnf(NoPulses, "none"), Warnf(DeviceUnavailable, "gone\x1b[2J")})
	if len(got) != 2 || got[0].Code != DeviceUnavailable || got[1].Code != LeapFile || strings.Contains(got[0].Message, "\x1b") {
		t.Errorf("got %+v", got)
	}
}

func TestEveryCodeIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/troubleshooting.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, code := range Codes() {
		if !strings.Contains(string(manual), "| `"+string(code)+"` |") || code.Remedy() == "" {
			t.Errorf("%s lacks a row or a remedy", code)
		}
	}
}

// A key that is changed in the file does nothing until the daemon reads it.
func TestARemedyThatNamesAKeySaysHowToApplyIt(t *testing.T) {
	key, defaults := regexp.MustCompile(`\b([a-z]+)\.([a-z_]+)\b`), config.Default().String()
	for _, code := range Codes() {
		for _, match := range key.FindAllStringSubmatch(code.Remedy(), -1) {
			_, section, isKey := strings.Cut(defaults, "["+match[1]+"]")
			section, _, _ = strings.Cut(section, "\n[")
			if isKey && (!strings.Contains(section, match[2]+" ") || !regexp.MustCompile("restart|reload").MatchString(code.Remedy())) {
				t.Errorf("%s: %s is no key, or nothing says to restart or reload: %s", code, match[0], code.Remedy())
			}
		}
	}
}
