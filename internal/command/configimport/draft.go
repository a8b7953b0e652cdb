package configimport

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// keyOrder is that of the output.
var keyOrder = []string{
	"receiver.device", "receiver.baud", "receiver.configure", "pps.source", "pps.device", "pps.edge", "leap.file", "leap.smear",
	"peers.servers", "peers.follow", "peers.nts_roots", "ntp.listen", "ntp.allow", "ntp.deny", "ntp.rate_limit", "ntp.key_file", "ntp.local_stratum",
	"nts.listen", "nts.certificate", "nts.key", "nts.ntp_server", "gpsd.listen", "chronyc.listen",
}

// draft is the configuration in the making.
type draft struct {
	sources  []string
	settings map[string]*setting
	// warnings need the reader's attention; the other lines that were dropped do not.
	warnings, dropped []note
}

type setting struct {
	// value is in TOML.
	value  string
	from   []line
	remark string
}

// note is about a line or, if that is zero, about all the files.
type note struct {
	line line
	text string
}

func (d *draft) drop(l line, format string, args ...any) {
	d.dropped = append(d.dropped, note{l, fmt.Sprintf(format, args...)})
}

func (d *draft) warn(l line, format string, args ...any) {
	d.warnings = append(d.warnings, note{l, fmt.Sprintf(format, args...)})
}

// dropOptions names the part of a line that is left out, if there is one.
func (d *draft) dropOptions(l line, options []string, why string) {
	if len(options) > 0 {
		d.drop(l, "%.160s: %s", strings.Join(options, " "), why)
	}
}

// keepLast holds a directive of which only the last counts.
func (d *draft) keepLast(kept **line, l line) {
	if *kept != nil {
		d.drop(**kept, "%s overrides it", l.place())
	}
	*kept = &l
}

// literal is a value in TOML.
func literal(value any) string {
	switch v := value.(type) {
	case string:
		return strconv.Quote(v)
	case []string:
		items := make([]string, len(v))
		for i := range v {
			items[i] = literal(v[i])
		}
		if short := strings.Join(items, ", "); len(short) <= 80 {
			return "[" + short + "]"
		}
		return "[\n  " + strings.Join(items, ",\n  ") + ",\n]"
	}
	return fmt.Sprint(value)
}

// check asks the loader whether it would take a key.
func check(key string, value any) error {
	if text, ok := value.(string); ok && (text == "" || plaintext.Clean(text) != text) {
		return fmt.Errorf("%s cannot be empty, or hold characters that are not printable", key)
	}
	document := key + " = " + literal(value) + "\n"
	if other, paired := map[string]string{"nts.certificate": "nts.key", "nts.key": "nts.certificate"}[key]; paired {
		document += other + ` = "/"`
	}
	if _, err := config.Parse([]byte(document)); err != nil {
		return fmt.Errorf("%s", strings.TrimPrefix(err.Error(), "line 1: "))
	}
	return nil
}

func (d *draft) has(key string) bool { return d.settings[key] != nil }

// replace sets a key, over any earlier value, and reports whether the loader takes it.
func (d *draft) replace(key string, value any, from ...line) bool {
	if err := check(key, value); err != nil {
		if len(from) == 0 {
			from = []line{{}}
		}
		for _, l := range from {
			d.warn(l, "%v", err)
		}
		return false
	}
	if d.settings == nil {
		d.settings = map[string]*setting{}
	}
	if old := d.settings[key]; old != nil && old.value == literal(value) {
		from = append(old.from, from...)
	} else if old != nil {
		for _, l := range old.from {
			d.drop(l, "a later line sets %s", key)
		}
	}
	d.settings[key] = &setting{value: literal(value), from: from}
	return true
}

// offer is replace for a key whose first value stands.
func (d *draft) offer(key string, value any, from ...line) bool {
	old := d.settings[key]
	if old == nil || old.value == literal(value) {
		return d.replace(key, value, from...)
	}
	for _, l := range from {
		d.warn(l, "%s is already %s, so %s is left out", key, old.value, literal(value))
	}
	return false
}

// remark puts a comment above a key that is set.
func (d *draft) remark(key, text string) {
	if d.has(key) {
		d.settings[key].remark = text
	}
}

// page is the output. All text from the files reaches it through comment, or as a value that the loader has checked.
type page struct{ strings.Builder }

// comment wraps text at its spaces.
func (p *page) comment(indent, text string) {
	const width = 110
	row := ""
	for w := range strings.FieldsSeq(plaintext.Clean(withoutCredentials(text))) {
		if row != "" && len(indent)+len(row)+len(w) > width {
			p.WriteString("#" + indent + row + "\n")
			row = ""
		}
		row += " " + w
	}
	p.WriteString("#" + indent + row + "\n")
}

func (p *page) quote(l line) { p.WriteString("# " + plaintext.Clean(l.String()) + "\n") }

func (p *page) notes(title string, notes []note) {
	if len(notes) == 0 {
		return
	}
	p.WriteString("\n")
	p.comment("", title)
	for i, n := range notes {
		if n.line.number == 0 {
			p.comment("", "")
			p.comment("", n.text)
			continue
		}
		if i == 0 || notes[i-1].line.String() != n.line.String() {
			p.comment("", "")
			p.quote(n.line)
		}
		p.comment("    ", n.text)
	}
}

// inFileOrder sorts notes by their line, and the files by their first note.
func inFileOrder(notes []note) []note {
	rank := map[string]int{}
	for _, n := range notes {
		if _, known := rank[n.line.file.path]; !known {
			rank[n.line.file.path] = len(rank)
		}
	}
	return slices.SortedStableFunc(slices.Values(notes), func(a, b note) int {
		if order := rank[a.line.file.path] - rank[b.line.file.path]; order != 0 {
			return order
		}
		return a.line.number - b.line.number
	})
}

func (d *draft) String() string {
	const quoted = 24
	var p page
	p.comment("", "A configuration for gnsstime, imported from:")
	for _, source := range d.sources {
		p.comment("  ", source)
	}
	p.notes("CHECK THESE BEFORE USE", inFileOrder(d.warnings))
	section, above := "", []line(nil)
	for _, key := range keyOrder {
		s := d.settings[key]
		if s == nil {
			continue
		}
		table, name, _ := strings.Cut(key, ".")
		if table != section {
			section, above = table, nil
			p.WriteString("\n[" + table + "]\n")
		}
		for _, l := range s.from[:min(len(s.from), quoted)] {
			if !slices.ContainsFunc(above, func(other line) bool { return other.String() == l.String() }) {
				p.quote(l)
				above = append(above, l)
			}
		}
		if more := len(s.from) - quoted; more > 0 {
			p.comment("", fmt.Sprintf("and %d more lines", more))
		}
		if s.remark != "" {
			p.comment("", s.remark)
		}
		p.WriteString(name + " = " + s.value + "\n")
	}
	p.notes("NOT CARRIED OVER", inFileOrder(d.dropped))
	return p.String()
}
