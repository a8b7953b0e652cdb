package config

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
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

// UnmarshalText reads numbers with units, short or spelt out, in any letter case. Only 0 needs no unit.
func (d *Duration) UnmarshalText(text []byte) error {
	short := quantity.ReplaceAllStringFunc(strings.ToLower(string(text)), shortenUnit)
	parsed, err := time.ParseDuration(short)
	if err != nil {
		return fmt.Errorf("%q is not a duration such as \"8us\" or \"4h\"; the units are ns, us, ms, s, m, h and d", text)
	}
	*d = Duration(parsed)
	return nil
}

// quantity matches each half of "1 h 30 min". A space between digits is left, to be refused.
var quantity = regexp.MustCompile(`([\d.]+) *(\pL+) *`)

// unitNames gives time.ParseDuration's unit for a name in the singular.
var unitNames = map[string]string{
	"nsec": "ns", "nanosecond": "ns", "usec": "us", "µsec": "us", "microsecond": "us", "msec": "ms", "millisecond": "ms",
	"sec": "s", "second": "s", "min": "m", "minute": "m", "hr": "h", "hour": "h",
}

var hoursIn = map[string]float64{"d": 24, "day": 24, "week": 7 * 24}

func shortenUnit(text string) string {
	match := quantity.FindStringSubmatch(text)
	number, singular := match[1], strings.TrimSuffix(match[2], "s")
	if count, err := strconv.ParseFloat(number, 64); err == nil && hoursIn[singular] != 0 {
		return strconv.FormatFloat(count*hoursIn[singular], 'f', -1, 64) + "h"
	}
	return number + cmp.Or(unitNames[singular], match[2])
}
