package doctor

import (
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func TestAdviceOnTheConfigurationIsShownOnce(t *testing.T) {
	b := newBench(t)
	b.examine().quiet(configCheck)
	b.cfg.NTP.Listen, b.cfg.NTP.Deny = []string{"127.0.0.1:0"}, []config.Network{config.NetworkAll}
	b.pretendDaemon(func(r *overview.Report) {
		r.Warnings = []health.Warning{health.Warnf(health.Config, "%v", b.cfg.Advice()[0])}
	})
	if got := b.examine().want(configCheck, Warn, "nobody is served"); got.has(daemonCheck, Warn, "nobody is served") {
		t.Errorf("it is shown twice:\n%v", got)
	}
}
