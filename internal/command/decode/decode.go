// Package decode prints what a receiver's bytes say, a line for each message, for people or as JSON.
package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gnsstime/gnsstime/internal/store/capture"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	readSize  = 64 << 10
	writeSize = 64 << 10
)

// Options are the choices of `gnsstime decode`.
type Options struct {
	JSON bool
	// Near picks each date's week era and century; the zero value leaves dates as sent.
	Near time.Time
}

// Run decodes in until it ends or ctx is done. It writes each read's messages to
// out before it waits for the next, and at the end a summary to summary.
func Run(ctx context.Context, in io.Reader, out, summary io.Writer, options Options) error {
	source := newInterruptible(ctx, in)
	defer source.close()
	file, err := capture.NewReader(source)
	if err != nil {
		return err
	}
	p := &printer{options: options, out: out, decoder: receivers.NewDecoder()}
	readErr := p.readAll(file)
	p.decoder.Flush(p.print)
	if p.flush(); p.err != nil {
		return fmt.Errorf("writing the messages: %w", p.err)
	}
	if ctx.Err() != nil {
		readErr = nil // An interrupt cuts gzip short.
	}
	if readErr != nil && p.tally.bytes == 0 {
		return readErr
	}
	if !options.JSON && len(p.tally.kinds) > 0 {
		fmt.Fprintln(summary)
	}
	return errors.Join(readErr, p.tally.write(summary, p.decoder.Summary(0), file.Damage()))
}

type printer struct {
	options Options
	decoder *receivers.Decoder
	tally   tally
	out     io.Writer
	pending line
	err     error
}

func (p *printer) readAll(in io.Reader) error {
	buf := make([]byte, readSize)
	for p.err == nil {
		n, err := in.Read(buf)
		// A file has no arrival times, and gives the same output through a slow pipe.
		p.decoder.Feed(0, buf[:n], p.print)
		p.tally.bytes += uint64(n)
		p.flush()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (p *printer) print(m *report.Message) {
	if t := m.Time; t != nil && !p.options.Near.IsZero() {
		t.UTC = leap.Nearest(t.UTC, t.ShortYear, timebase.FromTime(p.options.Near))
	}
	p.tally.add(m)
	if p.options.JSON {
		p.pending = p.pending.json(m)
	} else {
		p.pending = p.pending.text(m)
	}
	if len(p.pending) >= writeSize {
		p.flush()
	}
}

func (p *printer) flush() {
	if p.err == nil && len(p.pending) > 0 {
		_, p.err = p.out.Write(p.pending)
	}
	p.pending = p.pending[:0]
}
