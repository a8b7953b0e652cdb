package engine

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
)

// PeerList is the part of the [peers] section that decides anything.
type PeerList struct {
	Servers []string      `json:"servers"`
	Follow  bool          `json:"follow,omitempty"`
	Poll    time.Duration `json:"poll_ns"`
}

// PeerListOf returns the input that puts a section in force.
func PeerListOf(section config.Peers) *PeerList {
	return &PeerList{section.Servers, section.Follow, time.Duration(section.Poll)}
}

func (l *PeerList) section() config.Peers {
	return config.Peers{Servers: l.Servers, Follow: l.Follow, Poll: config.Duration(l.Poll)}
}

// Valid reports whether l is within the limits of the configuration.
func (l *PeerList) Valid() bool {
	return len(l.Servers) <= config.MaxPeers && l.Poll >= time.Second && l.Poll <= time.Hour
}
