package guest

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// From IEEE 1588-2008.
const (
	ptpEventPort, ptpGeneralPort = 319, 320

	ptpSync, ptpDelayRequest, ptpFollowUp, ptpDelayResponse, ptpAnnounce = 0x0, 0x1, 0x8, 0x9, 0xb

	flagLeap61, flagLeap59, flagOffsetValid, flagTimescale, flagTwoStep = 0x1, 0x2, 0x4, 0x8, 0x200

	classLocked, classHoldover = 6, 7
)

// accuracyOf decodes clockAccuracy: 25 ns at 0x20, then 100 and 250 of each decade.
func accuracyOf(code byte) (time.Duration, bool) {
	if code < 0x20 || code > 0x2f {
		return 0, false
	}
	accuracy := [...]time.Duration{25, 100}[code%2]
	for range (code - 0x20) / 2 {
		accuracy *= 10
	}
	return accuracy, true
}

type announce struct {
	at        timebase.Instant
	class     byte
	accuracy  time.Duration
	flags     uint16
	utcOffset int
}

// ptpRequest is a port's identity and a sequence number.
type ptpRequest struct {
	port     [10]byte
	sequence uint16
}

type ptpExchanges struct {
	inForce announce
	// unannounced is the worst error sent with no Announce in force. The next one must cover it.
	unannounced time.Duration
	syncs       map[uint16]timebase.Instant
	requests    map[ptpRequest]timebase.Instant
}

func newPTPExchanges() ptpExchanges {
	return ptpExchanges{syncs: map[uint16]timebase.Instant{}, requests: map[ptpRequest]timebase.Instant{}}
}

func (o *observer) observePTP(f board.Frame) {
	p := f.Payload
	kind, sequence := p[0]&0xf, wire.Uint16(p[30:])
	if f.Sender != 0 {
		if kind == ptpDelayRequest {
			o.ptp.requests[ptpRequest{[10]byte(p[20:]), sequence}] = f.Arrived()
		}
		return
	}
	if p[1] != 2 || int(wire.Uint16(p[2:])) > len(p) {
		o.breach(f, "a PTP message is not of version 2.0, or is short: %x", p)
		return
	}
	stated := int64(wire.Uint16(p[34:]))<<32 | int64(wire.Uint32(p[36:]))
	stated, correction := stated*1e9+int64(wire.Uint32(p[40:])), int64(wire.Uint64(p[8:]))>>16
	switch kind {
	case ptpAnnounce:
		o.checkAnnounce(f)
	case ptpSync:
		o.seen.syncs++
		o.ptp.syncs[sequence] = f.Left
		if wire.Uint16(p[6:])&flagTwoStep == 0 {
			o.breach(f, "a Sync is not two-step")
		}
	case ptpFollowUp:
		o.checkPTPTime(f, "Follow_Up", stated+correction, o.ptp.syncs[sequence], &o.seen.followUps)
	case ptpDelayResponse:
		o.checkPTPTime(f, "Delay_Resp", stated-correction, o.ptp.requests[ptpRequest{[10]byte(p[44:]), sequence}], &o.seen.delayResponses)
	default:
		o.breach(f, "a PTP message has the type %#x", kind)
	}
}

func (o *observer) checkAnnounce(f board.Frame) {
	p := f.Payload
	a := announce{at: f.Left, class: p[48], flags: wire.Uint16(p[6:]), utcOffset: int(int16(wire.Uint16(p[44:])))}
	var known bool
	if a.accuracy, known = accuracyOf(p[49]); !known || o.ptp.unannounced > a.accuracy {
		o.breach(f, "the announced accuracy is %#x, after an error of %v", p[49], o.ptp.unannounced)
	}
	// The offset may change at either end of a leap second.
	const straddle = time.Second + 10*time.Millisecond
	if a.flags&flagTimescale == 0 || a.utcOffset != o.taiOffsetAt(f.Left) && a.utcOffset != o.taiOffsetAt(f.Left.Add(-straddle)) {
		o.breach(f, "an Announce has the flags %#x and the UTC offset %d", a.flags, a.utcOffset)
	}
	o.ptp.inForce, o.ptp.unannounced = a, 0
	o.seen.announces = append(o.seen.announces, a)
}

// checkPTPTime holds a stated time to the accuracy that clients were last told.
func (o *observer) checkPTPTime(f board.Frame, name string, stated int64, event timebase.Instant, into *spread) {
	// Clients drop a master after three intervals without an Announce.
	const announceTimeout = 3 * 2 * time.Second
	if event == 0 {
		o.breach(f, "a %s belongs to no message", name)
		return
	}
	off := time.Duration(stated - o.tai(event))
	*into = append(*into, off)
	if a := o.ptp.inForce; a.at == 0 || f.Left.Sub(a.at) > announceTimeout {
		o.ptp.unannounced = max(o.ptp.unannounced, off.Abs())
	} else if off.Abs() > a.accuracy {
		o.breach(f, "a %s is %v off, and the announced accuracy is %v", name, off, a.accuracy)
	}
}
