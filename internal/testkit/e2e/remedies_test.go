package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/facebook/time/leaphash"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/testkit/remedy"
	"github.com/gnsstime/gnsstime/leap"
)

// Each case provokes a warning and does what its remedy says. The server must then be synchronised, without that warning.
func TestRemediesHelp(t *testing.T) {
	t.Parallel()
	for code, c := range map[health.Code]struct {
		provoke func(*rig, *simulator.Options)
		words   string
		// byHand does the part of the words that is not a key with its value.
		byHand func(*rig)
	}{
		health.ReceiverGarbled: {words: "set receiver.baud = 0 and restart", provoke: func(r *rig, _ *simulator.Options) { r.config.Receiver.Baud = 19200 }},
		health.NoTimeMessages: {words: "Set receiver.configure = true and restart", provoke: func(r *rig, o *simulator.Options) {
			r.config.Receiver.Configure, o.Spec.Binary, o.Spec.Messages = false, false, []string{"GSA"}
		}},
		health.PPSUnavailable: {words: `set pps.source = "none" and restart`, provoke: func(r *rig, o *simulator.Options) {
			r.config.PPS.Source, r.config.PPS.Device, o.Pulse = config.SourceKernel, r.path("pps9"), func(simulator.Pulse) {}
		}},
		health.LineFull: {words: "Set receiver.configure = true and receiver.target_baud = 115200, and restart", provoke: func(r *rig, o *simulator.Options) {
			r.config.Receiver.Configure, r.config.Receiver.Baud = false, 0
			o.Spec, o.Backlog = simulator.Spec{Model: config.ModelUblox, Baud: 4800}, 2000
		}},
		health.SettingRefused: {words: "set receiver.configure = false; then restart", provoke: func(_ *rig, o *simulator.Options) { o.Spec.Faults.Refused = []string{"*"} }},
		health.Storage: {words: `set servo.temperature_sensor = "auto"; then restart`, provoke: func(r *rig, _ *simulator.Options) {
			r.config.Servo.Sensor = r.path("no sensor")
		}},
		health.PeerUnreachable: {
			words: "take it out of peers.servers. Then reload", byHand: func(r *rig) { r.config.Peers.Servers = nil },
			provoke: func(r *rig, _ *simulator.Options) {
				r.config.Peers.Servers, r.config.Peers.Poll = []string{"nts://127.0.0.1:1"}, config.Duration(time.Second)
			},
		},
		health.LeapFile: {
			words: "reload gnsstime", provoke: func(r *rig, _ *simulator.Options) { r.config.Leap.File = r.path("leap-seconds.list") },
			byHand: func(r *rig) {
				const ntpEpoch = 2208988800
				list := "#@ 9000000000\n2272060800 10\n"
				for i, event := range leap.Builtin().Events {
					list += fmt.Sprintln(event.Midnight.Time().Unix()+ntpEpoch, 11+i)
				}
				if err := os.WriteFile(r.config.Leap.File, []byte(list+"#h "+leaphash.Compute(list)+"\n"), 0o600); err != nil {
					r.t.Fatal(err)
				}
			},
		},
	} {
		t.Run(string(code), func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			r.config.Receiver.Baud = 115200
			options := simulator.Options{Spec: simulator.Spec{Model: config.ModelUblox, Binary: true, Baud: 115200}, Truth: simulator.NewTruth(10*time.Minute, 0)}
			c.provoke(r, &options)
			r.simulate(options)
			s := r.run()
			warning, _ := remedy.Find(s.awaitWarning(code).Warnings, code)
			if r.config = remedy.Follow(t, r.config, warning, c.words); c.byHand != nil {
				c.byHand(r)
			}
			if strings.Contains(c.words, "reload") {
				r.writeConfig()
				s.hangUp()
				s.await("msg=reloaded")
			} else {
				s.stop()
				s = r.run()
			}
			s.awaitStatus("the remedy to help", func(report overview.Report) bool { return report.Synced && !warns(report, code) })
		})
	}
}
