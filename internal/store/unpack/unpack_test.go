package unpack

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
)

func unpacked(data []byte) (string, error) {
	in, err := newReader(iotest.OneByteReader(bytes.NewReader(data)), 1<<20)
	if err != nil {
		return "", err
	}
	got, err := io.ReadAll(in)
	return string(got), err
}

func TestUnpacksGzipAndPassesTheRest(t *testing.T) {
	for want, data := range map[string][]byte{
		"": nil, "\x1f\x8b": []byte("\x1f\x8b"), "PKG": []byte("PKG"),
		"one, two":                    slices.Concat(saved.Gzip([]byte("one, ")), saved.Gzip([]byte("two"))),
		"padded":                      slices.Concat(saved.Gzip([]byte("padded")), make([]byte, 512)),
		"ended":                       slices.Concat(saved.Gzip([]byte("ended")), []byte("\r\n")),
		strings.Repeat("\x00", 1<<20): saved.Gzip(make([]byte, 1<<20)),
	} {
		if got, err := unpacked(data); got != want || err != nil {
			t.Errorf("got %.20q, %v; want %.20q", got, err, want)
		}
	}
}

func TestFailuresAreNamed(t *testing.T) {
	good := saved.Gzip([]byte("some text"))
	for want, data := range map[string][]byte{
		"limit of 1 MiB": saved.Gzip(make([]byte, 1<<20+1)),
		"cut short":      good[:len(good)-1],
		"damaged":        slices.Concat(good[:len(good)-1], []byte{1}),
		"invalid header": slices.Concat(good, []byte("\x00a second member, with a bad start")),
		"packed with xz": []byte("\xfd7zXZ\x00\x00"),
	} {
		if got, err := unpacked(data); err == nil || !strings.Contains(err.Error(), want) || len(got) > 1<<20 {
			t.Errorf("got %d bytes and %v, want %q", len(got), err, want)
		}
	}
}
