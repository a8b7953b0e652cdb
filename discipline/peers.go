package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// PeerSample is what one of peers.servers said.
type PeerSample struct {
	// Index is the server's place in the list.
	Index int `json:"index"`
	// UTC is the peer's time at the instant of the input, good to Error.
	UTC   timebase.UnixNano `json:"unix_ns"`
	Error time.Duration     `json:"error_ns"`
}

type peerReading struct {
	PeerSample
	at timebase.Instant
}

// peerPanel holds each peer's latest word. Peers only vote: they never steer.
type peerPanel struct {
	latest []peerReading
	// memory lets a reading outlast a few lost replies.
	memory time.Duration
	// against says that a majority contradicts the clock. Silence does not clear it.
	against bool
}

func newPeerPanel(cfg config.Peers) peerPanel {
	return peerPanel{latest: make([]peerReading, len(cfg.Servers)), memory: time.Duration(cfg.Poll)*3 + 5*time.Second}
}

func (p *peerPanel) fresh(now timebase.Instant, r peerReading) bool {
	return r.UTC != 0 && now.Sub(r.at) < p.memory
}

// Peers takes the replies of one round of queries.
func (c *Clock) Peers(round []PeerSample) {
	for _, sample := range round {
		if sample.Index >= 0 && sample.Index < len(c.peers.latest) {
			c.peers.latest[sample.Index] = peerReading{sample, c.now}
		}
	}
	if c.numbered {
		c.pollPeers()
		c.publish()
	}
}

func (c *Clock) pollPeers() {
	if agree, against := c.peersOn(pair{at: c.now, second: c.track.read(c.now)}); agree || against {
		c.peers.against = against
	}
}

// peerOffset is a peer less a clock that reads claim.
func (c *Clock) peerOffset(r peerReading, claim pair) time.Duration {
	since := r.at.Sub(claim.at)
	return r.UTC.Sub(c.calendar.utc(claim.second + continuous(since) + continuous(c.track.Rate.Over(since))))
}

// peersOn reports whether a majority of the peers that answer is for claim, or against it.
func (c *Clock) peersOn(claim pair) (agree, against bool) {
	margin := c.gate()
	if c.calendar.nearLeap(claim.second) {
		// A peer may smear.
		margin += time.Second
	}
	votes := 0
	for _, r := range c.peers.latest {
		switch {
		case !c.peers.fresh(c.now, r):
		case c.peerOffset(r, claim).Abs() <= r.Error+margin:
			votes++
		default:
			votes--
		}
	}
	return votes > 0, votes < 0
}

func (c *Clock) peerIsNear(claim pair) bool {
	for _, r := range c.peers.latest {
		if c.peers.fresh(c.now, r) && r.Error < time.Second/2 && c.peerOffset(r, claim).Abs() <= time.Second/2 {
			return true
		}
	}
	return false
}
