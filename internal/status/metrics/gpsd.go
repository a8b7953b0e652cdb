package metrics

import "github.com/gnsstime/gnsstime/internal/serve/gpsd"

// gpsd has no series while that server is off.
func (s sink) gpsd(g *gpsd.Status) {
	if g == nil {
		return
	}
	s.gauge("gpsd_clients", "Open connections of gpsd clients.", float64(g.Clients))
	s.gauge("gpsd_watchers", "Those of them that asked for a stream.", float64(g.Watchers))
	s.counter("gpsd_connections_total", "Connections of gpsd clients that were admitted.", g.Connections)
	s.counters("gpsd_dropped_total", "Connections of gpsd clients that were refused or closed.", "reason", g.Dropped)
	s.counter("gpsd_lost_inputs_total", "Reads and pulses that came too fast to be passed to gpsd clients.", g.LostInputs)
}
