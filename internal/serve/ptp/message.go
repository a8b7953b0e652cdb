package ptp

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/facebook/time/ptp/protocol"
)

// The lengths of the messages without TLVs. None is shorter than a Sync.
const (
	syncLength      = 44
	delayRespLength = 54
	announceLength  = 64
	lengthField     = 2
)

// version is 2.0, because the PHY of a CM4 or CM5 stamps no packet of version 2.1.
const version = protocol.MajorVersion

// Values of controlField, by which some hardware still tells the messages apart.
const (
	controlSync      = 0
	controlFollowUp  = 2
	controlDelayResp = 3
	controlOther     = 5
)

// noInterval is the logMessageInterval of a unicast answer.
const noInterval protocol.LogInterval = 0x7f

// message is what is read of a packet. The body is zero unless it is an Announce.
type message struct {
	protocol.Header
	protocol.AnnounceBody
}

func (m *message) minorVersion() uint8 { return m.Version >> 4 }

// parse shows the library only the fixed part of a message. No TLV matters here, and
// its decoder refuses one that it does not know, where the standard has it skipped.
func parse(packet []byte) (message, Drop) {
	if len(packet) < syncLength {
		return message{}, DropMalformed
	}
	if packet[1]&protocol.MajorVersionMask != protocol.MajorVersion {
		return message{}, DropVersion
	}
	fixed := syncLength
	if protocol.SdoIDAndMsgType(packet[0]).MsgType() == protocol.MessageAnnounce {
		fixed = announceLength
	}
	if stated := int(binary.BigEndian.Uint16(packet[lengthField:])); stated < fixed || stated > len(packet) {
		return message{}, DropMalformed
	}
	// Any message can be read as an Announce, once it is padded to that length.
	var padded [announceLength]byte
	copy(padded[:], packet[:fixed])
	binary.BigEndian.PutUint16(padded[lengthField:], announceLength)
	var read protocol.Announce
	if err := read.UnmarshalBinary(padded[:]); err != nil {
		return message{}, DropMalformed
	}
	if fixed != announceLength {
		return message{Header: read.Header}, kept
	}
	return message{read.Header, read.AnnounceBody}, kept
}

// encode cannot fail: it is given no TLV, and the buffer holds the longest message.
func encode(m protocol.BinaryMarshalerTo) []byte {
	packet := make([]byte, announceLength)
	n, _ := m.MarshalBinaryTo(packet)
	binary.BigEndian.PutUint16(packet[lengthField:], uint16(n))
	return packet[:n]
}

// taiNano is the time in nanoseconds from PTP's epoch, 1970 on the TAI scale.
type taiNano int64

func (t taiNano) timestamp() protocol.Timestamp { return protocol.NewTimestamp(time.Unix(0, int64(t))) }

func logInterval(d time.Duration) protocol.LogInterval {
	return protocol.LogInterval(math.Ilogb(d.Seconds()))
}
