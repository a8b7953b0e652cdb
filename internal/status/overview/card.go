package overview

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
)

// Card describes the network card of phc.interface, and the map from its clock to UTC.
type Card struct {
	Interface string `json:"interface"`
	// Device and Pin are empty while they are not open. Abilities says in words what the card can do.
	Device    string `json:"device"`
	Pin       string `json:"pin"`
	Abilities string `json:"abilities"`
	Carrier   bool   `json:"carrier"`

	Synced bool             `json:"synced"`
	State  discipline.State `json:"state"`
	// Reason says why State is not locked.
	Reason string `json:"reason"`
	// Follows is "pulse" for the card's own stamps, "host" for the host's clock, and empty if there is no map.
	Follows string `json:"follows"`
	// DrivesHost says that the host's clock takes its pulse from the card.
	DrivesHost bool          `json:"drives_host"`
	ErrorBound time.Duration `json:"error_bound_ns"`
	// Offset is the map minus its last measurement: positive is ahead.
	Offset float64 `json:"offset_ns"`
	Jitter float64 `json:"jitter_ns"`
	// Frequency is the error of the card's oscillator: positive runs fast.
	Frequency float64 `json:"frequency_ppb"`

	// Bracket is the span of the host's oscillator within which the card was last read.
	Bracket      time.Duration `json:"bracket_ns"`
	ReadFailures uint64        `json:"read_failures"`
	// Steps counts the times that the card's clock was found to have jumped.
	Steps uint64 `json:"steps"`
	// PulseWidth is 0 unless the card reports both edges.
	PulseWidth time.Duration `json:"pulse_width_ns"`
	Edges      Tally         `json:"edges"`
}
