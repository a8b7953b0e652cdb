package ntpserve

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

func signSHA1(packet []byte) []byte {
	secret, _ := hex.DecodeString(hex20)
	digest := sha1.Sum(slices.Concat(secret, packet))
	return slices.Concat(packet, []byte{0, 0, 0, 3}, digest[:])
}

func flipped(packet []byte, at int) []byte {
	packet = slices.Clone(packet)
	packet[at] ^= 1
	return packet
}

func TestBadMACsGetACryptoNAK(t *testing.T) {
	t.Parallel()
	s := startWithKeys(t, chronyKeys)
	c, good := s.dial(t), signSHA1(request(0, 0, 7))
	if reply := c.exchange(good); !bytes.Equal(reply, signSHA1(reply[:48])) || decode(t, reply).Stratum != 1 {
		t.Fatalf("a good MAC got % x", reply)
	}
	bad := map[string][]byte{
		"changed header": flipped(good, 2), "changed digest": flipped(good, 71), "another key": flipped(good, 51),
		"unknown key": flipped(good, 48), "digest cut to 16 bytes": good[:68],
	}
	for name, packet := range bad {
		reply := c.exchange(packet)
		a := decode(t, reply)
		if !bytes.Equal(reply[48:], make([]byte, 4)) || a.leap() != 3 || a.code() != "CRYP" || a.Origin != 7 || a.Transmit != 7 {
			t.Errorf("%s: got % x", name, reply)
		}
	}
	s.awaitDrops(t, "bad_mac", uint64(len(bad)))
	for size := 49; size < len(good); size++ {
		if size != 68 && !c.ignored(good[:size]) {
			t.Errorf("answered a request cut to %d bytes", size)
		}
	}
}

func TestAnUnusableKeyCostsOnlyAWarning(t *testing.T) {
	t.Parallel()
	s := startWithKeys(t, "0 MD5 unused\n"+chronyKeys)
	if reply := s.dial(t).exchange(signSHA1(request(0, 0, 7))); !bytes.Equal(reply, signSHA1(reply[:48])) {
		t.Errorf("a good MAC got % x", reply)
	}
	if got := s.Warnings(); len(got) != 1 || !strings.Contains(got[0].Message, ": line 1 is skipped") {
		t.Errorf("the warnings are %v", got)
	}
}
