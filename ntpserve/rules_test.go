package ntpserve

import (
	"bytes"
	"log/slog"
	"os"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func (r running) reload(t *testing.T, change func(*config.NTP)) {
	t.Helper()
	settings := r.options.NTP
	change(&settings)
	if err := r.Reload(settings); err != nil {
		t.Fatal(err)
	}
}

func TestReloadChangesWhoIsServed(t *testing.T) {
	t.Parallel()
	s := start(t, testOptions(t))
	s.reload(t, func(n *config.NTP) { n.Deny = []config.Network{"127.0.0.2"} })
	s.followNetworks()
	dialFrom(t, "127.0.0.2", s.addr).send(request(0, 0, 1))
	s.awaitDrops(t, "denied", 1)
	s.reload(t, func(*config.NTP) {})
	if a := dialFrom(t, "127.0.0.2", s.addr).ask(0, 0, 2); a.Stratum != 1 {
		t.Errorf("got %+v", a)
	}
}

func TestReloadReadsTheKeysAgain(t *testing.T) {
	t.Parallel()
	s := startWithKeys(t, "1 MD5 another\n")
	accepted := func() bool {
		reply := s.dial(t).exchange(signSHA1(request(0, 0, 7)))
		return bytes.Equal(reply, signSHA1(reply[:48]))
	}
	if accepted() {
		t.Fatal("the key works before it is in the file")
	}
	if err := os.WriteFile(s.options.NTP.KeyFile, []byte(chronyKeys), 0o600); err != nil {
		t.Fatal(err)
	}
	if s.reload(t, func(*config.NTP) {}); !accepted() {
		t.Fatal("the new key is refused")
	}
	bad := config.NTP{Deny: []config.Network{config.NetworkAll}, KeyFile: s.options.NTP.KeyFile + ".missing"}
	if err := s.Reload(bad); err == nil || !accepted() {
		t.Errorf("a reload that failed with %v changed something", err)
	}
}

func TestTheLogSaysHowManyKeysWereRead(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	options := testOptions(t)
	options.NTP.KeyFile, options.Log = writeFile(t, "1 M one\n2 M two\n"), slog.New(slog.NewTextHandler(&log, nil))
	if start(t, options).stop(); !bytes.Contains(log.Bytes(), []byte("keys=2")) {
		t.Errorf("got %q", &log)
	}
}

func TestALooserRateLimitAppliesAtOnce(t *testing.T) {
	t.Parallel()
	s := start(t, testOptions(t))
	s.reload(t, func(n *config.NTP) { n.RateLimit = 0.001 })
	c := s.dial(t)
	for i := 0; c.ask(0, 0, 1).code() != "RATE"; i++ {
		if i > 20 {
			t.Fatal("the limit does not apply")
		}
	}
	s.reload(t, func(n *config.NTP) { n.RateLimit = 64 })
	if a := c.ask(0, 0, 1); a.Stratum != 1 {
		t.Errorf("got %+v", a)
	}
}
