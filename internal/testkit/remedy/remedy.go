// Package remedy follows the words of a warning, as a user would.
package remedy

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

// Find returns the warning with a code.
func Find(warnings []health.Warning, code health.Code) (health.Warning, bool) {
	i := slices.IndexFunc(warnings, func(w health.Warning) bool { return w.Code == code })
	if i < 0 {
		return health.Warning{}, false
	}
	return warnings[i], true
}

var setting = regexp.MustCompile(`([a-z]+)\.([a-z_]+) = ("[^"]*"|\w+)`)

// Follow fails unless w's remedy has these words. It returns cfg with each `section.key = value` in them.
func Follow(tb testing.TB, cfg config.Config, w health.Warning, words string) config.Config {
	tb.Helper()
	if !strings.Contains(w.Remedy, words) {
		tb.Fatalf("the remedy for %q does not say %q: %s", w.Message, words, w.Remedy)
	}
	text := cfg.String()
	for _, match := range setting.FindAllStringSubmatch(words, -1) {
		line := regexp.MustCompile(`(?s)(\[` + match[1] + `\].*?\n` + match[2] + ` = )[^\n]*`)
		if !line.MatchString(text) {
			tb.Fatalf("there is no key for %s", match[0])
		}
		text = line.ReplaceAllString(text, "${1}"+match[3])
	}
	followed, err := config.Parse([]byte(text))
	if err != nil {
		tb.Fatalf("following %q spoils the file: %v", words, err)
	}
	return followed
}
