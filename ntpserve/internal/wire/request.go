// Package wire reads NTP requests and writes the header of a reply (RFC 5905,
// RFC 7822), in place and without allocating.
package wire

import (
	"encoding/binary"
	"errors"

	"github.com/facebook/time/ntp/protocol"
)

// HeaderSize is the length of a packet with no extension field and no MAC.
const HeaderSize = protocol.PacketSizeBytes

const (
	modeUnspecified = 0
	modeActive      = 1
	modePassive     = 2
	modeClient      = 3
	modeServer      = 4
	modeControl     = 6
	modePrivate     = 7

	// KeyIDSize is the length of the number that starts a MAC.
	KeyIDSize = 4
	// LongestMAC is that of a key's number and a digest in version 4, where whatever is longer is an extension field.
	LongestMAC  = KeyIDSize + 20
	shortestMAC = KeyIDSize + 16

	shortestField = 16
	// shortestUnique is the least body of a unique identifier (RFC 8915, section 5.3).
	shortestUnique = 32
)

// The reasons for which a packet is not a request.
var (
	ErrMalformed = errors.New("malformed packet")
	ErrVersion   = errors.New("NTP version is not 1 to 4")
	ErrControl   = errors.New("control or private mode")
	ErrMode      = errors.New("not client mode")
)

// Request is a client's packet. Its slices point into the datagram.
type Request struct {
	Version                   uint8
	Poll                      int8
	Origin, Receive, Transmit Timestamp
	// Symmetric says that it came in symmetric active mode.
	Symmetric bool
	// Unique is the first unique identifier, as a whole field; empty if it has none.
	Unique []byte
	// NTS says that one of the extension fields belongs to NTS.
	NTS bool
	// Fine says that it asks for chrony's finer root delay and dispersion.
	Fine bool
	// Signed is the header and the extension fields; MAC, which may be empty, is the rest.
	Signed, MAC []byte
}

// Parse fills r from a datagram.
func (r *Request) Parse(packet []byte) error {
	if len(packet) == 0 {
		return ErrMalformed
	}
	version, mode := packet[0]>>3&7, packet[0]&7
	switch {
	case mode == modeControl || mode == modePrivate:
		return ErrControl
	case len(packet) < HeaderSize || len(packet)%4 != 0:
		return ErrMalformed
	case version < 1 || version > 4:
		return ErrVersion
	case mode != modeClient && mode != modeActive && (mode != modeUnspecified || version != 1): // version 1 had no modes
		return ErrMode
	}
	r.Version, r.Poll, r.Symmetric = version, int8(packet[2]), mode == modeActive
	r.Origin = Timestamp(binary.BigEndian.Uint64(packet[originAt:]))
	r.Receive = Timestamp(binary.BigEndian.Uint64(packet[receiveAt:]))
	r.Transmit = Timestamp(binary.BigEndian.Uint64(packet[transmitAt:]))
	return r.parseTrailer(packet)
}

func (r *Request) parseTrailer(packet []byte) error {
	r.NTS, r.Fine, r.Unique = false, false, nil
	rest := packet[HeaderSize:]
	for r.Version == 4 && len(rest) > LongestMAC {
		field, after, ok := NextField(rest)
		if !ok || len(rest)-len(after) < shortestField {
			return ErrMalformed
		}
		// A unique identifier alone is not NTS: RFC 8915 lets plain requests carry one.
		r.NTS = r.NTS || field.Type == protocol.NTSCookie || field.Type == protocol.NTSAuthenticator
		r.Fine = r.Fine || asksForFine(field)
		if field.Type == protocol.UniqueIdentifier && len(field.Body) >= shortestUnique && r.Unique == nil {
			r.Unique = rest[:len(rest)-len(after)]
		}
		rest = after
	}
	if r.NTS && r.Symmetric {
		return ErrMode // RFC 8915 is for clients alone
	}
	if len(rest) > 0 && len(rest) < shortestMAC {
		return ErrMalformed
	}
	r.Signed, r.MAC = packet[:len(packet)-len(rest)], rest
	return nil
}

// NextField splits the first extension field off fields.
func NextField(fields []byte) (field protocol.ExtensionField, rest []byte, ok bool) {
	if len(fields) < protocol.ExtensionHeaderSize {
		return field, nil, false
	}
	size := int(binary.BigEndian.Uint16(fields[2:]))
	if size < protocol.ExtensionHeaderSize || size%protocol.ExtensionAlignment != 0 || size > len(fields) {
		return field, nil, false
	}
	field.Type = protocol.ExtensionFieldType(binary.BigEndian.Uint16(fields))
	field.Body = fields[protocol.ExtensionHeaderSize:size]
	return field, fields[size:], true
}

// AppendFieldHeader starts an extension field. bodySize must be a multiple of 4.
func AppendFieldHeader(packet []byte, kind protocol.ExtensionFieldType, bodySize int) []byte {
	packet = binary.BigEndian.AppendUint16(packet, uint16(kind))
	return binary.BigEndian.AppendUint16(packet, uint16(protocol.ExtensionHeaderSize+bodySize))
}
