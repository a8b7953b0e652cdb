package doctor

import (
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestAdviceOnTheConfiguration(t *testing.T) {
	b := newBench(t)
	b.examine().quiet(configCheck)
	b.cfg.NTP.Listen, b.cfg.NTP.Deny = []string{"127.0.0.1:0"}, []config.Network{config.NetworkAll}
	b.examine().want(configCheck, Warn, "nobody is served")
}
