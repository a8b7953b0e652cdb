package udp

import (
	"bytes"
	"slices"
	"testing"
)

func frames(payload []byte) map[string][]byte {
	addresses, tag, udp := make([]byte, 12), []byte{0x81, 0, 0, 5}, make([]byte, 8)
	ipv4, ipv6 := make([]byte, 2+20), make([]byte, 2+40)
	ipv4[0], ipv4[2], ipv4[2+9] = 0x08, 0x45, 17
	ipv6[0], ipv6[1], ipv6[2], ipv6[2+6] = 0x86, 0xdd, 0x60, 17
	return map[string][]byte{
		"IPv4": slices.Concat(addresses, ipv4, udp, payload), "IPv6": slices.Concat(addresses, ipv6, udp, payload),
		"IPv4 in a VLAN": slices.Concat(addresses, tag, ipv4, udp, payload), "IPv6 in two": slices.Concat(addresses, tag, tag, ipv6, udp, payload),
	}
}

func TestPayload(t *testing.T) {
	for name, frame := range frames([]byte("time")) {
		if got := Payload(frame); string(got) != "time" {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func FuzzPayload(f *testing.F) {
	for _, frame := range frames([]byte("time")) {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if got := Payload(frame); got != nil && (len(frame)-len(got) < 42 || !bytes.HasSuffix(frame, got)) {
			t.Fatalf("%x is not what follows the headers", got)
		}
	})
}
