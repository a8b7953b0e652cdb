package peers

import (
	"maps"

	"github.com/gnsstime/gnsstime/config"
)

// Successor returns a client for another [peers] section, to run once c has ended.
// It too stays away from the addresses that have told c to.
func (c *Client) Successor(section config.Peers) *Client {
	options := c.options
	options.Peers = section
	next := newClient(options, c.system)
	c.book.mu.Lock()
	defer c.book.mu.Unlock()
	maps.Copy(next.book.failures, c.book.failures)
	return next
}
