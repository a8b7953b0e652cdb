package daemon

import (
	"cmp"
	"slices"
	"sync"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/daemon/edgefinder"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
	"github.com/gnsstime/gnsstime/receivers"
)

// edgeSearch is the finder, with what passes between it and the link. Its lock is taken before the engine's.
type edgeSearch struct {
	mu     sync.Mutex
	finder *edgefinder.Finder
	module receivers.PulseState
	shape  receivers.PulseShape
}

func (d *Daemon) assembleEdgeSearch(start discipline.Start) {
	witnessed := len(d.cfg.Peers.Servers) > 0 || start.Kept != nil || start.WallError > 0
	d.edge.finder = edgefinder.New(d.cfg.WithCardPulse(), witnessed)
	if edgefinder.Enabled(d.cfg) {
		d.pulses.AllowSubstitute()
	}
	if r := &d.cfg.Receiver; !r.Configure || r.Configurable() != nil || r.Device == config.DeviceNone {
		d.edge.module.Settled = true
		return
	}
	d.link.ControlPulse(func() receivers.PulseShape {
		d.edge.mu.Lock()
		defer d.edge.mu.Unlock()
		return d.edge.shape
	}, func(state receivers.PulseState) {
		d.edge.mu.Lock()
		d.edge.module = state
		d.edge.mu.Unlock()
		d.findEdge(hostclock.Now(), false)
	})
}

// findEdge shows the finder how things stand, with or without a pulse at now, and does as it says.
// It reports whether that pulse is to be left out.
func (d *Daemon) findEdge(now timebase.Instant, pulse bool) (skip bool) {
	d.edge.mu.Lock()
	defer d.edge.mu.Unlock()
	d.mu.Lock()
	right := d.engine.Clock().EdgeIsRight()
	d.mu.Unlock()
	sight := d.sight()
	action := d.edge.finder.Step(edgefinder.Observation{Now: now, Pulse: pulse, Sight: sight, Module: d.edge.module, Right: right})
	if action.Shape.Width != 0 && d.edge.shape.Width == 0 {
		d.log.Info("changing the pulse's width for a moment, to test its edge", "width", action.Shape.Width)
	}
	if action.Shape.Inverted != d.edge.shape.Inverted {
		d.log.Info("the edge watched ends the pulse, so the receiver's polarity is turned over")
	}
	if d.edge.shape = action.Shape; action.SwapEdge {
		d.log.Info("the edge watched ends the pulse, so the other is taken", "was", sight.Edge)
		d.pulses.SwapEdge()
	}
	if action.PulseChanged || action.Edge != nil {
		d.handle(hostclock.Now(), engine.Input{PulseChanged: action.PulseChanged, Edge: action.Edge})
	}
	if action.Edge != nil && action.Edge.Finding != discipline.EdgeTesting {
		d.log.Info("the pulse's edge", "finding", action.Edge.Finding)
	}
	return action.Skip || action.SwapEdge
}

// edgeReport returns the search as a job, and the source's warnings with the finder's word on the edge.
func (d *Daemon) edgeReport(now timebase.Instant, source pps.Status) (jobs []status.Job, warnings []health.Warning) {
	d.edge.mu.Lock()
	finding, activity := d.edge.finder.Finding(), d.edge.finder.Activity(now)
	d.edge.mu.Unlock()
	if activity != "" {
		jobs = []status.Job{{Name: "edge", Detail: activity, Done: -1}}
	}
	suspect := edgefinder.LongHoldIsTrailing(d.cfg)
	warnings = slices.DeleteFunc(source.Warnings, func(w health.Warning) bool {
		return w.Code == health.TrailingEdge && (!suspect || finding == discipline.EdgeTesting || finding == discipline.EdgeTrailing)
	})
	if finding == discipline.EdgeTrailing {
		warnings = append(warnings, health.Warnf(health.TrailingEdge, "%s gives the end of the pulse, not its start, and that cannot be changed; its pulses are not used", cmp.Or(d.sight().Device, source.Device)))
	}
	return jobs, warnings
}
