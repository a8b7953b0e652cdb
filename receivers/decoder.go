// Package receivers talks to GNSS modules. Decoder reads their bytes, in any mix
// of protocols, as vendor-neutral reports; Link runs the port, and detects and
// configures the module. Probe, Inspect, Configure and Restart each open the port
// for one job. The subpackages build and split frames.
package receivers

import (
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/internal/draft"
	"github.com/gnsstime/gnsstime/receivers/internal/family"
	"github.com/gnsstime/gnsstime/receivers/internal/framer"
	"github.com/gnsstime/gnsstime/receivers/internal/latest"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Decoder turns a receiver's bytes into messages, whatever mix of protocols they
// hold. It does no I/O and reads no clock, and is not safe for concurrent use.
type Decoder struct {
	framer   framer.Framer
	draft    draft.Draft
	adapters []adapter
	latest   latest.State
}

type adapter struct {
	protocol report.Protocol
	adapt    family.Adapter
}

// NewDecoder returns a decoder for the start of a stream.
func NewDecoder() *Decoder { return &Decoder{} }

// Feed takes the bytes of one read, made at the instant at, and calls each for every frame that they complete.
func (d *Decoder) Feed(at timebase.Instant, data []byte, each func(*report.Message)) {
	d.prepare()
	d.framer.Feed(at, data, func(f framer.Frame) { each(d.decode(f)) })
}

// Flush ends the stream. It calls each for the frames that waited behind an unfinished one.
func (d *Decoder) Flush(each func(*report.Message)) {
	d.prepare()
	d.framer.Flush(func(f framer.Frame) { each(d.decode(f)) })
}

// prepare makes the zero value ready for use.
func (d *Decoder) prepare() {
	if d.adapters != nil {
		return
	}
	d.framer = framer.New(families.Formats)
	for _, p := range families.Protocols {
		d.adapters = append(d.adapters, adapter{p.Format.Protocol, p.NewAdapter(families)})
	}
}

func (d *Decoder) decode(f framer.Frame) *report.Message {
	d.draft.Start(f)
	for _, a := range d.adapters {
		if a.protocol == f.Protocol {
			a.adapt(&d.draft)
			break
		}
	}
	if d.draft.Text != "" {
		families.ReadNotice(&d.draft)
	}
	d.draft.Cycle = d.draft.Round()
	d.latest.Note(&d.draft)
	return &d.draft.Message
}

// Summary returns the latest that the stream has said, without what is stale at now.
func (d *Decoder) Summary(now timebase.Instant) report.Summary {
	summary, counts := d.latest.Summary(now), d.framer.Counts()
	summary.Frames, summary.BadFrames, summary.NoiseBytes = counts.Frames, counts.BadFrames, counts.NoiseBytes
	return summary
}
