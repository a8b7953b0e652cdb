package wire

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/facebook/time/ntp/protocol"
)

// chrony's experimental extension field repeats the root delay and dispersion in steps of 4 ns, where the header's are 15 µs.
const (
	fineField protocol.ExtensionFieldType = 0xF323
	fineMagic                             = 0xF5BEDD9A
	fineBody                              = 24
	// FineFieldSize is the length of the whole field.
	FineFieldSize = protocol.ExtensionHeaderSize + fineBody
)

// Fine is a duration in 4.28 fixed point.
type Fine uint32

// MaxDispersion is RFC 5905's MAXDISP of 16 s, which no client accepts.
const MaxDispersion Fine = math.MaxUint32

// FineOf rounds d up, and saturates.
func FineOf(d time.Duration) Fine {
	nanoseconds := uint64(min(max(d, 0), 16*time.Second))
	return Fine(min((nanoseconds<<28+1e9-1)/1e9, math.MaxUint32))
}

// Short rounds f up to the header's 16.16 fixed point.
func (f Fine) Short() uint32 { return uint32((uint64(f) + 1<<12 - 1) >> 12) }

func asksForFine(field protocol.ExtensionField) bool {
	return field.Type == fineField && len(field.Body) == fineBody && binary.BigEndian.Uint32(field.Body) == fineMagic
}

// PutFineField writes chrony's field over the FineFieldSize bytes that follow the header in packet.
func (h *Header) PutFineField(packet []byte) {
	field := AppendFieldHeader(packet[:HeaderSize], fineField, fineBody)
	for _, word := range [...]uint32{fineMagic, uint32(h.Delay), uint32(h.Dispersion)} {
		field = binary.BigEndian.AppendUint32(field, word)
	}
	// The rest would be a timestamp free of phase corrections, and its epoch. Clients take zero for none.
	clear(packet[len(field) : HeaderSize+FineFieldSize])
}
