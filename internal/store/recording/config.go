package recording

import (
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/gnsstime/gnsstime/config"
)

// parseConfig reads a header's configuration. The daemon that wrote it may have run with a peer entry
// that is now refused, or taken "a,b" for one. Replies name peers by their index, so an unusable entry only keeps its place.
func parseConfig(text string) (config.Config, error) {
	var written struct{ Peers struct{ Servers []string } }
	_ = toml.Unmarshal([]byte(text), &written) // Parse says what is wrong
	for _, entry := range written.Peers.Servers[:min(len(written.Peers.Servers), config.MaxPeers)] {
		before, peers, found := strings.Cut(text, "[peers]")
		if _, err := config.ParsePeer(entry); err != nil && found {
			text = before + "[peers]" + strings.Replace(peers, strconv.Quote(entry), `"invalid"`, 1)
		}
	}
	return config.Parse([]byte(text))
}
