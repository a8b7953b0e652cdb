package daemon

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
)

// handle gives the engine an input that happened at the oscillator's instant at.
func (d *Daemon) handle(at timebase.Instant, in engine.Input) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.handleLocked(at, in)
}

func (d *Daemon) handleLocked(at timebase.Instant, in engine.Input) {
	if d.noticeSleepLocked(); !d.mayPredateSleep(at, &in) {
		d.apply(at, in)
	}
}

func (d *Daemon) apply(at timebase.Instant, in engine.Input) {
	happened := timebase.Instant(at.Sub(d.origin))
	// Another input may have overtaken this one, and an outside timestamper may run ahead.
	in.At = max(min(happened, timebase.Instant(hostclock.Now().Sub(d.origin))), d.engine.Now())
	late := in.At.Sub(happened)
	if in.Pulse {
		in.Late = late
	}
	for i := range in.Peers {
		in.Peers[i].UTC = in.Peers[i].UTC.Add(late)
	}
	if d.recorder != nil {
		d.recorder.Write(&in)
	}
	d.engine.Handle(&in)
	d.publish()
	d.keepSamples(&in)
}

// publish moves the engine's snapshot onto the oscillator's own count.
func (d *Daemon) publish() {
	if latest := d.engine.Clock().Snapshot(); latest != d.published {
		d.published = latest
		shifted := latest
		shifted.Origin += d.origin
		shifted.Expires += d.origin
		d.clock.Store(&shifted)
	}
	d.publishCard()
}

func (d *Daemon) serial(at timebase.Instant, data []byte) {
	if len(data) > 0 {
		d.handle(at, engine.Input{Serial: data})
		d.gpsdSerial(at, data)
		d.control.publish(data)
	}
}

func (d *Daemon) pulse(edge pps.Edge) {
	timing := d.pulses.Timing()
	in := engine.Input{Pulse: true, System: edge.System, Stamp: stampOf(d.pulses.Status(), timing), Poll: timing.Poll}
	if skip := d.findEdge(edge.At, !d.card.drives.Load()); !skip {
		d.handle(edge.At, in)
	}
}

func stampOf(source pps.Status, timing pps.Timing) discipline.Stamp {
	switch {
	case source.Source == config.SourceDCD || timing.OverUSB:
		return discipline.StampCarrier
	case source.UserStamped:
		return discipline.StampUser
	}
	return discipline.StampKernel
}

func (d *Daemon) peerRound(at timebase.Instant, round []discipline.PeerSample) {
	d.handle(at, engine.Input{Peers: round})
}

// readClock calls the time certain only if it is established: by a wrong date, the peers who could show it wrong would be refused.
func (d *Daemon) readClock() (utc timebase.UnixNano, certain bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.noticeSleepLocked()
	reading := d.clock.Load().At(hostclock.Now())
	return reading.UTC, reading.Synced && d.engine.Clock().Evidence().Standing == discipline.Established
}

func (d *Daemon) sensed(reading timebase.Celsius, err error) {
	d.mu.Lock()
	d.temperature, d.sensorErr = nil, err
	if err == nil {
		d.temperature = new(float64(reading))
	}
	d.mu.Unlock()
	if err == nil {
		d.handle(hostclock.Now(), engine.Input{Temperature: &reading})
	}
}
