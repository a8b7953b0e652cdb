package ptp

import (
	"time"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/leap"
)

// The clock classes of IEEE 1588, table 4.
const (
	classLocked   protocol.ClockClass = 6
	classHoldover protocol.ClockClass = 7
	classMessages protocol.ClockClass = 52  // degraded: the receiver's messages, without its pulse
	classPeers    protocol.ClockClass = 187 // degraded, and second-hand
)

// unknownVariance says that offsetScaledLogVariance has not been computed.
const unknownVariance = 0xffff

// leapNotice is the earliest that a leap may be flagged.
const leapNotice = 12 * time.Hour

// accuracies are the limits of the clockAccuracy values from 0x20.
var accuracies = [...]time.Duration{
	25, 100, 250, time.Microsecond, 2500, 10 * time.Microsecond, 25 * time.Microsecond, 100 * time.Microsecond, 250 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 10 * time.Millisecond, 25 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond,
	time.Second, 10 * time.Second,
}

// limitOf is the widest error that an accuracy allows.
func limitOf(a protocol.ClockAccuracy) time.Duration {
	if i := int(a) - int(protocol.ClockAccuracyNanosecond25); i >= 0 && i < len(accuracies) {
		return accuracies[i]
	}
	return 1<<63 - 1
}

// outlook is what is known of the time that the stamps will carry.
type outlook struct {
	// Reading is for now, but its Bound is as it will be when an Announce sent now times out.
	discipline.Reading
	holdover, messagesOnly, fromPeers bool
	// offsetUnsure says that a leap second may have been missed, so that UTC is right but TAI-UTC may not be.
	offsetUnsure bool
}

// claim is the part of an Announce that depends on the clock.
type claim struct {
	class     protocol.ClockClass
	accuracy  protocol.ClockAccuracy
	source    protocol.TimeSource
	utcOffset int16
	flags     uint16
}

func (o outlook) claim() claim {
	c := claim{
		class: classLocked, accuracy: protocol.ClockAccuracyFromOffset(o.Bound), source: protocol.TimeSourceGNSS, utcOffset: int16(o.TAIOffset),
		flags: protocol.FlagPTPTimescale | protocol.FlagCurrentUtcOffsetValid | protocol.FlagTimeTraceable | protocol.FlagFrequencyTraceable,
	}
	switch {
	case o.fromPeers:
		c.class, c.source = classPeers, protocol.TimeSourceNTP
	case o.messagesOnly:
		c.class = classMessages
	case o.holdover:
		c.class = classHoldover
	}
	if o.offsetUnsure {
		c.flags &^= protocol.FlagCurrentUtcOffsetValid
	}
	const day = 24 * time.Hour
	if untilMidnight := day - time.Duration(o.UTC)%day; untilMidnight <= leapNotice {
		switch o.Leap {
		case leap.Insert:
			c.flags |= protocol.FlagLeap61
		case leap.Delete:
			c.flags |= protocol.FlagLeap59
		}
	}
	if o.InLeap {
		// The flag and the old offset last until the day ends. The new offset beside the flag would count the leap twice.
		c.utcOffset--
	}
	return c
}

// moment is the time of a stamp.
type moment struct {
	tai    taiNano
	bound  time.Duration
	synced bool
}

// momentOf takes a reading that is not smeared, and adds to its bound.
func momentOf(r discipline.Reading, more time.Duration) moment {
	return moment{taiNano(r.UTC) + taiNano(r.TAIOffset)*taiNano(time.Second), r.Bound + more, r.Synced}
}
