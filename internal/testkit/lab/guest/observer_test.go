package guest

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// observer holds all that the server sends against the instants at which the frames were
// on the wire. It reads the packets itself, so as to share no mistake with the server.
type observer struct {
	truth simulator.Truth
	// broken has each promise that was not kept.
	broken []string
	seen   seen
	ptp    ptpExchanges
	ntp    ntpExchanges
}

// seen is what the server sent in a stretch of time.
type seen struct {
	announces []announce
	syncs     int
	// followUps and delayResponses have the errors of the times in them.
	followUps, delayResponses spread

	unsynchronised int
	// received and transmitted have the errors of the synchronised NTP answers' times, the latter if interleaved.
	received, transmitted, bounds spread
}

func (s seen) silent() bool {
	return len(s.announces)+s.syncs+len(s.followUps)+len(s.delayResponses) == 0
}

func (s seen) String() string {
	last := "none"
	if n := len(s.announces); n > 0 {
		last = fmt.Sprintf("%d, the last of class %d and %v", n, s.announces[n-1].class, s.announces[n-1].accuracy)
	}
	return fmt.Sprintf("Announce %s; Sync %d; Follow_Up %v; Delay_Resp %v; NTP received %v, transmitted %v, bound %v, unsynchronised %d",
		last, s.syncs, s.followUps, s.delayResponses, s.received, s.transmitted, s.bounds, s.unsynchronised)
}

// spread is a run of errors.
type spread []time.Duration

func (s spread) rms() time.Duration {
	var sum float64
	for _, e := range s {
		sum += float64(e) * float64(e)
	}
	return time.Duration(math.Round(math.Sqrt(sum / float64(max(len(s), 1)))))
}

func (s spread) worst() (worst time.Duration) {
	for _, e := range s {
		worst = max(worst, e.Abs())
	}
	return worst
}

// within counts those no larger than limit.
func (s spread) within(limit time.Duration) (n int) {
	for _, e := range s {
		if e.Abs() <= limit {
			n++
		}
	}
	return n
}

func (s spread) String() string {
	if len(s) == 0 {
		return "none"
	}
	return fmt.Sprintf("%d (%v RMS, %v at worst)", len(s), s.rms(), s.worst())
}

func (o *observer) observe(f board.Frame) {
	switch {
	case f.ToPort == ptpEventPort || f.ToPort == ptpGeneralPort:
		o.observePTP(f)
	case f.Sender != 0 && f.ToPort == ntpPort:
		o.ntp.noteRequest(f)
	case f.Sender == 0 && f.FromPort == ntpPort:
		o.checkAnswer(f)
	}
}

func (o *observer) breach(f board.Frame, format string, args ...any) {
	o.broken = append(o.broken, fmt.Sprintf("at %v, ", o.truth.At(f.Left).Time())+fmt.Sprintf(format, args...))
}

// taiOffset holds until the test's own leap second.
const taiOffset = 37

// tai is true TAI in nanoseconds from 1970.
func (o *observer) tai(at timebase.Instant) int64 {
	unleaped := o.truth
	unleaped.Leap = leap.Event{}
	return int64(unleaped.At(at).Add(taiOffset * time.Second))
}

// taiOffsetAt counts an inserted second from its start, when UTC steps back.
func (o *observer) taiOffsetAt(at timebase.Instant) int {
	return int((o.tai(at) - int64(o.truth.At(at))) / 1e9)
}

var wire = binary.BigEndian
