package recording

import (
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestHeaderKeepsThatTheReceiverIsRemoteButNotWhere(t *testing.T) {
	cfg := config.Default()
	cfg.Receiver.Device = "gpsd://attic.example"
	line := Header{Config: cfg}.line()
	line.Wall, line.LeapTable = line.NotBefore, nil
	if h, err := line.header(); err != nil || !h.Config.Receiver.IsRemote() || strings.Contains(line.Config, "attic") {
		t.Errorf("the device reads back as %q, %v", h.Config.Receiver.Device, err)
	}
}
