package main

import (
	"strings"
	"testing"
)

func TestConfigCheckWarnsBesideTheCleanForm(t *testing.T) {
	stdout, stderr, exit := invoke(t, "config", "check", configFileWith(t, "[ntp]\ndeny = 'ALL'\n"))
	if exit != 0 || !strings.Contains(stdout, `deny = ["all"]`) || strings.Contains(stdout, "warning") || !strings.Contains(stderr, "warning: ntp.deny: ") {
		t.Errorf("exit %d:\n%s%s", exit, stdout, stderr)
	}
}

func TestVersionFlagPrintsWhatTheCommandDoes(t *testing.T) {
	want, _, _ := invoke(t, "version")
	if got, _, exit := invoke(t, "--version"); exit != 0 || got != want {
		t.Errorf("exit %d: %q, want %q", exit, got, want)
	}
}
