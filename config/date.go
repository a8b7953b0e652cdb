package config

import (
	"fmt"
	"strings"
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

// dateLayouts are the ways to write a day. Two of them can fit one text.
var dateLayouts = []string{
	time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05", time.DateTime, "2006-1-2", "2006/1/2", "2006.1.2", "20060102",
	"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2-Jan-2006",
	"2/1/2006", "1/2/2006", "2.1.2006", "1.2.2006", "2-1-2006", "1-2-2006",
}

// UnmarshalText reads a day from 1980 to 2200 in any usual form that has one meaning. Of a time it keeps the day in UTC.
func (d *Date) UnmarshalText(text []byte) error {
	var day time.Time
	for _, layout := range dateLayouts {
		t, err := time.Parse(layout, strings.Replace(string(text), ", ", " ", 1))
		if err != nil || t.Year() < 1980 || t.Year() > 2200 {
			continue
		}
		if t = t.UTC().Truncate(24 * time.Hour); !day.IsZero() && !day.Equal(t) {
			return fmt.Errorf("%q is not a date with one meaning: write %q or %q", text, day.Format(time.DateOnly), t.Format(time.DateOnly))
		}
		day = t
	}
	if day.IsZero() && len(text) > 0 {
		return fmt.Errorf("%q is not a date from 1980 to 2200, such as \"2026-01-31\"", text)
	}
	d.Midnight = day
	return nil
}
