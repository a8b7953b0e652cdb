// Package unpack undoes gzip, within a limit, and passes any other stream through.
package unpack

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// Limit is the most bytes that a stream may unpack to.
const Limit = 1 << 30

// packers are known by their first bytes.
var packers = []struct{ name, magic string }{
	{"gzip", "\x1f\x8b\x08"},
	{"xz", "\xfd7zXZ\x00"},
	{"zstd", "\x28\xb5\x2f\xfd"},
	{"bzip2", "BZh91AY&SY"},
	{"zip", "PK\x03\x04"},
	{"7-Zip", "7z\xbc\xaf\x27\x1c"},
}

// NewReader waits for no more of in than it takes to tell whether that is packed.
func NewReader(in io.Reader) (io.Reader, error) { return newReader(in, Limit) }

func newReader(in io.Reader, limit int64) (io.Reader, error) {
	buffered := bufio.NewReader(in)
	switch name, err := packerOf(buffered); {
	case errors.Is(err, io.EOF):
		return io.LimitReader(buffered, int64(buffered.Buffered())), nil
	case err != nil:
		return nil, err
	case name == "":
		return buffered, nil
	case name != "gzip":
		return nil, fmt.Errorf("it is packed with %s: unpack it first, as only gzip is read", name)
	}
	unpacked, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, explain(err)
	}
	return &limited{in: members{unpacked, buffered}, limit: limit}, nil
}

// members reads one gzip member after another. Unlike the library, it takes padding after the last for the end, as gzip does.
type members struct {
	member *gzip.Reader
	packed *bufio.Reader
}

func (m members) Read(p []byte) (int, error) {
	for {
		m.member.Multistream(false)
		n, err := m.member.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		} else if n > 0 {
			return n, nil
		}
		if next, _ := m.packed.Peek(1); len(next) == 0 || next[0] != '\x1f' {
			if rest, err := m.packed.Peek(m.packed.Size()); errors.Is(err, io.EOF) && len(bytes.Trim(rest, "\x00\r\n\x1a")) == 0 {
				return 0, io.EOF
			}
		}
		if err := m.member.Reset(m.packed); err != nil {
			return 0, err
		}
	}
}

func packerOf(in *bufio.Reader) (string, error) {
	for _, packer := range packers {
		for n := 1; ; n++ {
			start, err := in.Peek(n)
			if err != nil {
				return "", err
			}
			if !bytes.HasPrefix([]byte(packer.magic), start) {
				break
			}
			if n == len(packer.magic) {
				return packer.name, nil
			}
		}
	}
	return "", nil
}

type limited struct {
	in           io.Reader
	total, limit int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.in.Read(p)
	if l.total += int64(n); l.total > l.limit {
		return int(max(0, int64(n)-(l.total-l.limit))), fmt.Errorf("it unpacks to more than the limit of %d MiB; to read it all, pipe it through zcat", l.limit>>20)
	}
	return n, explain(err)
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the gzip data is cut short")
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader), errors.As(err, new(flate.CorruptInputError)):
		return fmt.Errorf("the gzip data is damaged (%w)", err)
	}
	return err
}
