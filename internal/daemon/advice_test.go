package daemon_test

import (
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

func TestAdviceOnTheConfigurationIsAWarning(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.cfg.NTP.Deny = []config.Network{config.NetworkAll}
	r.run()
	r.await("the advice", warns(health.Config))
}
