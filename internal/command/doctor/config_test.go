package doctor

import (
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

func TestAdviceOnTheConfiguration(t *testing.T) {
	b := newBench(t)
	b.examine().quiet(configCheck)
	b.cfg.NTP.Listen, b.cfg.NTP.Deny = []string{"127.0.0.1:0"}, []config.Network{config.NetworkAll}
	b.examine().want(configCheck, Warn, "nobody is served")
}

func TestRemedyThatChangesAKeySaysToRestart(t *testing.T) {
	b := newBench(t)
	b.cfg.Receiver.ElevationMask = 50
	b.examine().want(configCheck, Warn, "15 or less", "restart gnsstime").want(portCheck, Fail, "set receiver.device", "restart gnsstime")
	for _, remedy := range []string{"sudo systemctl mask --now gpsd.socket", "Set peers.follow = true, and reload gnsstime.", "Edit config.txt."} {
		if got := portCheck.result(Fail, "").remedy(remedy).Remedy; got != remedy {
			t.Errorf("got %q", got)
		}
	}
}

func TestRemedyDoesNotSendTheUserBackToDoctor(t *testing.T) {
	for code, want := range map[health.Code]string{
		health.NoPulses: "PPS pin. For a module", health.ReceiverSilent: "RX.", health.PPSUnavailable: "On a Pi", health.ClockContested: "time daemon. To keep it",
	} {
		if got := portCheck.result(Fail, "").remedy(code.Remedy()).Remedy; strings.Contains(got, "doctor") || !strings.Contains(got, want) {
			t.Errorf("got %q", got)
		}
	}
}
