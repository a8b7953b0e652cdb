package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// longestName is more than any key has; what a name has beyond it is not compared.
const longestName = 40

// explainUnknown names the key or section that was probably meant: by its meaning,
// or else by its spelling. siblings are the keys that section has.
func explainUnknown(section, name string, value any, siblings []field) string {
	name = strings.ToLower(name[:min(len(name), longestName)])
	_, isSection := value.(map[string]any)
	isSection = isSection && section == ""
	var names []string
	for _, f := range siblings {
		if isTable(f.value) == isSection || section != "" {
			names = append(names, f.name)
		}
	}
	best := slices.MinFunc(names, func(a, b string) int { return distance(name, a) - distance(name, b) })
	if isSection {
		return fmt.Sprintf("unknown section; did you mean [%s]?", cmp.Or(sectionMeanings[name], best))
	}
	if hint := hintByMeaning(section, name); hint != "" {
		return "unknown key; " + hint
	}
	// A slip of the finger in the right section is likelier than a right name in the wrong one.
	if slip := distance(name, best); slip > 1 {
		if elsewhere := keysCloserThan(name, min(slip, 3, 1+len(name)/3)); len(elsewhere) > 0 {
			return "unknown key here; did you mean " + strings.Join(elsewhere, " or ") + "?"
		}
	}
	switch {
	case distance(name, best) <= max(2, len(name)/3):
		return fmt.Sprintf("unknown key; did you mean %s?", dotted(section, best))
	case section == "":
		return "unknown key; the sections are " + strings.Join(sectionsOf(siblings), ", ")
	}
	return fmt.Sprintf("unknown key; the nearest is %s (the keys here are %s)", dotted(section, best), strings.Join(names, ", "))
}

func sectionsOf(fields []field) (headers []string) {
	for _, f := range fields {
		if isTable(f.value) {
			headers = append(headers, "["+f.name+"]")
		}
	}
	return headers
}

// hintElsewhere answers the first word of a line in another program's syntax, or returns nothing.
func hintElsewhere(word string) string {
	if same := keysCloserThan(strings.ToLower(word[:min(len(word), longestName)]), 1); len(same) > 0 {
		return cmp.Or(hintByMeaning("", word), "did you mean "+strings.Join(same, " or ")+"?")
	}
	return hintByMeaning("", word)
}

var allKeys = sync.OnceValue(func() []field { return keysOf(Config{}) })

// keysCloserThan returns the keys of the whole file that are nearest to name, if under limit edits away.
func keysCloserThan(name string, limit int) []string {
	var found []string
	for _, key := range allKeys() {
		description := key.name
		_, own, inSection := strings.Cut(key.name, ".")
		if !inSection {
			own, description = key.name, key.name+", above the first section"
		}
		switch d := edits(name, own); {
		case d < limit:
			limit, found = d, []string{description}
		case d == limit && found != nil:
			found = append(found, description)
		}
	}
	return found
}

// distance is edits, but at most 2 for a name that holds the other whole, as baudrate holds baud.
// That says little across sections: rtcfile holds the file of [leap].
func distance(a, b string) int {
	if min(len(a), len(b)) >= 3 && (strings.Contains(a, b) || strings.Contains(b, a)) {
		return min(edits(a, b), 2)
	}
	return edits(a, b)
}

// edits counts the insertions, deletions, changes and swaps that turn a into b.
func edits(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
