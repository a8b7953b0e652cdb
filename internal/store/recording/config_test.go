package recording

import (
	"slices"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestRefusedPeerEntryKeepsItsPlace(t *testing.T) {
	cfg := config.Default()
	cfg.Peers.Servers = []string{":123", "a.example,b.example", "192.0.2.1"}
	h, err := headerLine{Version: formatVersion, Config: cfg.String()}.header()
	if err != nil || !slices.Equal(h.Config.Peers.Servers, []string{"invalid", "invalid", "192.0.2.1"}) {
		t.Errorf("got %v, %v", h.Config.Peers, err)
	}
}
