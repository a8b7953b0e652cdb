package metrics

import (
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func (s sink) card(c *overview.Card) {
	if c == nil {
		return
	}
	locked := c.State == discipline.Locked
	s.gauge("card_carrier", "1 while the network card has a carrier.", flag(c.Carrier))
	s.gauges("card_state", "1 for the present state of the map from the card's clock to UTC.", "state", oneHot(states, c.State))
	s.gauges("card_follows", "1 for what that map follows.", "source", oneHot([]string{"pulse", "host"}, c.Follows))
	s.gauge("card_drives_host", "1 while the host's clock takes its pulse from the card.", flag(c.DrivesHost))
	s.gauge("card_error_bound_seconds", "The most by which the time of a card's stamp can be wrong; NaN unless synchronised.", only(c.Synced, c.ErrorBound.Seconds()))
	s.gauge("card_offset_seconds", "The map minus its last measurement; NaN unless locked.", only(locked, c.Offset*nano))
	s.gauge("card_jitter_seconds", "Scatter of those measurements; NaN unless locked.", only(locked, c.Jitter*nano))
	s.gauge("card_frequency_error_ratio", "The error of the card's oscillator, positive if fast; NaN unless synchronised.", only(c.Synced, c.Frequency*nano))
	s.gauge("card_bracket_seconds", "The span of the host's clock within which the card's was last read; NaN before that.", only(c.Bracket > 0, c.Bracket.Seconds()))
	s.counter("card_read_failures_total", "Reads of the card's clock that failed.", c.ReadFailures)
	s.counter("card_steps_total", "Jumps of the card's clock.", c.Steps)
	s.counter("card_edges_used_total", "Edges on the card's pin that steered the map.", c.Edges.Used)
	s.counters("card_edges_rejected_total", "Edges on the card's pin that were set aside.", "reason", c.Edges.Rejected)
}

func (s sink) ptp(p *ptp.Status) {
	if p == nil {
		return
	}
	s.gauges("ptp_state", "1 for the grandmaster's present state.", "state", oneHot(ptp.States(), p.State))
	s.gauges("ptp_stamps", "1 for where its packets' times come from.", "kind", oneHot([]ptp.Stamps{ptp.Hardware, ptp.HardwareViaHost, ptp.Software}, p.Stamps))
	s.gauge("ptp_clock_class", "The class that it announces; NaN unless it is master.", only(p.Class != 0, float64(p.Class)))
	s.gauge("ptp_accuracy_seconds", "The accuracy that it announces; NaN unless it is master.", only(p.Accuracy > 0, p.Accuracy.Seconds()))
	s.gauge("ptp_error_bound_seconds", "The most by which a packet's time can be wrong; NaN unless synchronised.", only(p.Bound > 0, p.Bound.Seconds()))
	s.gauge("ptp_clients", "Clients in the table of recent ones.", float64(p.Clients))
	s.counters("ptp_sent_total", "PTP messages sent.", "type", map[string]uint64{"announce": p.Announces, "sync": p.Syncs, "follow_up": p.FollowUps, "delay_resp": p.DelayResponses})
	s.counter("ptp_missing_stamps_total", "Syncs whose stamp never came.", p.MissingStamps)
	s.counter("ptp_withheld_total", "Syncs whose time was not certainly within the accuracy announced.", p.Withheld)
	s.counter("ptp_send_errors_total", "PTP messages that could not be sent.", p.SendErrors)
	dropped := map[string]uint64{}
	for reason, n := range p.Dropped {
		dropped[string(reason)] = n
	}
	s.counters("ptp_dropped_total", "PTP packets that were not used.", "reason", dropped)
}
