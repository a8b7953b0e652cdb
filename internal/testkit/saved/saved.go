// Package saved writes a text again as editors, shells and transfers save it.
package saved

import (
	"bytes"
	"compress/gzip"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Forms returns, by name, files that all hold text. Its lines end in a line feed, and it starts in ASCII.
func Forms(text string) map[string][]byte {
	ending := func(end string) string { return strings.ReplaceAll(text, "\n", end) }
	encoded := func(e encoding.Encoding) []byte {
		data, err := e.NewEncoder().Bytes([]byte(ending("\r\n")))
		if err != nil {
			panic(err)
		}
		return data
	}
	return map[string][]byte{
		"clean":                   []byte(text),
		"CR LF":                   []byte(ending("\r\n")),
		"CR CR LF":                []byte(ending("\r\r\n")),
		"CR":                      []byte(ending("\r")),
		"byte-order mark":         encoded(unicode.UTF8BOM),
		"marks of joined files":   []byte("\ufeff" + ending("\n\ufeff")),
		"end-of-file character":   []byte(text + "\x1a"),
		"UTF-16LE":                encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":                encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE without a mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE without a mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"UTF-32BE without a mark": encoded(utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)),
	}
}

// Gzip returns data packed.
func Gzip(data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data) // A buffer takes it all.
	_ = w.Close()
	return packed.Bytes()
}
