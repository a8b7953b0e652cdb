// Package overview defines the daemon's report on itself. It imports what it
// reports on, so nothing that is reported on may import it.
package overview

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/gpsd"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status"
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
	Jobs []status.Job `json:"jobs"`

	Version string        `json:"version"`
	Uptime  time.Duration `json:"uptime_ns"`

	Clock    Clock         `json:"clock"`
	Pulses   Pulses        `json:"pps"`
	Messages Tally         `json:"messages"`
	Receiver Receiver      `json:"receiver"`
	Leap     Leap          `json:"leap"`
	NTP      status.NTP    `json:"ntp"`
	Peers    []Peer        `json:"peers"`
	Feeds    []status.Feed `json:"feeds"`

	// Stratum is what NTP clients are told; 0 unless Synced.
	Stratum int `json:"stratum"`
	// Sources has each account of the time, and why it was chosen or not.
	Sources []Source `json:"sources"`
	// GPSD is nil while gpsd.listen is empty.
	GPSD *gpsd.Status `json:"gpsd,omitempty"`

	// Card is nil without phc.interface, and PTP without ptp.interface.
	Card *Card       `json:"card,omitempty"`
	PTP  *ptp.Status `json:"ptp,omitempty"`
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
	Latency Latency `json:"latency"`
}

// Latency is how late the pulses are stamped.
type Latency struct {
	// Measured says that the measurement is current. Otherwise Reason says why not.
	Measured bool   `json:"measured"`
	Reason   string `json:"reason"`
	// Median is what is subtracted, and Spread the standard deviation about it.
	Median time.Duration `json:"median_ns"`
	Spread time.Duration `json:"spread_ns"`
	// Allowance is the part of the error bound that covers what is not known of the latency.
	Allowance time.Duration `json:"allowance_ns"`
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
