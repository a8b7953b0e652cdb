package decode

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// maxKinds bounds the memory for a stream of ever new names; the rest are counted together.
const maxKinds = 200

type kind struct {
	protocol report.Protocol
	name     string
}

// tally is what the summary adds to the decoder's own counts.
type tally struct {
	bytes          uint64
	kinds          map[kind]*uint64
	valid, invalid uint64
	first, last    report.Time // of the valid times
}

func (t *tally) add(m *report.Message) {
	*t.counter(kind{m.Protocol, m.Name})++
	switch {
	case m.Time == nil:
	case !m.Time.Valid:
		t.invalid++
	default:
		if t.valid == 0 {
			t.first = *m.Time
		}
		t.valid++
		t.last = *m.Time
	}
}

func (t *tally) counter(k kind) *uint64 {
	if count := t.kinds[k]; count != nil {
		return count
	}
	if t.kinds == nil {
		t.kinds = map[kind]*uint64{}
	}
	if len(t.kinds) >= maxKinds {
		k.name = "(others)"
	}
	if t.kinds[k] == nil {
		t.kinds[k] = new(uint64)
	}
	return t.kinds[k]
}

func (t *tally) write(w io.Writer, s report.Summary, damage error) error {
	var b strings.Builder
	fmt.Fprintf(&b, "Bytes:    %d, of which %d noise\n", t.bytes, s.NoiseBytes)
	fmt.Fprintf(&b, "Frames:   %d good, %d bad (cut short, or a wrong checksum)\n", s.Frames, s.BadFrames)
	kinds := slices.SortedFunc(maps.Keys(t.kinds), func(a, b kind) int {
		return cmp.Or(cmp.Compare(a.protocol, b.protocol), cmp.Compare(a.name, b.name))
	})
	for _, k := range kinds {
		fmt.Fprintf(&b, "  %-5s %-12s %8d\n", k.protocol, k.name, *t.kinds[k])
	}
	fmt.Fprintf(&b, "Times:    %d valid, %d not valid\n", t.valid, t.invalid)
	if t.valid > 0 {
		fmt.Fprintf(&b, "Valid:    %s to %s\n", line{}.time(&t.first), line{}.time(&t.last))
	}
	if s.Identity != (report.Identity{}) {
		fmt.Fprintf(&b, "Receiver: %s\n", line{}.textIdentity(&s.Identity)[2:])
	}
	if damage != nil {
		fmt.Fprintf(&b, "Damage:   %v\n", damage)
	} else if s.Frames == 0 && t.bytes > 0 {
		b.WriteString("No frame was found: the baud rate may be wrong, or these are not a receiver's raw bytes.\n")
	}
	if _, err := io.WriteString(w, b.String()); err != nil {
		return fmt.Errorf("writing the summary: %w", err)
	}
	return nil
}
