package guest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/internal/command/doctor"
)

// wantDoctor wants each result of the named checks to have the given verdict.
func (r *rig) wantDoctor(verdicts map[string]string) {
	r.Helper()
	printed, _ := exec.Command(os.Getenv("GNSSTIME"), "doctor", "--json", "--config", filepath.Join(r.dir, "config.toml")).Output()
	var results doctor.Results
	must(r.T, json.Unmarshal(printed, &results))
	for check, verdict := range verdicts {
		own := slices.DeleteFunc(slices.Clone(results), func(result doctor.Result) bool { return string(result.Check) != check })
		if len(own) == 0 || slices.ContainsFunc(own, func(result doctor.Result) bool { return string(result.Verdict) != verdict }) {
			r.Errorf("want %s to be %s; have %+v", check, verdict, results)
		}
	}
}

func (r *rig) enableStamps() {
	if said, err := exec.Command(os.Getenv("GNSSTIME"), "enable-stamps", "--config", filepath.Join(r.dir, "config.toml")).CombinedOutput(); err != nil {
		r.Fatalf("enable-stamps: %v: %s", err, said)
	}
}

var loggedEvent = regexp.MustCompile(`msg=("(?:[^"\\]|\\.)*"|\S+) event=(\S+)`)

// wantReplay stops the daemon, and wants its recording to lead to the same decisions.
func (r *rig) wantReplay() {
	r.stop()
	log, err := os.ReadFile(filepath.Join(r.dir, "log"))
	must(r.T, err)
	var logged, replayed []string
	for _, match := range loggedEvent.FindAllStringSubmatch(string(log), -1) {
		if text, err := strconv.Unquote(match[1]); err == nil {
			match[1] = text
		}
		logged = append(logged, match[2]+": "+match[1])
	}
	printed, err := exec.Command(os.Getenv("GNSSTIME"), "replay", "--json", r.recording).Output()
	must(r.T, err)
	for text := range strings.Lines(string(printed)) {
		var line struct{ Event, Message string }
		must(r.T, json.Unmarshal([]byte(text), &line))
		if line.Event != "" && line.Event != "end" {
			replayed = append(replayed, line.Event+": "+line.Message)
		}
	}
	locked := func(event string) bool { return strings.HasPrefix(event, "state: locked") }
	if !slices.ContainsFunc(replayed, locked) || !slices.Equal(replayed, logged) {
		r.Errorf("replayed:\n%s\nlogged:\n%s", strings.Join(replayed, "\n"), strings.Join(logged, "\n"))
	}
}
