package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline/internal/peers"
	"github.com/gnsstime/gnsstime/discipline/internal/selection"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// LocalReferenceID, 127.127.1.123, marks the answers of a gnsstime that serves at ntp.local_stratum. They vouch for nothing.
const LocalReferenceID uint32 = 0x7f7f017b

// PeerSample is what one of peers.servers said.
type PeerSample struct {
	// Index is the server's place in the list.
	Index int `json:"index"`
	// Member says which of a pool's config.PoolMembers addresses answered; otherwise it is 0.
	Member int `json:"member,omitempty"`
	// UTC is the peer's time at the instant of the input, good to Error.
	UTC timebase.UnixNano `json:"unix_ns"`
	// Error is the whole root distance: the root dispersion, half of RootDelay and
	// of Delay, and the precision of both clocks.
	Error time.Duration `json:"error_ns"`
	// Stratum is the peer's own; 0 means 1.
	Stratum int `json:"stratum,omitempty"`
	// Delay is the round trip to the peer, and RootDelay the one that it states to its reference.
	Delay     time.Duration `json:"delay_ns,omitempty"`
	RootDelay time.Duration `json:"root_delay_ns,omitempty"`
	// Leap is the peer's warning of a leap second; never leap.Unsynchronised.
	Leap leap.Indicator `json:"leap,omitempty"`
	// Unsynchronised says that the peer does not vouch for UTC. Error then covers only the measurement.
	Unsynchronised bool `json:"unsynchronised,omitempty"`
	// FollowsUs says that the peer takes its time from this server, or is this server.
	FollowsUs bool `json:"follows_us,omitempty"`
	// ReferenceID is what a server that follows this peer sends as its reference ID.
	ReferenceID uint32 `json:"reference_id,omitempty"`
	// Address is the IP:PORT that answered.
	Address string `json:"address,omitempty"`
	// Authenticated says that NTS protected the reply.
	Authenticated bool `json:"nts,omitempty"`
}

// Peers takes the replies of one round of queries.
func (c *Clock) Peers(round []PeerSample) {
	for _, s := range round {
		if s.Index < 0 || s.Index >= len(c.cfg.Peers.Servers) || s.Member < 0 || s.Member >= config.PoolMembers || s.UTC == 0 {
			continue
		}
		c.peers.Hear(c.now, peers.Slot(s.Index, s.Member), peers.Reply{
			UTC: s.UTC, Error: max(s.Error, 0), Delay: s.Delay, RootDelay: s.RootDelay, Stratum: max(s.Stratum, 1),
			ReferenceID: s.ReferenceID, Address: s.Address, Leap: s.Leap, Unsynchronised: s.Unsynchronised, FollowsUs: s.FollowsUs,
		})
	}
	c.peers.EndRound(c.now)
	c.decide()
}

// SetPeers replaces the [peers] section. An entry that stays keeps its replies, and a sample's Index is its new place.
func (c *Clock) SetPeers(section config.Peers) {
	c.cfg.Peers = section
	c.peers.Relist(c.now, section)
	if len(section.Servers) == 0 || !section.Follow {
		c.gnss.Unname()
	}
	c.decide()
}

// PeerStatus is one of peers.servers. For a pool, Reachable and Offset are its first member's that answers.
type PeerStatus struct {
	Reachable bool
	// Offset is the peer less the clock.
	Offset time.Duration
	// Members is by PeerSample.Member. One that does not answer is zero.
	Members [config.PoolMembers]PeerVote
}

// PeerVote is what one address says of the clock.
type PeerVote struct {
	// Offset is the peer less the clock, to within Error.
	Offset, Error time.Duration
	Stratum       int
	Vote          Vote
	// Followed says that the clock takes its time from this address.
	Followed bool
}

// Vote is a peer's say, or why it has none.
type Vote string

// A peer is for the clock if both can be right.
const (
	VoteFor            Vote = "for"
	VoteAgainst        Vote = "against"
	VoteNoTime         Vote = "no time to vote on"
	VoteUnsynchronised Vote = "unsynchronised"
	VoteVague          Vote = "too vague"
	VoteFollower       Vote = "follows this server"
)

func (c *Clock) peerStatus(index int) (s PeerStatus) {
	upstream, _ := c.peers.Upstream()
	for member := config.PoolMembers - 1; member >= 0; member-- {
		slot := peers.Slot(index, member)
		a, fitness := c.peers.Describe(c.now, slot)
		if fitness == peers.Silent {
			continue
		}
		reply := c.peers.Last(slot)
		v := PeerVote{Error: a.Bound.Total(), Stratum: reply.Stratum, Vote: VoteFor, Followed: c.lead == peers.Consensus && slot == upstream}
		lead := c.account(c.lead)
		if lead != nil {
			// The accounts are as of the last decision.
			a.Time = a.Time.Carry(c.decidedAt.Sub(c.now), a.Rate)
			v.Offset = a.Time.Sub(c.output.Read(c.decidedAt))
		}
		switch {
		case fitness == peers.FollowsUs:
			v.Vote = VoteFollower
		case fitness == peers.Vague:
			v.Vote = VoteVague
		case fitness == peers.Unsynchronised:
			v.Vote = VoteUnsynchronised
		case lead == nil:
			v.Vote = VoteNoTime
		case selection.Opposes(&a, lead):
			v.Vote = VoteAgainst
		}
		s.Reachable, s.Offset, s.Members[member] = true, v.Offset, v
	}
	return s
}
