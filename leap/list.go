package leap

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/facebook/time/leaphash"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// MaxListSize is the most bytes that ParseList takes; a real list has about 5,000.
const MaxListSize = 64 << 10

// ParseList reads an IERS leap-seconds.list and checks its hash.
func ParseList(data []byte) (Table, error) {
	if len(data) > MaxListSize {
		return Table{}, fmt.Errorf("it is larger than %d bytes", MaxListSize)
	}
	var list listParser
	lines := strings.Split(string(data), "\n")
	for i, line := range lines {
		// The hash leaves out blanks, but not the no-break spaces of a copy from a web page.
		lines[i] = strings.Join(strings.Fields(line), " ")
		if err := list.parseLine(lines[i]); err != nil {
			return Table{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	switch {
	case list.last == 0:
		return Table{}, errors.New("it lists no leap seconds")
	case list.table.Expires == 0:
		return Table{}, errors.New("it has no expiry line (#@)")
	case list.hash == nil:
		return Table{}, errors.New("it has no hash line (#h)")
	case !slices.Equal(list.hash, hashWords(leaphash.Compute(strings.Join(lines, "\n")))):
		return Table{}, errors.New("its hash does not match: it is damaged or was edited")
	}
	return list.table, nil
}

type listParser struct {
	table  Table
	hash   []string
	last   timebase.UnixNano
	offset int
}

func (p *listParser) parseLine(line string) (err error) {
	if rest, ok := strings.CutPrefix(line, "#@"); ok {
		p.table.Expires, err = parseNTPSeconds(strings.TrimSpace(rest))
		return err
	}
	if rest, ok := strings.CutPrefix(line, "#h"); ok {
		p.hash = hashWords(rest)
		return nil
	}
	entry, _, _ := strings.Cut(line, "#")
	switch fields := strings.Fields(entry); {
	case len(fields) == 0:
		return nil
	case entry[0] == '<':
		return errors.New("this is a web page, not the list itself")
	case fields[0] == "Leap":
		return errors.New("this is tzdata's leapseconds; use the leap-seconds.list beside it")
	case len(fields) == 2:
		return p.parseEntry(fields[0], fields[1])
	default:
		return errors.New("an entry needs a time and TAI-UTC: the file is cut short, or is not a leap-seconds.list")
	}
}

func (p *listParser) parseEntry(timeField, offsetField string) error {
	at, err := parseNTPSeconds(timeField)
	if err != nil {
		return err
	}
	offset, err := strconv.Atoi(offsetField)
	change := offset - p.offset
	switch {
	case err != nil:
		return fmt.Errorf("%.20q is not a number of seconds", offsetField)
	case at <= p.last || !startsMonth(at):
		return errors.New("its time is not the start of a later month")
	case p.last == 0 && offset != firstOffset:
		return fmt.Errorf("the list must begin in 1972, with TAI-UTC %d", firstOffset)
	case p.last != 0 && change != 1 && change != -1:
		return fmt.Errorf("TAI-UTC changes by %d s", change)
	case p.last != 0:
		p.table.Events = append(p.table.Events, Event{at, change})
	}
	p.last, p.offset = at, offset
	return nil
}

func parseNTPSeconds(field string) (timebase.UnixNano, error) {
	const unixEpoch, year2200 = 2208988800, 9467107200
	seconds, err := strconv.ParseInt(field, 10, 64)
	if err != nil || seconds <= unixEpoch || seconds > year2200 {
		return 0, fmt.Errorf("%.20q is not an NTP time from 1970 to 2200", field)
	}
	return timebase.UnixNano(seconds-unixEpoch) * 1e9, nil
}

// hashWords drops leading zeros, as some published lists do.
func hashWords(hash string) []string {
	words := strings.Fields(strings.ToLower(hash))
	for i, word := range words {
		words[i] = strings.TrimLeft(word, "0")
	}
	return words
}
