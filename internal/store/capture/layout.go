package capture

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
)

// wordOrder says how a word of several bytes is written.
type wordOrder int

const (
	// asWritten is xxd's order, and lowByteFirst that of od and hexdump.
	asWritten wordOrder = iota
	lowByteFirst
)

// separators stand between the words of a dump without offsets.
const separators = " \t,:-"

// row is one line of a dump. The offset's radix is not known from one row.
type row struct {
	offset string
	data   []byte
}

// layout is the shape of a dump's rows, which is learnt from the first.
type layout struct {
	order   wordOrder
	offsets bool
	// width counts the digits of a word, and gap the spaces between two.
	width, gap int
	// odd is a digit left over from the last row of an unbroken run.
	odd string
}

func (l *layout) known() bool { return l.width > 0 }

// octal words are od's, of one byte or two.
func (l *layout) octal() bool { return l.width == 3 || l.width == 6 }

func (l *layout) wordSize() int {
	if l.octal() {
		return l.width / 3
	}
	return l.width / 2
}

// word is a field of a row, with the number of spaces before it.
type word struct {
	digits string
	gap    int
}

func splitWords(text, between string) []word {
	var words []word
	for {
		rest := strings.TrimLeft(text, between)
		if rest == "" {
			return words
		}
		end := strings.IndexAny(rest, between)
		if end < 0 {
			end = len(rest)
		}
		words = append(words, word{strings.TrimPrefix(strings.TrimPrefix(rest[:end], "0x"), "0X"), len(text) - len(rest)})
		text = rest[end:]
	}
}

func isHex(digits string) bool {
	return digits != "" && strings.TrimLeft(digits, "0123456789abcdefABCDEF") == ""
}

// parse reports whether text is a row.
func (l *layout) parse(text string) (row, bool) {
	if l.known() {
		if r, ok := l.parseKnown(text); ok || l.offsets {
			return r, ok
		}
	}
	// Format-Hex heads its columns with what looks like a row.
	if strings.HasPrefix(text, "00 01 02 03 04 05 06 07") {
		return row{}, false
	}
	first := layout{order: l.order}
	if words := splitWords(text, " \t"); len(words) > 2 {
		offset, hasColon := strings.CutSuffix(words[0].digits, ":")
		first.offsets = len(offset) >= 4 && isHex(offset) && (hasColon || len(offset) != len(words[1].digits))
		first.width, first.gap = len(words[1].digits), words[2].gap
	}
	if !first.offsets {
		first.width = 0
		for _, w := range splitBare(text) {
			first.width = max(first.width, len(w.digits), 2)
		}
	}
	const shortestFirstRow = 4
	r, ok := first.parseKnown(text)
	// Offsets overrule a layout without them, which a title such as a date may have suggested.
	if !ok || len(r.data) < shortestFirstRow || l.known() && !first.offsets {
		return row{}, false
	}
	*l = first
	return r, true
}

func splitBare(text string) []word {
	return splitWords(strings.ReplaceAll(text, `\x`, " "), separators)
}

func (l *layout) parseKnown(text string) (r row, ok bool) {
	var words []word
	if !l.offsets {
		words = splitBare(text)
	} else if words = splitWords(text, " \t"); len(words) > 0 {
		offset, hasColon := strings.CutSuffix(words[0].digits, ":")
		if !isHex(offset) {
			return row{}, false
		}
		r.offset, words = offset, l.beforeText(words[1:], hasColon)
	}
	for _, w := range words {
		if r.data, ok = l.appendWord(r.data, w.digits); !ok {
			return row{}, false
		}
	}
	return r, r.offset != "" || len(words) > 0
}

// beforeText drops the column that shows the bytes as text, which may itself look like digits.
func (l *layout) beforeText(words []word, hasColon bool) []word {
	for i, w := range words {
		// hexdump -C and Wireshark part a row in the middle.
		middle := i == 8 && l.width == 2 && !hasColon && w.gap == l.gap+1
		if i > 0 && w.gap > l.gap && !middle {
			words = words[:i]
			break
		}
	}
	// Where runs of spaces were lost, only its looks tell the text from the rest of a wide row.
	const usualRow = 16
	isText := func(w word) bool { return len(w.digits) != 2 || !isHex(w.digits) }
	if l.width == 2 && !hasColon && len(words) > usualRow && slices.ContainsFunc(words[usualRow:], isText) {
		return words[:usualRow]
	}
	return words
}

func (l *layout) appendWord(data []byte, digits string) ([]byte, bool) {
	const widestWord = 16
	start := len(data)
	switch {
	case !isHex(digits):
		return nil, false
	case l.octal():
		value, err := strconv.ParseUint(digits, 8, 8*l.wordSize())
		if err != nil {
			return nil, false
		}
		data = append(data, []byte{byte(value >> 8), byte(value)}[2-l.wordSize():]...)
	case l.width > widestWord:
		digits = l.odd + digits
		l.odd = digits[len(digits)&^1:]
		data, _ = hex.AppendDecode(data, []byte(digits[:len(digits)&^1])) // They are digits, in pairs.
		return data, true
	default:
		// Arduino's print leaves out a leading zero.
		if l.width == 2 && len(digits) == 1 {
			digits = "0" + digits
		}
		var err error
		if data, err = hex.AppendDecode(data, []byte(digits)); err != nil {
			return nil, false
		}
	}
	if l.order == lowByteFirst {
		slices.Reverse(data[start:])
	}
	return data, true
}
