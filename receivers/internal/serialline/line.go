// Package serialline holds a conversation with a receiver over a serial line. Its calls
// block, while a reader of its own goes on passing every byte to the daemon.
package serialline

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Port is an open serial port, such as a serialport.Port, or a netport.Port in its place.
type Port interface {
	Read(buf []byte) (int, error)
	Write(data []byte) error
	Baud() int
	SetBaud(baud int) error
	SetOddParity(odd bool) error
	Replaced() bool
	Close()
}

// Decoder is a receivers.Decoder, whose package is built on this one.
type Decoder interface {
	Feed(at timebase.Instant, data []byte, each func(*report.Message))
	Summary(now timebase.Instant) report.Summary
}

// Options are the parts of a Line.
type Options struct {
	NewDecoder func() Decoder
	// Describe adds to a message what its protocol says of it.
	Describe func(*report.Message) Message
	// ListenOnly makes Send a failure.
	ListenOnly bool
	// Deliver gets each read as it is made, on the reader's goroutine.
	Deliver func(at timebase.Instant, data []byte)
	// Observe gets each message before it counts as Traffic, on the goroutine that is waiting on the line.
	Observe func(*Message)
}

// Match picks out a message. It may be called again after it has said yes.
type Match func(*Message) bool

const (
	readSize = 4096
	// backlog is how many reads may wait for the conversation. It misses any more; Deliver does not.
	backlog     = 1024
	bitsPerByte = 10
)

var (
	errListenOnly = errors.New("writing to the receiver is turned off")
	errReplaced   = errors.New("the device was removed or replaced")
)

// Line is for one goroutine. Once the port fails or the context ends, every wait
// returns at once and Err says why, so a dialogue need not check each call.
type Line struct {
	Traffic

	ctx     context.Context
	fail    context.CancelCauseFunc
	port    Port
	options Options
	reads   chan read
	stopped chan struct{}

	decoder Decoder
	origin  time.Time
	sent    []byte
	odd     bool
}

type read struct {
	at   time.Time
	data []byte
}

// Start begins to read port, which the line then owns.
func Start(ctx context.Context, port Port, options Options) *Line {
	l := &Line{port: port, options: options, reads: make(chan read, backlog), stopped: make(chan struct{}), origin: time.Now()}
	l.ctx, l.fail = context.WithCancelCause(ctx)
	l.forget()
	go l.readAll()
	return l
}

func (l *Line) readAll() {
	defer close(l.stopped)
	buf := make([]byte, readSize)
	for {
		n, err := l.port.Read(buf)
		at := hostclock.Now()
		if err != nil {
			l.fail(err)
			return
		}
		copied := read{time.Now(), bytes.Clone(buf[:n])}
		l.options.Deliver(at, buf[:n])
		select {
		case l.reads <- copied:
		default:
		}
	}
}

// Close closes the port, and returns after the last call of Deliver.
func (l *Line) Close() {
	l.fail(nil)
	l.port.Close()
	<-l.stopped
}

// Err is nil while the line works.
func (l *Line) Err() error { return context.Cause(l.ctx) }

// CheckDevice fails the line if its path has come to name another device, or none.
func (l *Line) CheckDevice() {
	if l.port.Replaced() {
		l.fail(errReplaced)
	}
}

// Baud returns the port's rate.
func (l *Line) Baud() int { return l.port.Baud() }

// SetBaud moves the port to another rate, and forgets the traffic heard at the old one.
func (l *Line) SetBaud(baud int) {
	if baud == l.Baud() || l.Err() != nil {
		return
	}
	if err := l.port.SetBaud(baud); err != nil {
		l.fail(err)
	}
	l.catchUp(nil)
	l.forget()
}

// OddParity reports whether the port has odd parity. It opens with none.
func (l *Line) OddParity() bool { return l.odd }

// SetOddParity keeps the traffic heard: many ports read the same bytes with either parity.
func (l *Line) SetOddParity(odd bool) {
	if odd == l.odd || l.Err() != nil {
		return
	}
	if err := l.port.SetOddParity(odd); err != nil {
		l.fail(err)
	}
	l.odd = odd
}

func (l *Line) forget() {
	l.decoder = l.options.NewDecoder()
	l.Traffic = newTraffic(l.Baud())
}

// Send writes a request. Nothing that arrived before it can be taken for its answer.
func (l *Line) Send(request []byte) {
	if l.options.ListenOnly {
		l.fail(errListenOnly)
	}
	if l.catchUp(nil); l.Err() == nil {
		l.write(request)
	}
}

// Relay writes what a user has asked for, even on a line that only listens.
func (l *Line) Relay(data []byte) error {
	if l.catchUp(nil); l.Err() == nil {
		l.write(data)
	}
	return l.Err()
}

func (l *Line) write(data []byte) {
	l.sent = data
	if err := l.port.Write(data); err != nil {
		l.fail(err)
	}
}

// TimeToSend is how long n bytes occupy the line.
func (l *Line) TimeToSend(n int) time.Duration {
	bits := n * bitsPerByte
	if l.odd {
		bits += n
	}
	return time.Duration(bits) * time.Second / time.Duration(l.Baud())
}

// Await listens until a message matches, and says whether one did in time.
func (l *Line) Await(timeout time.Duration, match Match) bool {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	for {
		select {
		case r := <-l.reads:
			if l.decode(r, match) {
				return true
			}
		case <-timer.C:
			return l.catchUp(match)
		case <-l.ctx.Done():
			return false
		}
	}
}

// Listen lets time pass.
func (l *Line) Listen(d time.Duration) { l.Await(d, nil) }

func (l *Line) catchUp(match Match) (matched bool) {
	for range len(l.reads) {
		matched = l.decode(<-l.reads, match) || matched
	}
	return matched
}

func (l *Line) decode(r read, match Match) (matched bool) {
	l.noteRead(r.at, len(r.data))
	l.decoder.Feed(timebase.Instant(r.at.Sub(l.origin)), r.data, func(decoded *report.Message) {
		m := new(l.options.Describe(decoded))
		// A line that echoes must not answer our queries with themselves.
		if !m.MayEcho && bytes.Contains(l.sent, m.Frame) {
			return
		}
		l.options.Observe(m)
		l.noteFrame(r.at, m)
		matched = match != nil && match(m) || matched
	})
	return matched
}

// Summary is the latest that the receiver has said at this rate.
func (l *Line) Summary() report.Summary {
	return l.decoder.Summary(timebase.Instant(time.Since(l.origin)))
}
