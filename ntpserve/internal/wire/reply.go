package wire

import (
	"encoding/binary"
	"math/bits"
	"time"

	"github.com/facebook/time/ntp/protocol"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	referenceAt = 16
	originAt    = 24
	receiveAt   = 32
	transmitAt  = 40
)

// Timestamp is seconds since 1900 in 32.32 fixed point. It wraps in 2036, and
// every 136 years; zero means no time.
type Timestamp uint64

// TimestampOf converts a time after 1900. It rounds up, so that a client which
// truncates gets the same nanosecond back.
func TimestampOf(t timebase.UnixNano) Timestamp {
	since1900 := uint64(t) + uint64(protocol.NanosecondsToUnix)
	seconds, nanoseconds := since1900/1e9, since1900%1e9
	return Timestamp(max(seconds<<32|(nanoseconds<<32+1e9-1)/1e9, 1))
}

// Log2 returns the least p for which 2^p seconds is at least d, from 1 ns to 1 s.
func Log2(d time.Duration) int8 {
	fraction := uint64(min(max(d, 1), time.Second)) << 32 / 1e9
	return int8(bits.Len64(fraction-1) - 32)
}

// Code is a reference ID or, at stratum 0, a kiss code.
type Code [4]byte

// Header is the first HeaderSize bytes of a server's reply.
type Header struct {
	Leap                                 leap.Indicator
	Version, Mode, Stratum               uint8
	Poll, Precision                      int8
	Delay, Dispersion                    Fine
	Code                                 Code
	Reference, Origin, Receive, Transmit Timestamp
}

// Kiss returns a refusal of r. It carries none of the server's time.
func Kiss(r *Request, code Code) Header {
	h := Header{Leap: leap.Unsynchronised, Dispersion: MaxDispersion, Code: code, Receive: r.Transmit, Transmit: r.Transmit}
	h.Answer(r)
	return h
}

// Answer sets the fields that follow from the request.
func (h *Header) Answer(r *Request) {
	h.Version, h.Mode, h.Poll, h.Origin = r.Version, modeServer, r.Poll, r.Transmit
	if r.Symmetric {
		h.Mode = modePassive
	}
}

// Stamp sets the server's two times.
func (h *Header) Stamp(receive, transmit timebase.UnixNano) {
	h.Receive, h.Transmit = TimestampOf(receive)|1, TransmitOf(transmit)
}

// TransmitOf is TimestampOf with the last bit clear, within the same nanosecond.
func TransmitOf(t timebase.UnixNano) Timestamp { return (TimestampOf(t) | 1) + 1 }

// IsReceive reports whether t may be a receive timestamp of this server. Their last bit is set, and that
// of transmit timestamps clear, so the origin of a request shows which of the two it echoes.
func (t Timestamp) IsReceive() bool { return t&1 == 1 }

// ReceiveOf returns the receive timestamp of a reply, or zero if it is too short.
func ReceiveOf(packet []byte) Timestamp {
	if len(packet) < HeaderSize {
		return 0
	}
	return Timestamp(binary.BigEndian.Uint64(packet[receiveAt:]))
}

// Put writes h over the start of packet.
func (h *Header) Put(packet []byte) {
	packet = packet[:HeaderSize]
	packet[0] = uint8(h.Leap)<<6 | h.Version<<3 | h.Mode
	packet[1], packet[2], packet[3] = h.Stratum, uint8(h.Poll), uint8(h.Precision)
	binary.BigEndian.PutUint64(packet[4:], uint64(h.Delay.Short())<<32|uint64(h.Dispersion.Short()))
	*(*Code)(packet[12:]) = h.Code
	binary.BigEndian.PutUint64(packet[referenceAt:], uint64(h.Reference))
	binary.BigEndian.PutUint64(packet[originAt:], uint64(h.Origin))
	binary.BigEndian.PutUint64(packet[receiveAt:], uint64(h.Receive))
	binary.BigEndian.PutUint64(packet[transmitAt:], uint64(h.Transmit))
}
