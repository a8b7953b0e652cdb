package config

import (
	"fmt"
	"time"
)

// Date is a day in UTC, written "2026-01-01". The zero value is "", not set.
type Date struct{ Midnight time.Time }

// MarshalText writes the day, or nothing when it is not set.
func (d Date) MarshalText() ([]byte, error) {
	if d.Midnight.IsZero() {
		return []byte{}, nil
	}
	return d.Midnight.AppendFormat(nil, time.DateOnly), nil
}

// UnmarshalText reads a day from 1980 to 2200, or an RFC 3339 time, of which it keeps the day.
func (d *Date) UnmarshalText(text []byte) error {
	if len(text) == 0 {
		*d = Date{}
		return nil
	}
	t, err := time.Parse(time.DateOnly, string(text))
	if err != nil {
		t, err = time.Parse(time.RFC3339, string(text))
	}
	if err != nil || t.Year() < 1980 || t.Year() > 2200 {
		return fmt.Errorf("%q is not a date from 1980 to 2200, such as \"2026-01-31\"", text)
	}
	d.Midnight = t.UTC().Truncate(24 * time.Hour)
	return nil
}
