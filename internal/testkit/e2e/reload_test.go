package e2e

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func (p *process) hangUp() {
	p.t.Helper()
	if err := p.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		p.t.Fatal(err)
	}
}

func TestReloadKeepsTheLock(t *testing.T) {
	t.Parallel()
	// The peer serves at a local stratum, which must get it no vote.
	island := newRig(t)
	island.config.Receiver.Device, island.config.PPS = config.DeviceNone, config.Default().PPS
	island.config.PPS.Source, island.config.NTP.LocalStratum = config.SourceNone, 10
	peer := island.run()
	if report := peer.awaitWarning(health.LocalStratum); report.Synced || report.NTP.LocalStratum != 10 || peer.query().Stratum != 10 {
		t.Fatalf("the island says %+v", report)
	}

	r := newRig(t)
	truth := simulator.NewTruth(10*time.Minute, 0)
	r.config.Receiver.Baud, r.config.Log.Level = 115200, "info"
	r.simulate(simulator.Options{Spec: simulator.Spec{Model: config.ModelUblox, Binary: true, Baud: 115200}, Truth: truth})
	s := r.run("--record", r.path("recording"))
	before := s.awaitState(discipline.Locked)

	r.config.Peers.Servers, r.config.NTP.Deny, r.config.Clock.MaxError = []string{peer.ntp}, []config.Network{"127.0.0.9"}, config.Duration(50*time.Millisecond)
	path := r.writeConfig()
	s.hangUp()
	s.await(`msg=reloaded changed="(peers.servers, ntp.deny)"`)
	s.await(`need a restart" keys=(clock.max_error)\n`)
	s.awaitWarning(health.RestartNeeded)
	s.awaitStatus("the new peer's answer", func(r overview.Report) bool {
		return len(r.Peers) == 1 && r.Peers[0].Votes(discipline.VoteUnsynchronised) == 1
	})

	if err := os.WriteFile(path, []byte("[ntp]\ndeny = [\"all\"]\nrate_limit = -1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s.hangUp()
	s.await(`not reloaded.*(ntp.rate_limit)`)
	if report := s.awaitWarning(health.NotReloaded); len(report.Peers) != 1 {
		t.Errorf("a bad file left the peers %+v", report.Peers)
	}
	s.checkPromise(truth)

	r.config.Peers.Servers, r.config.Clock.MaxError, r.config.Log.Level = nil, config.Default().Clock.MaxError, "error"
	r.writeConfig()
	s.hangUp()
	after := s.awaitStatus("the warnings to clear", func(r overview.Report) bool {
		return len(r.Peers) == 0 && !warns(r, health.NotReloaded) && !warns(r, health.RestartNeeded)
	})
	if !after.Synced || after.Clock.Steps != before.Clock.Steps || strings.Contains(s.stderr.String(), `msg="unsynchronised`) {
		t.Errorf("the lock was lost: %+v", after)
	}
	if code := s.stop(); code != 0 || strings.Contains(s.stderr.String(), "msg=stopped") {
		t.Errorf("it exited with %d, and at the level \"error\" logged:\n%s", code, s.stderr.String())
	}

	recorded, err := os.ReadFile(r.path("recording"))
	if replay := start(t, "replay", r.path("recording")); err != nil || strings.Count(string(recorded), `"peer_list"`) != 2 || replay.wait() != 0 {
		t.Errorf("the recording does not replay: %v %s", err, replay.stderr.String())
	}
}
