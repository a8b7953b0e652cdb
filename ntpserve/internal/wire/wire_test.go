package wire

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/facebook/time/ntp/protocol"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

func TestTimestampOf(t *testing.T) {
	for text, want := range map[string]Timestamp{
		"1970-01-01T00:00:00Z":           2208988800 << 32,
		"1969-12-31T23:59:59.5Z":         2208988799<<32 | 1<<31,
		"2036-02-07T06:28:15.999999999Z": 0xffffffff_fffffffc,
		"2036-02-07T06:28:16Z":           1, // zero would mean no time
		"2036-02-07T06:28:17.25Z":        1<<32 | 1<<30,
		"2172-03-15T12:56:33Z":           1 << 32,
	} {
		when, err := time.Parse(time.RFC3339Nano, text)
		if got := TimestampOf(timebase.FromTime(when)); err != nil || got != want {
			t.Errorf("%s: %#x, want %#x (%v)", text, got, want, err)
		}
	}
}

func TestStampsAreToldApartWithinTheirNanosecond(t *testing.T) {
	for at := range timebase.UnixNano(1000) {
		var h Header
		h.Stamp(at, at)
		if !h.Receive.IsReceive() || h.Transmit.IsReceive() || h.Transmit <= h.Receive || uint64(uint32(h.Transmit))*1e9>>32 != uint64(at) {
			t.Fatalf("%d ns: %#x and %#x", at, h.Receive, h.Transmit)
		}
	}
}

func TestRoundingIsUpward(t *testing.T) {
	for d, want := range map[time.Duration]uint32{-1: 0, 0: 0, 1: 1, 15258: 1, 15259: 2, time.Second: 1 << 16, 1 << 62: 16 << 16} {
		if got := FineOf(d).Short(); got != want {
			t.Errorf("%v in 16.16 is %d", d, got)
		}
	}
	for d, want := range map[time.Duration]Fine{0: 0, 1: 1, 3: 1, 4: 2, time.Second: 1 << 28, time.Hour: MaxDispersion} {
		if got := FineOf(d); got != want {
			t.Errorf("FineOf(%v) = %d", d, got)
		}
	}
	for d, want := range map[time.Duration]int8{953: -20, 954: -19, time.Second / 2: -1, time.Hour: 0} {
		if got := Log2(d); got != want {
			t.Errorf("Log2(%v) = %d", d, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	header := append([]byte{4<<3 | 3}, bytes.Repeat([]byte{7}, HeaderSize-1)...)
	field := append(AppendFieldHeader(nil, protocol.NTSCookie, 28), make([]byte, 28)...)
	f.Add(header)
	f.Add(slices.Concat([]byte{4<<3 | 1}, header[1:], AppendFieldHeader(nil, protocol.UniqueIdentifier, 32), make([]byte, 32)))
	f.Add(slices.Concat(header, make([]byte, 20)))
	f.Add(slices.Concat(header, AppendFieldHeader(nil, fineField, fineBody), []byte{0xf5, 0xbe, 0xdd, 0x9a}, make([]byte, 20)))
	f.Add(slices.Concat(header, field, field, make([]byte, 24)))
	f.Fuzz(func(t *testing.T, packet []byte) {
		var r Request
		if r.Parse(packet) != nil {
			return
		}
		if len(r.Signed) < HeaderSize || !bytes.Equal(slices.Concat(r.Signed, r.MAC), packet) {
			t.Fatalf("split into %x and %x", r.Signed, r.MAC)
		}
		if _, err := protocol.ParseExtensionFields(r.Signed[HeaderSize:]); err != nil {
			t.Fatalf("another parser refuses the fields: %v", err)
		}
		if !bytes.Contains(r.Signed[HeaderSize:], r.Unique) {
			t.Fatalf("the identifier %x is not among the fields", r.Unique)
		}
		if r.Fine && len(r.Signed) < HeaderSize+FineFieldSize+len(r.Unique) {
			t.Fatal("the reply would be longer than the request")
		}
		// Two servers must not be able to answer each other for ever.
		reply, kiss := make([]byte, HeaderSize), Kiss(&r, Code{})
		if kiss.Put(reply); r.Parse(reply) == nil {
			t.Fatal("the reply is itself a request")
		}
	})
}
