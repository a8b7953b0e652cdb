// Package status is what the daemon tells about itself: the types of its report.
// The packages below it show that report.
package status

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Report is the body of /api/status. Its JSON names are stable.
type Report struct {
	Synced bool             `json:"synced"`
	State  discipline.State `json:"state"`
	// Reason says in plain words why State is not locked; empty when it is.
	Reason string `json:"reason"`
	// Time is the disciplined clock; before the first lock, the system clock.
	Time       time.Time        `json:"time"`
	ErrorBound time.Duration    `json:"error_bound_ns"`
	Warnings   []health.Warning `json:"warnings"`
	// Jobs are the long jobs under way.
	Jobs []Job `json:"jobs"`

	Version string        `json:"version"`
	Uptime  time.Duration `json:"uptime_ns"`

	Clock    Clock    `json:"clock"`
	Pulses   Pulses   `json:"pps"`
	Messages Tally    `json:"messages"`
	Receiver Receiver `json:"receiver"`
	Leap     Leap     `json:"leap"`
	NTP      NTP      `json:"ntp"`
	Peers    []Peer   `json:"peers"`
	Feeds    []Feed   `json:"feeds"`
}

// Job is the progress of "detection", "configuration", "survey" or "utc_wait".
type Job struct {
	Name   string `json:"name"`
	Detail string `json:"detail"`
	// Done runs from 0 to 1; negative if the end is unknown.
	Done float64 `json:"done"`
	// Left is 0 if unknown.
	Left time.Duration `json:"left_ns"`
}

// Clock describes the disciplined clock.
type Clock struct {
	Mode string `json:"mode"`
	// Offset is the clock minus the last pulse used: positive is ahead.
	Offset float64 `json:"offset_ns"`
	Jitter float64 `json:"jitter_ns"`
	// Frequency is the oscillator's error: positive runs fast.
	Frequency float64 `json:"frequency_ppb"`
	// Wander is the RMS change of Frequency in a minute.
	Wander float64      `json:"wander_ppb"`
	Allan  []AllanPoint `json:"allan_deviation"`
	// Temperature is nil without a sensor, TemperatureCoefficient until one is learnt.
	Temperature            *float64 `json:"temperature_c"`
	TemperatureCoefficient *float64 `json:"temperature_coefficient_ppb_per_c"`
	// SystemOffset is the system clock minus the disciplined one.
	SystemOffset time.Duration `json:"system_offset_ns"`
	// Coasting is the time since the last measurement, in holdover and after it.
	Coasting time.Duration `json:"holdover_ns"`
	Steps    int           `json:"steps"`
	// ConfirmedBy is "receiver", "system clock", "peers", "wait" or "waived"; empty until UTC is confirmed.
	ConfirmedBy string `json:"utc_confirmed_by"`
}

// AllanPoint is the oscillator's Allan deviation, measured against the pulses.
type AllanPoint struct {
	Tau       int     `json:"tau_s"`
	Deviation float64 `json:"deviation"`
}

// Tally counts inputs. Rejected has one key for each of a fixed set of reasons.
type Tally struct {
	Used     uint64            `json:"used"`
	Rejected map[string]uint64 `json:"rejected"`
}

// Pulses describes the pulse source.
type Pulses struct {
	Source string `json:"source"`
	Device string `json:"device"`
	Tally
}

// Receiver describes the module and its port.
type Receiver struct {
	Device    string `json:"device"`
	Connected bool   `json:"connected"`
	Model     string `json:"model"`
	Baud      int    `json:"baud"`
	// PositionWithheld says that status.show_position keeps the position from this reader.
	PositionWithheld bool `json:"position_withheld,omitempty"`
	report.Summary
}

// Leap is the state of the leap table.
type Leap struct {
	TAIOffset int `json:"tai_offset_s"`
	// Next is the midnight after the next leap second, nil if none is known; Change is +1 or -1.
	Next     *time.Time `json:"next"`
	Change   int        `json:"change"`
	Smearing bool       `json:"smearing"`
	// Source is "built-in", "file" or "receiver": what Next, or else the table, rests on.
	Source  string    `json:"source"`
	Expires time.Time `json:"table_expires"`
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
	// Dropped has one key for each of a fixed set of reasons.
	Dropped      map[string]uint64 `json:"dropped"`
	KeyExchanges uint64            `json:"nts_key_exchanges"`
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

// Peer is an NTP server used as a cross-check.
type Peer struct {
	Server    string `json:"server"`
	Reachable bool   `json:"reachable"`
	// Offset is the peer minus the disciplined clock.
	Offset time.Duration `json:"offset_ns"`
}

// Feed is a reference-clock feed: "shm" or "sock".
type Feed struct {
	Kind      string `json:"kind"`
	Target    string `json:"target"`
	Connected bool   `json:"connected"`
	Samples   uint64 `json:"samples"`
}

// Pulse is one row of the statistics log.
type Pulse struct {
	Second time.Time
	State  discipline.State
	// Verdict is "used" or the reason for which the pulse was rejected.
	Verdict string
	// Offset, Jitter, Frequency and Temperature are as in Clock.
	Offset, Jitter, Frequency float64
	Temperature               *float64
	ErrorBound                time.Duration
}
