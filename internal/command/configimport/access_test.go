package configimport

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

// Each trial has its own /24, so that one chronyd can judge them all.
func TestTheSameClientsAreServedAsByChronyd(t *testing.T) {
	const trials = 40
	chronyd, chronyc := testpeer.Need(t, testpeer.Chronyd), testpeer.Need(t, testpeer.Chronyc)
	random := rand.New(rand.NewPCG(1, 2))
	var rules, questions []string
	for trial := range trials {
		for range 7 {
			verb := []string{"allow", "deny", "allow", "deny", "allow all", "deny all"}[random.IntN(6)]
			rules = append(rules, fmt.Sprintf("%s 127.1.%d.%d/%d", verb, trial, random.IntN(64), 24+random.IntN(9)))
		}
		for host := range 65 {
			questions = append(questions, fmt.Sprintf("accheck 127.1.%d.%d", trial, host))
		}
	}
	text, _ := imported(t, memory{"/old": strings.Join(rules, "\n")}, "/old")
	cfg, _ := config.Parse([]byte(text))
	policy, err := access.New(cfg.NTP.Allow, cfg.NTP.Deny, nil)
	if err != nil {
		t.Fatal(err)
	}

	socket := filepath.Join(t.TempDir(), "s", "c")
	server, err := chronyd.ChronyCommand(t.Context(), t.TempDir(), append(rules, "bindcmdaddress "+socket))
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })
	ask := func(commands ...string) *exec.Cmd {
		return chronyc.Command(t.Context(), append([]string{"-h", socket, "-m"}, commands...)...)
	}
	for end := time.Now().Add(time.Minute); ask("activity").Run() != nil && time.Now().Before(end); {
		time.Sleep(20 * time.Millisecond)
	}
	output, err := ask(questions...).CombinedOutput()
	answers := strings.Split(strings.TrimSpace(string(output)), "\n")
	if err != nil || len(answers) != len(questions) {
		t.Fatalf("%v\n%.300s", err, output)
	}
	for i, question := range questions {
		if addr := netip.MustParseAddr(strings.Fields(question)[1]); policy.Serves(addr) != (answers[i] == "208 Access allowed") {
			t.Fatalf("%s: chronyd says %q after %q", addr, answers[i], rules[i/65*7:][:7])
		}
	}
}
