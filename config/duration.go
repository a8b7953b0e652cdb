package config

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// Duration is written as a string with a unit, such as "8us" or "4h".
type Duration time.Duration

// String writes d in ASCII and without empty parts: "4h", not "4h0m0s".
func (d Duration) String() string {
	text := strings.Replace(time.Duration(d).String(), "µ", "u", 1)
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(text)
}

// MarshalText writes d with its unit.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads a number with a unit, in any letter case. Only 0 needs no unit.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.ToLower(unitGap.ReplaceAllString(string(text), "$1$2")))
	if err != nil {
		return fmt.Errorf("%q is not a duration such as \"8us\" or \"4h\"; the units are ns, us, ms, s, m and h", text)
	}
	*d = Duration(parsed)
	return nil
}

// unitGap matches the spaces of "1 h 30 m", but not those between digits.
var unitGap = regexp.MustCompile(`(\pL) +| +(\pL) *`)
