package chronyc

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Version 6 of chrony's command protocol, as its candm.h lays it out. All numbers are big-endian.
const (
	version = 6
	// oldestToTell is the first version whose clients understand that they are too old.
	oldestToTell = 5

	typeRequest = 1
	typeReply   = 2

	requestHeaderSize = 20
	replyHeaderSize   = 28
	// maxRequest is above the longest that chronyc sends.
	maxRequest = 1024
)

type command uint16

const (
	askNothing     command = 0
	askSourceCount command = 14
	askSource      command = 15
	askTracking    command = 33
	askSourceStats command = 34
	askRTC         command = 35
	askManualList  command = 41
	askActivity    command = 44
	askSmoothing   command = 51
	askServerStats command = 54
	askNTPData     command = 57
	askSourceName  command = 65
	askAuthData    command = 67
	askClients     command = 68
	askSelectData  command = 69
	// lastCommand is the last that chrony 4.6 has.
	lastCommand command = 74
)

type layout uint16

const (
	layoutEmpty        layout = 1
	layoutSourceCount  layout = 2
	layoutSource       layout = 3
	layoutTracking     layout = 5
	layoutSourceStats  layout = 6
	layoutActivity     layout = 12
	layoutSmoothing    layout = 13
	layoutServerStats1 layout = 14
	layoutNTPData1     layout = 16
	layoutSourceName   layout = 19
	layoutAuthData     layout = 20
	layoutClients      layout = 21
	layoutServerStats2 layout = 22
	layoutSelectData   layout = 23
	layoutServerStats3 layout = 24
	layoutServerStats4 layout = 25
	layoutNTPData2     layout = 26
)

type outcome uint16

const (
	success      outcome = 0
	unauthorised outcome = 2
	invalid      outcome = 3
	noSuchSource outcome = 4
	notEnabled   outcome = 6
	noRTC        outcome = 13
	badVersion   outcome = 18
	badLength    outcome = 19
)

type request struct {
	version  uint8
	command  command
	sequence uint32
	// arguments end in padding. They are at least eight bytes.
	arguments []byte
}

// parseRequest refuses what must get no answer, such as a packet that is shorter than any reply.
func parseRequest(packet []byte) (request, bool) {
	if len(packet) < replyHeaderSize || len(packet) > maxRequest || packet[0] < oldestToTell || [3]byte(packet[1:]) != [3]byte{typeRequest} {
		return request{}, false
	}
	return request{packet[0], command(binary.BigEndian.Uint16(packet[4:])), binary.BigEndian.Uint32(packet[8:]), packet[requestHeaderSize:]}, true
}

// room is how long the body of the reply may be.
func (q request) room() int { return requestHeaderSize + len(q.arguments) - replyHeaderSize }

type reply struct {
	outcome outcome
	layout  layout
	body    []byte
}

func refusal(why outcome) reply { return reply{outcome: why, layout: layoutEmpty} }

// replyOf lays out a value of fixed size.
func replyOf[T any](l layout, body T) reply {
	encoded, err := binary.Append(nil, binary.BigEndian, body)
	if err != nil {
		return refusal(invalid)
	}
	return reply{success, l, encoded}
}

// encode is never longer than the request, so that a forged sender gains nothing.
func (r reply) encode(q request) []byte {
	if len(r.body) > q.room() {
		r = refusal(badLength)
	}
	packet := make([]byte, replyHeaderSize, replyHeaderSize+len(r.body))
	packet[0], packet[1] = version, typeReply
	binary.BigEndian.PutUint16(packet[4:], uint16(q.command))
	binary.BigEndian.PutUint16(packet[6:], uint16(r.layout))
	binary.BigEndian.PutUint16(packet[8:], uint16(r.outcome))
	binary.BigEndian.PutUint32(packet[16:], q.sequence)
	return append(packet, r.body...)
}

// float has a signed exponent in its top 7 bits, and below it a signed coefficient in units of 2^-25.
type float uint32

const (
	coefficientBits = 25
	maxExponent     = 63
)

func floatOf(x float64, round func(float64) float64) float {
	const largest = 1<<(coefficientBits-1) - 1
	if math.IsNaN(x) || x == 0 {
		return 0
	}
	_, exponent := math.Frexp(x)
	exponent = min(max(exponent+1, -maxExponent-1), maxExponent)
	coefficient := round(math.Ldexp(x, coefficientBits-exponent))
	if math.Abs(coefficient) > largest && exponent < maxExponent {
		exponent, coefficient = exponent+1, coefficient/2
	}
	return float(uint32(exponent)<<coefficientBits | uint32(int32(min(max(coefficient, -largest), largest)))&(1<<coefficientBits-1))
}

func seconds(d time.Duration) float { return floatOf(d.Seconds(), math.Round) }

// atLeast rounds an error bound up.
func atLeast(d time.Duration) float { return floatOf(d.Seconds(), math.Ceil) }

func ppm(rate timebase.PPB) float { return floatOf(float64(rate)/1000, math.Round) }

// never is the age of what has not happened.
const never = math.MaxUint32

func wholeSeconds(d time.Duration) uint32 { return uint32(min(max(d/time.Second, 0), never-1)) }

// log2 is the nearest power of two, in seconds.
func log2(d time.Duration) int8 { return int8(math.Round(math.Log2(max(d, 1).Seconds()))) }

type timespec struct {
	Seconds     int64
	Nanoseconds uint32
}

func timespecOf(t timebase.UnixNano) timespec {
	return timespec{t.Time().Unix(), uint32(t.Time().Nanosecond())}
}

type address struct {
	Bytes  [16]byte
	Family uint16
	_      uint16
}

const (
	familyIPv4 = 1
	familyIPv6 = 2
	// familyID numbers a source that has no address yet.
	familyID = 3
)

func addressOf(addr netip.Addr) (a address) {
	switch addr = addr.Unmap(); {
	case addr.Is4():
		a.Family = familyIPv4
	case addr.Is6():
		a.Family = familyIPv6
	}
	copy(a.Bytes[:], addr.AsSlice())
	return a
}

func numberAsAddress(family uint16, number uint32) address {
	a := address{Family: family}
	binary.BigEndian.PutUint32(a.Bytes[:], number)
	return a
}
