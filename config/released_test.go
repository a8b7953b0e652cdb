package config

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// released.txt has lines that the first release loaded, each with the value that it then printed.
func TestReleasedValuesKeepTheirMeaning(t *testing.T) {
	data, err := os.ReadFile("testdata/released.txt")
	if err != nil {
		t.Fatal(err)
	}
	for row := range strings.Lines(string(data)) {
		line, want, _ := strings.Cut(strings.TrimSpace(row), " # ")
		name, _, _ := strings.Cut(line, " = ")
		if strings.HasPrefix(name, "refclock.") {
			line += "\nclock.mode = 'internal'"
		}
		c, err := Parse([]byte(line))
		keys := keysOf(c)
		i := slices.IndexFunc(keys, func(f field) bool { return f.name == name })
		if err != nil || i < 0 || formatValue(keys[i].value) != want {
			t.Errorf("%s: want %s; error %v", line, want, err)
		}
	}
}
