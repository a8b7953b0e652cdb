// Package status has what the daemon's parts say of their own work. Released
// signatures name these types. The packages below it gather them, and show them.
package status

import "time"

// Job is the progress of "detection", "configuration", "edge", "survey" or "utc_wait".
type Job struct {
	Name   string `json:"name"`
	Detail string `json:"detail"`
	// Done runs from 0 to 1; negative if the end is unknown.
	Done float64 `json:"done"`
	// Left is 0 if unknown.
	Left time.Duration `json:"left_ns"`
}

// NTP counts the server's work since the start.
type NTP struct {
	Listen    []string `json:"listen"`
	NTSListen string   `json:"nts_listen"`
	Requests  uint64   `json:"requests"`
	Replies   uint64   `json:"replies"`
	// Of the replies: NTS, with a symmetric key, interleaved, and kiss-of-death.
	NTS         uint64 `json:"nts_replies"`
	Keyed       uint64 `json:"keyed_replies"`
	Interleaved uint64 `json:"interleaved_replies"`
	Kisses      uint64 `json:"kisses"`
	// Of the replies: those whose receive time, and whose transmit time, a network card stamped.
	HardwareReceive  uint64 `json:"hardware_receive_stamps"`
	HardwareTransmit uint64 `json:"hardware_transmit_stamps"`
	// Dropped has one key for each of a fixed set of reasons.
	Dropped      map[string]uint64 `json:"dropped"`
	KeyExchanges uint64            `json:"nts_key_exchanges"`
	// LocalStratum, unless 0, says that a time which is not synchronised is being served at this stratum.
	LocalStratum int `json:"local_stratum"`
	// Clients is the number in the table of recent clients.
	Clients int `json:"clients"`
	// ClientsWithheld says that status.show_clients keeps their addresses from this reader.
	ClientsWithheld bool `json:"clients_withheld,omitempty"`
}

// Client is one row of /api/clients.
type Client struct {
	Address  string        `json:"address"`
	Requests uint64        `json:"requests"`
	Limited  uint64        `json:"rate_limited"`
	Idle     time.Duration `json:"last_seen_ns"`
}

// Feed is a reference-clock feed: "shm" or "sock".
type Feed struct {
	Kind      string `json:"kind"`
	Target    string `json:"target"`
	Connected bool   `json:"connected"`
	Samples   uint64 `json:"samples"`
}
