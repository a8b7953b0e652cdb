package metrics

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// nano turns nanoseconds into seconds, and parts per billion into a ratio.
const nano = 1e-9

var (
	states         = []discipline.State{discipline.Acquiring, discipline.Locked, discipline.Holdover, discipline.Unsynchronised}
	fixModes       = []report.FixMode{report.NoFix, report.Fix2D, report.Fix3D, report.FixTimeOnly}
	sourceKinds    = []string{"pulses", "messages", "earlier", "named_pulse", "peers", "system_clock"}
	standings      = []discipline.Standing{"unproven", "provisional", "credible", discipline.Established}
	constellations = []string{"GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC", "SBAS", "unknown"}
)

func (s sink) trust(r overview.Report) {
	s <- prometheus.MustNewConstMetric(describe("build_info", "Always 1; the label is the daemon's version.", "version"),
		prometheus.GaugeValue, 1, cleanLabel(r.Version))
	s.gauge("uptime_seconds", "Time since the daemon started.", r.Uptime.Seconds())
	s.gauge("synced", "1 while answers are marked synchronised.", flag(r.Synced))
	s.gauges("state", "1 for the clock's present state.", "state", oneHot(states, r.State))
	s.gauge("error_bound_seconds", "The most by which the served time can be wrong; NaN unless synchronised.", only(r.Synced, r.ErrorBound.Seconds()))
	s.gauge("stratum", "What NTP clients are told; 0 unless synchronised.", float64(r.Stratum))
	s.gauge("holdover_seconds", "Time since the last measurement, in holdover and after it.", r.Clock.Coasting.Seconds())
	var raised []health.Code
	for _, w := range r.Warnings {
		raised = append(raised, w.Code)
	}
	s.gauges("warning", "1 for each warning that is raised and not explained by another.", "code", oneHot(health.Codes(), raised...))
}

func (s sink) clock(r overview.Report) {
	c, locked := r.Clock, r.State == discipline.Locked
	s.gauge("offset_seconds", "The clock minus the last pulse; NaN unless locked.", only(locked, c.Offset*nano))
	s.gauge("jitter_seconds", "Scatter of the pulses; NaN unless locked.", only(locked, c.Jitter*nano))
	s.gauge("frequency_error_ratio", "The oscillator's error, positive if fast; NaN unless synchronised.", only(r.Synced, c.Frequency*nano))
	s.gauge("frequency_wander_ratio", "RMS change of the oscillator's error in a minute; NaN unless synchronised.", only(r.Synced, c.Wander*nano))
	s.gauge("system_offset_seconds", "The system clock minus the served time; NaN unless synchronised.", only(r.Synced, c.SystemOffset.Seconds()))
	temperature := math.NaN()
	if c.Temperature != nil {
		temperature = *c.Temperature
	}
	s.gauge("temperature_celsius", "Temperature near the oscillator; NaN without a sensor.", temperature)
	s.counter("clock_steps_total", "Steps of the served time, the first setting included.", uint64(max(c.Steps, 0)))
	allan := map[string]float64{}
	for _, p := range c.Allan {
		allan[strconv.Itoa(p.Tau)] = p.Deviation
	}
	s.gauges("allan_deviation_ratio", "The oscillator's Allan deviation, by averaging time in seconds.", "tau", allan)
}

func (s sink) inputs(r overview.Report) {
	s.counter("pulses_used_total", "Pulses that steered the clock.", r.Pulses.Used)
	s.counters("pulses_rejected_total", "Pulses that were set aside.", "reason", r.Pulses.Rejected)
	latency := r.Pulses.Latency
	s.gauge("pulse_latency_seconds", "How late the pulses are stamped, which is subtracted; NaN unless measured.", only(latency.Measured, latency.Median.Seconds()))
	s.gauge("pulse_latency_spread_seconds", "Standard deviation of that latency; NaN unless measured.", only(latency.Measured, latency.Spread.Seconds()))
	s.gauge("pulse_latency_allowance_seconds", "The part of the error bound that covers unknown latency.", latency.Allowance.Seconds())
	s.counter("messages_used_total", "Time messages that were believed.", r.Messages.Used)
	s.counters("messages_rejected_total", "Time messages that were set aside.", "reason", r.Messages.Rejected)
	receiver := r.Receiver
	s.gauge("receiver_connected", "1 while the serial port is open.", flag(receiver.Connected))
	s.gauges("receiver_fix", "1 for the receiver's present kind of fix.", "mode", oneHot(fixModes, receiver.Fix))
	s.gauge("receiver_hdop", "Horizontal dilution of precision; NaN if not stated.", only(receiver.HDOP > 0, receiver.HDOP))
	s.counter("receiver_frames_total", "Frames with a right checksum.", receiver.Frames)
	s.counter("receiver_bad_frames_total", "Frames with a wrong checksum.", receiver.BadFrames)
	s.counter("receiver_noise_bytes_total", "Bytes outside any frame.", receiver.NoiseBytes)
	s.gauge("satellites_used", "Satellites in the receiver's solution.", float64(receiver.Used))
}

func (s sink) sky(satellites []report.Satellite) {
	visible, tracked, signal := oneHot(constellations), oneHot(constellations), oneHot(constellations)
	for _, satellite := range satellites {
		name := satellite.Constellation
		if !slices.Contains(constellations, name) {
			name = "unknown"
		}
		visible[name]++
		tracked[name] += flag(satellite.Signal > 0)
		signal[name] += float64(satellite.Signal)
	}
	for name := range signal {
		signal[name] = only(tracked[name] > 0, signal[name]/tracked[name])
	}
	s.gauges("satellites_visible", "Satellites that the receiver lists.", "constellation", visible)
	s.gauges("satellites_tracked", "Satellites whose signal is received.", "constellation", tracked)
	s.gauges("signal_strength_dbhz", "Mean carrier-to-noise density of the tracked satellites; NaN without one.", "constellation", signal)
}

func (s sink) leap(l overview.Leap) {
	var next time.Time
	if l.Next != nil {
		next = *l.Next
	}
	s.gauge("tai_offset_seconds", "TAI minus UTC.", float64(l.TAIOffset))
	s.gauge("leap_next_timestamp_seconds", "The midnight after the next leap second; NaN if none is known.", timestamp(next))
	s.gauge("leap_change_seconds", "1 or -1 for the next leap second; 0 if none is known.", float64(l.Change))
	s.gauge("leap_smearing", "1 while a leap second is being smeared.", flag(l.Smearing))
	s.gauge("leap_table_expiry_timestamp_seconds", "When the table of leap seconds runs out.", timestamp(l.Expires))
}

func (s sink) ntp(n status.NTP) {
	s.counter("ntp_requests_total", "NTP packets received.", n.Requests)
	s.counter("ntp_replies_total", "NTP replies sent.", n.Replies)
	s.counter("ntp_nts_replies_total", "Replies authenticated with NTS.", n.NTS)
	s.counter("ntp_keyed_replies_total", "Replies authenticated with a symmetric key.", n.Keyed)
	s.counter("ntp_interleaved_replies_total", "Replies in interleaved mode.", n.Interleaved)
	s.counters("ntp_hardware_stamps_total", "Times in replies that the network card stamped.", "direction", map[string]uint64{"receive": n.HardwareReceive, "transmit": n.HardwareTransmit})
	s.counter("ntp_kisses_total", "Kiss-of-death replies.", n.Kisses)
	s.counters("ntp_dropped_total", "NTP packets that got no reply.", "reason", n.Dropped)
	s.counter("nts_key_exchanges_total", "NTS key exchanges.", n.KeyExchanges)
	s.gauge("ntp_clients", "Clients in the table of recent ones.", float64(n.Clients))
}

// sources has a series for each kind. Of several earlier times of the receiver, the chosen or else the oldest counts.
func (s sink) sources(all []overview.Source) {
	chosen, standing, offset, bound := map[string]float64{}, map[string]float64{}, map[string]float64{}, map[string]float64{}
	for _, kind := range sourceKinds {
		var source overview.Source
		for _, candidate := range all {
			if candidate.Kind == kind && (source.Kind == "" || candidate.Chosen) {
				source = candidate
			}
		}
		offered := source.Kind != ""
		chosen[kind], standing[kind] = flag(source.Chosen), only(offered, float64(slices.Index(standings, source.Standing)))
		offset[kind], bound[kind] = only(offered, source.Offset.Seconds()), only(source.ErrorBound > 0, source.ErrorBound.Seconds())
	}
	s.gauges("source_chosen", "1 for the source that the clock follows.", "source", chosen)
	s.gauges("source_standing", "Its evidence: 0 unproven, 1 provisional, 2 credible, 3 established; NaN if it offers no time.", "source", standing)
	s.gauges("source_offset_seconds", "A source minus the served time; NaN if it offers no time.", "source", offset)
	s.gauges("source_error_bound_seconds", "The error that a source admits to; NaN if it states none.", "source", bound)
}

// neighbours are labelled from the configuration, which limits their number.
func (s sink) neighbours(r overview.Report) {
	reachable, offset := map[string]float64{}, map[string]float64{}
	votesFor, votesAgainst := map[string]float64{}, map[string]float64{}
	for _, peer := range r.Peers {
		votesFor[peer.Server], votesAgainst[peer.Server] = float64(peer.Votes(discipline.VoteFor)), float64(peer.Votes(discipline.VoteAgainst))
		reachable[peer.Server], offset[peer.Server] = flag(peer.Reachable), only(peer.Reachable, peer.Offset.Seconds())
	}
	s.gauges("peer_reachable", "1 while a peer answers.", "server", reachable)
	s.gauges("peer_offset_seconds", "A peer minus the served time; NaN if it does not answer.", "server", offset)
	s.gauges("peer_votes_for", "A server's addresses that are fit to vote, and agree with the clock.", "server", votesFor)
	s.gauges("peer_votes_against", "A server's addresses that are fit to vote, and disagree with the clock.", "server", votesAgainst)
	connected, samples := map[string]float64{}, map[string]uint64{}
	for _, feed := range r.Feeds {
		connected[feed.Kind], samples[feed.Kind] = flag(feed.Connected), feed.Samples
	}
	s.gauges("feed_connected", "1 while a feed for chrony or ntpd is open.", "kind", connected)
	s.counters("feed_samples_total", "Samples given to a feed.", "kind", samples)
}

func oneHot[T ~string](all []T, set ...T) map[string]float64 {
	values := make(map[string]float64, len(all))
	for _, value := range all {
		values[string(value)] = flag(slices.Contains(set, value))
	}
	return values
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// only keeps a series in place, as NaN, while its value means nothing: a 0 would read as perfect.
func only(meaningful bool, value float64) float64 {
	if meaningful {
		return value
	}
	return math.NaN()
}

func timestamp(t time.Time) float64 { return only(!t.IsZero(), float64(t.Unix())) }
