package health

import (
	"os"
	"strings"
	"testing"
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
