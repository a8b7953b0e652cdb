package config

import (
	"fmt"
	"time"
)

// Duration is written as a string with a unit, such as "8us" or "4h".
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalText writes d with its unit.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads a number with a unit.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%q is not a duration such as \"8us\" or \"4h\"", text)
	}
	*d = Duration(parsed)
	return nil
}
