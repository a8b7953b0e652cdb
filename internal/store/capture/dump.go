package capture

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/internal/store/textfile"
	"github.com/gnsstime/gnsstime/internal/store/unpack"
)

// longestRow is where a dump that is all on one line is cut into rows.
const longestRow = 2048

// dump reads the output of xxd, hexdump, od and their like.
type dump struct {
	lines  *bufio.Scanner
	line   int
	layout layout

	// held is the last row. It waits for the next offset, which says how much of it is padding or how often it repeats.
	held     row
	squeezed bool
	// radixes are those in which the offsets so far add up.
	radixes []int

	// due bytes are to be given, from pattern over and over, starting at its index next.
	pattern       []byte
	next          int
	due, repeated int64

	strays, firstStray int
}

func newDump(order wordOrder) form {
	return func(in io.Reader) Reader {
		d := &dump{lines: bufio.NewScanner(textfile.NewReader(in)), layout: layout{order: order}, radixes: []int{16, 8, 10}, line: 1}
		d.lines.Split(splitRows)
		return d
	}
}

// splitRows leaves the line feed on a row.
func splitRows(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexByte(data[:min(len(data), longestRow)], '\n') + 1
	switch {
	case end > 0:
	case len(data) >= longestRow:
		if end = bytes.LastIndexAny(data[:longestRow], separators+`\`); end <= 0 {
			end = longestRow
		}
	case atEOF && len(data) > 0:
		end = len(data)
	default:
		return 0, nil, nil
	}
	return end, data[:end], nil
}

func (d *dump) Read(p []byte) (int, error) {
	for d.due == 0 {
		if err := d.advance(); err != nil {
			return 0, err
		}
	}
	n := 0
	for n < len(p) && d.due > 0 {
		copied := copy(p[n:], d.pattern[d.next:min(int64(len(d.pattern)), int64(d.next)+d.due)])
		n, d.next, d.due = n+copied, (d.next+copied)%len(d.pattern), d.due-int64(copied)
	}
	return n, nil
}

func (d *dump) give(pattern []byte, count int64) { d.pattern, d.next, d.due = pattern, 0, count }

// advance reads one row.
func (d *dump) advance() error {
	if !d.lines.Scan() {
		if len(d.held.data) == 0 {
			return cmp.Or(d.lines.Err(), io.EOF)
		}
		d.give(d.held.data, int64(len(d.held.data)))
		d.held = row{}
		return nil
	}
	text, line := d.lines.Text(), d.line
	if strings.HasSuffix(text, "\n") {
		d.line++
	}
	text = strings.TrimSpace(text)
	r, ok := d.layout.parse(text)
	switch {
	case text == "*":
		d.squeezed = true
	case !ok:
		// A title, a prompt or a code fence costs nothing; a row that starts well and goes wrong does.
		if d.layout.known() && text != "" && isHex(text[:min(len(text), 2)]) {
			d.strays, d.firstStray = d.strays+1, cmp.Or(d.firstStray, line)
		}
	case r.offset == "":
		d.give(r.data, int64(len(r.data)))
	default:
		count := d.distanceTo(r.offset)
		if d.repeated += max(0, count-int64(len(d.held.data))); d.repeated > unpack.Limit {
			return fmt.Errorf("line %d: the dump's * rows stand for more than the limit of %d MiB", line, unpack.Limit>>20)
		}
		d.give(d.held.data, count)
		d.held, d.squeezed = r, false
	}
	return nil
}

// distanceTo returns how many bytes the held row stands for, given the offset that follows it.
func (d *dump) distanceTo(offset string) int64 {
	size := int64(len(d.held.data))
	if size == 0 {
		return 0
	}
	distance := func(radix int) int64 {
		// 62 bits leave room for sums.
		from, fromErr := strconv.ParseInt(d.held.offset, radix, 62)
		to, toErr := strconv.ParseInt(offset, radix, 62)
		if fromErr != nil || toErr != nil {
			return 0
		}
		return to - from
	}
	fitting := slices.DeleteFunc(slices.Clone(d.radixes), func(radix int) bool {
		n := distance(radix)
		return n <= max(0, size-int64(d.layout.wordSize())) || n > size && !d.squeezed
	})
	if len(fitting) == 0 {
		return size // Rows were cut out, or two dumps were joined.
	}
	d.radixes = fitting
	return distance(fitting[0])
}

func (d *dump) Damage() error {
	if d.strays == 0 {
		return nil
	}
	return fmt.Errorf("lines of the hex dump could not be read: %d, the first being line %d", d.strays, d.firstStray)
}
