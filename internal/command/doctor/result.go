package doctor

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// Check names one thing that is examined.
type Check string

// The checks, in the order in which they are shown: a cause before its consequences.
const (
	daemonCheck      Check = "daemon"
	portCheck        Check = "port"
	consoleCheck     Check = "console"
	bluetoothCheck   Check = "bluetooth"
	holdersCheck     Check = "holders"
	permissionsCheck Check = "permissions"
	dataCheck        Check = "data"
	antennaCheck     Check = "antenna"
	fixCheck         Check = "fix"
	overlayCheck     Check = "overlay"
	pulsesCheck      Check = "pulses"
	latencyCheck     Check = "latency"
	peersCheck       Check = "peers"
	keysCheck        Check = "keys"
	listenCheck      Check = "listen"
	clockCheck       Check = "clock"
	leapCheck        Check = "leap"
)

// Verdict is how a check came out.
type Verdict string

// Warn deserves a look but does not keep the server from working. Skip could not be told.
const (
	Pass Verdict = "ok"
	Warn Verdict = "warn"
	Fail Verdict = "fail"
	Skip Verdict = "skip"
)

// Result is one finding. A check may have several, or none where it does not apply.
type Result struct {
	Check   Check   `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Remedy  string  `json:"remedy,omitempty"`
}

func (c Check) result(verdict Verdict, format string, args ...any) Result {
	return Result{Check: c, Verdict: verdict, Detail: plaintext.Clean(fmt.Sprintf(format, args...))}
}

var (
	namesKey    = regexp.MustCompile(`\b((receiver|pps|clock|peers|ntp|nts)\.[a-z]|\w+\.listen|state_dir|log\.statistics)`)
	takesEffect = regexp.MustCompile(`(?i)restart|reload|and reboot\.`)
	// namesDoctor matches the clause or sentence with which a remedy of the daemon's sends the user here.
	namesDoctor = regexp.MustCompile("(: |, which )`gnsstime doctor`[^.]*|`gnsstime doctor`[^.]*\\. ?")
)

// remedy adds the last step to one that may change a key, as an edit alone does nothing.
func (r Result) remedy(text string) Result {
	text = strings.TrimSpace(namesDoctor.ReplaceAllString(text, ""))
	if (r.Check == configCheck || namesKey.MatchString(text)) && !takesEffect.MatchString(text) {
		text += " After changing a key, restart gnsstime."
	}
	r.Remedy = plaintext.Clean(text)
	return r
}

// Results is a whole examination.
type Results []Result

// Failed reports whether any check failed.
func (rs Results) Failed() bool { return rs.count(Fail) > 0 }

func (rs Results) count(verdict Verdict) int {
	return len(slices.DeleteFunc(slices.Clone(rs), func(r Result) bool { return r.Verdict != verdict }))
}

// or supplies the result of a check that found nothing wrong.
func (rs Results) or(fine Result) Results {
	if len(rs) == 0 {
		return Results{fine}
	}
	return rs
}

// Print writes a line for each result, its remedy beneath, and a count.
func (rs Results) Print(w io.Writer) error {
	var out strings.Builder
	for _, r := range rs {
		label := string(r.Verdict)
		if r.Verdict == Fail || r.Verdict == Warn {
			label = strings.ToUpper(label)
		}
		fmt.Fprintf(&out, "%-4s  %-11s  %s\n", label, r.Check, r.Detail)
		if r.Remedy != "" {
			fmt.Fprintf(&out, "%17s  %s\n", "remedy:", r.Remedy)
		}
	}
	fmt.Fprintf(&out, "\n%d ok, %d to look at, %d failed, %d skipped.\n", rs.count(Pass), rs.count(Warn), rs.count(Fail), rs.count(Skip))
	if rs.count(Fail) > 1 {
		out.WriteString("Start with the first failure: it may cause the others.\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}
