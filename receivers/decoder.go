package receivers

import (
	"github.com/gnsstime/gnsstime/internal/framer"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Decoder turns a receiver's bytes into messages. It does no I/O and reads no clock.
type Decoder struct {
	framer  framer.Framer
	message report.Message
}

// NewDecoder returns a decoder for the start of a stream.
func NewDecoder() *Decoder { return &Decoder{} }

// Feed takes the bytes of one read, made at the instant at, and calls each for every frame that they complete.
func (d *Decoder) Feed(at timebase.Instant, data []byte, each func(*report.Message)) {
	d.framer.Feed(at, data, func(f framer.Frame) {
		d.message = report.Message{Protocol: f.Protocol, Arrived: f.Arrived, Frame: f.Bytes}
		each(&d.message)
	})
}

// Summary returns the latest that the stream has said.
func (d *Decoder) Summary(timebase.Instant) report.Summary {
	counts := d.framer.Counts()
	return report.Summary{Fix: report.NoFix, Frames: counts.Frames, BadFrames: counts.BadFrames, NoiseBytes: counts.NoiseBytes}
}
