package textfile

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = "\ufeff"
	// endOfFile is what DOS's copy leaves at the end.
	endOfFile = "\x1a"
)

// NewReader returns the text of a stream, in constant memory. It waits for the first four bytes.
func NewReader(in io.Reader) io.Reader {
	buffered := bufio.NewReader(in)
	in = buffered
	start, err := buffered.Peek(4)
	if err != nil {
		in = io.MultiReader(bytes.NewReader(start), failed{err})
	}
	if wide := WideEncoding(start); wide != nil {
		in = wide.NewDecoder().Reader(in)
	}
	return transform.NewReader(in, new(lineEnds))
}

// failed repeats an error that Peek has taken from its reader.
type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }

// WideEncoding returns the UTF-16 or UTF-32 of a text that starts so, or nil. Without a
// byte-order mark it goes by the zero bytes of the first character, which is taken to be ASCII.
func WideEncoding(start []byte) encoding.Encoding {
	has := func(at int, mark string) bool { return len(start) > at && bytes.HasPrefix(start[at:], []byte(mark)) }
	switch {
	case has(0, "\xff\xfe\x00\x00"), has(1, "\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has(0, "\x00\x00\xfe\xff"), has(0, "\x00\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// lineEnds turns CR, CR LF and CR CR LF into LF. It drops the byte-order mark at
// the start of any line, since joined files have one for each part.
type lineEnds struct{ inLine bool }

func (l *lineEnds) Reset() { l.inLine = false }

func (l *lineEnds) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		starts := func(text string) bool { return bytes.HasPrefix(rest, []byte(text)) }
		mayStart := func(text string) bool { return len(rest) < len(text) && text[:len(rest)] == string(rest) }
		switch {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case !atEOF && (mayStart("\r\r\n") || mayStart(byteOrderMark) || string(rest) == endOfFile):
			return written, read, transform.ErrShortSrc
		case string(rest) == endOfFile, starts("\r\n"), starts("\r\r\n"):
			read++
		case !l.inLine && starts(byteOrderMark):
			read += len(byteOrderMark)
		case rest[0] == '\r', rest[0] == '\n':
			dst[written], l.inLine = '\n', false
			written, read = written+1, read+1
		default:
			n := copy(dst[written:], rest[:1+ordinary(rest[1:])])
			written, read, l.inLine = written+n, read+n, true
		}
	}
	return written, read, nil
}

// ordinary counts the bytes before the first control character.
func ordinary(text []byte) int {
	for i, b := range text {
		if b < ' ' {
			return i
		}
	}
	return len(text)
}
