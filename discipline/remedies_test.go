package discipline_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/testkit/remedy"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// restart begins anew with a system clock that is so far ahead.
func (w *world) restart(cfg config.Config, start discipline.Start, ahead time.Duration) {
	start.Wall, start.Floor, start.Table = w.utc.Add(ahead-startPhase), morning.Add(-365*24*time.Hour), leap.Builtin()
	w.clock, w.at = discipline.New(cfg, start, w), timebase.Instant(startPhase)
}

// Each case provokes a warning, does what its remedy says, and must then be locked to the right time.
func TestRemediesHelp(t *testing.T) {
	const drifted = 77777 * time.Millisecond
	const peersTakeOver = "list peers.servers, set peers.follow = true, and reload"
	for name, c := range map[string]struct {
		code    health.Code
		words   string
		ahead   time.Duration
		edit    func(*config.Config)
		provoke func(*world)
		// stays says that the warning is right to remain.
		stays bool
	}{
		"waiting, waived": {code: health.UTCUnconfirmed, words: `set clock.utc_wait = "0s" and restart`, ahead: drifted, provoke: func(w *world) { w.assurance = report.Unstated }},
		"waiting, peers":  {code: health.UTCUnconfirmed, words: "list peers.servers and reload", ahead: drifted, provoke: func(w *world) { w.assurance = report.Unstated }},
		"no leap count": {code: health.UTCUnconfirmed, words: peersTakeOver, stays: true, provoke: func(w *world) {
			w.assurance, w.wrongBy = report.Unconfirmed, 2*time.Second
		}},
		"no word of a fix": {code: health.UTCUnconfirmed, words: "list peers.servers and reload", provoke: func(w *world) {
			w.edit = func(m *report.Message) {
				m.Fix, m.Time.Valid, m.Time.FixUnstated, m.Time.Assurance = nil, false, true, report.Unstated
			}
		}},
		"an open second": {code: health.UTCUnconfirmed, words: "list peers.servers and reload", ahead: drifted, provoke: func(w *world) {
			w.edit = func(m *report.Message) { m.Time.MayNameNext = true }
		}},
		"a stale leap count": {code: health.LeapCountConflict, words: peersTakeOver, ahead: drifted, stays: true, provoke: func(w *world) {
			w.wrongBy, w.edit = 2*time.Second, func(m *report.Message) { m.Time.LeapCount, m.Time.HasLeapCount = 16, true }
		}},
		"spoofing": {code: health.Spoofing, words: peersTakeOver, stays: true, provoke: func(w *world) {
			w.wrongBy, w.edit = time.Hour, func(m *report.Message) { m.Spoofing = report.SpoofingSeen }
		}},
		"GPS time": {code: health.HostDisagrees, words: `receiver.time_offset = "-18s"`, provoke: func(w *world) { w.assurance, w.wrongBy = report.Unstated, 18*time.Second }},
		"a wrong system clock": {
			code: health.HostDisagrees, words: `set clock.host_clock = "ignore"`, ahead: 18 * time.Second, provoke: func(w *world) { w.assurance = report.Unstated },
		},
		"a jump to the right time, restart": {code: health.TimeJump, words: "restart gnsstime", ahead: time.Hour, provoke: func(w *world) { w.wrongBy = time.Hour; w.run(60); w.wrongBy = 0 }},
		"a jump to the right time, peers": {
			code: health.TimeJump, words: "list peers.servers and reload", ahead: time.Hour, provoke: func(w *world) { w.wrongBy = time.Hour; w.run(60); w.wrongBy = 0 },
		},
		"a wrong receiver": {
			code: health.PeersDisagree, words: "set peers.follow = true", ahead: drifted, stays: true, edit: func(c *config.Config) { c.Peers.Servers = []string{"a", "b"} },
			provoke: func(w *world) { w.wrongBy = time.Second; w.poll(1, rightPeer, rightPeer) },
		},
		"a limit that the source cannot meet": {
			code: health.HoldoverExpired, words: `clock.max_error = "100ms", and restart`,
			edit: func(c *config.Config) { c.Clock.MaxError = config.Duration(100 * time.Microsecond) }, provoke: func(w *world) { w.stamp = discipline.StampUser },
		},
		"a long outage": {code: health.HoldoverExpired, words: peersTakeOver, provoke: func(w *world) { w.lock().silent = true; w.run(30_000) }},
		"no pulse": {
			code: health.NoPulses, words: `set pps.source = "none" and restart`,
			edit: func(c *config.Config) { c.PPS.Source, c.PPS.Device = config.SourceKernel, "/dev/pps0" }, provoke: func(w *world) { w.stamp = noPulse },
		},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := config.Default()
			if c.edit != nil {
				c.edit(&cfg)
			}
			w := newWorldFrom(t, cfg, discipline.Start{Wall: morning.Add(c.ahead - startPhase)})
			w.excused = true
			c.provoke(w)
			w.run(60)
			warning, found := remedy.Find(w.clock.Status().Warnings, c.code)
			if !found {
				t.Fatalf("not provoked: %v", w.clock.Status().Warnings)
			}
			cfg = remedy.Follow(t, cfg, warning, c.words)
			if strings.Contains(c.words, "peers.") {
				cfg.Peers.Servers = []string{"a", "b"}
				w.clock.SetPeers(cfg.Peers)
				w.poll(1, rightPeer, rightPeer)
				w.excused = false
				w.poll(2, rightPeer, rightPeer)
			} else {
				start := discipline.Start{}
				if evidence := w.clock.Evidence(); w.synced() {
					start.Kept = &evidence
				}
				w.restart(cfg, start, c.ahead)
				w.excused = false
				w.run(int(time.Duration(cfg.Clock.UTCWait).Seconds()) + 60)
			}
			w.want(discipline.Locked)
			if _, stays := remedy.Find(w.clock.Status().Warnings, c.code); stays && !c.stays {
				t.Errorf("it still warns: %v", w.clock.Status().Warnings)
			}
		})
	}
}
