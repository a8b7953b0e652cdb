package board

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// The layout of the module's struct tapped.
const (
	tappedHeader = 12
	tappedSize   = 192
)

// Frame is a UDP datagram as it was on the wire.
type Frame struct {
	// Sender is 0 for the server, or a station's Number.
	Sender int
	// Left is when its start left the sender, and Received when its end reached the others.
	Left, Received timebase.Instant
	ToPort         uint16
	FromPort       uint16
	// Payload may be cut short after 118 bytes.
	Payload []byte
}

// Arrived is when the frame's start reached the others.
func (f Frame) Arrived() timebase.Instant { return f.Left.Add(WireDelay) }

// Frames passes on each datagram sent since the last call, in order. A payload lasts only for its call of each.
func (c *Card) Frames(each func(Frame)) error {
	for {
		n, err := c.tap.Read(c.frames)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for record := range slices.Chunk(c.frames[:n], tappedSize) {
			if f, ok := parseTapped(record); ok {
				each(f)
			}
		}
	}
}

func parseTapped(record []byte) (Frame, bool) {
	const ethernetHeader, ipv6Header, udpHeader, checksum, perByte = 14, 40, 8, 4, 8 * time.Nanosecond
	length := int(binary.NativeEndian.Uint16(record[10:]))
	f := Frame{Left: timebase.Instant(binary.NativeEndian.Uint64(record)), Sender: int(binary.NativeEndian.Uint16(record[8:]))}
	f.Received = f.Arrived().Add(time.Duration(length+checksum) * perByte)
	frame := record[tappedHeader:min(tappedHeader+length, tappedSize)]
	var udp []byte
	switch packet, etherType := frame[ethernetHeader:], binary.BigEndian.Uint16(frame[12:]); {
	case etherType == unix.ETH_P_IP && packet[9] == unix.IPPROTO_UDP:
		udp = packet[packet[0]&0xf*4:]
	case etherType == unix.ETH_P_IPV6 && packet[6] == unix.IPPROTO_UDP:
		udp = packet[ipv6Header:]
	default:
		return f, false
	}
	f.FromPort, f.ToPort, f.Payload = binary.BigEndian.Uint16(udp), binary.BigEndian.Uint16(udp[2:]), udp[udpHeader:]
	return f, true
}
