package nmea

import (
	"time"

	"github.com/gnsstime/gnsstime/receivers/internal/draft"
)

// fieldList indexes a sentence's fields without copying them. Field 0 is the
// address, and a field past the end is empty.
type fieldList struct {
	text  []byte
	count int
	// ends has the offset of each field's end. No sentence that is read has more.
	ends [40]uint16
}

func (f *fieldList) split(text []byte) {
	n := 0
	for i, c := range text {
		if c == ',' && n < len(f.ends)-1 {
			f.ends[n] = uint16(i)
			n++
		}
	}
	f.ends[n] = uint16(len(text))
	f.text, f.count = text, n+1
}

// from returns field i and all after it.
func (f *fieldList) from(i int) []byte {
	if i >= f.count {
		return nil
	}
	return f.text[f.ends[i-1]+1:]
}

func (f *fieldList) at(i int) []byte {
	switch {
	case i >= f.count:
		return nil
	case i == 0:
		return f.text[:f.ends[0]]
	}
	return f.text[f.ends[i-1]+1 : f.ends[i]]
}

// letter returns a field of one character, or 0.
func (f *fieldList) letter(i int) byte {
	if field := f.at(i); len(field) == 1 {
		return field[0]
	}
	return 0
}

// natural returns a field of digits, or -1.
func (f *fieldList) natural(i int) int { return digits(f.at(i)) }

// whole returns a small number without its fraction, or 0.
func (f *fieldList) whole(i int) int {
	if n := f.natural(i); n >= 0 {
		return n
	}
	value, _ := f.decimal(i)
	return int(min(max(value, -1e6), 1e6))
}

// digits returns the value of one to nine digits, or -1.
func digits(b []byte) int {
	if len(b) == 0 || len(b) > 9 {
		return -1
	}
	n := 0
	for _, c := range b {
		if c-'0' > 9 {
			return -1
		}
		n = n*10 + int(c-'0')
	}
	return n
}

// decimal reads a signed number with at most one point, and no exponent.
func (f *fieldList) decimal(i int) (value float64, ok bool) {
	const maxDigits = 18
	b := f.at(i)
	negative := len(b) > 0 && b[0] == '-'
	if negative || len(b) > 0 && b[0] == '+' {
		b = b[1:]
	}
	var mantissa int64
	scale, count, point := 1.0, 0, false
	for _, c := range b {
		switch {
		case c == '.' && !point:
			point = true
		case c-'0' > 9 || count == maxDigits:
			return 0, false
		default:
			mantissa, count = mantissa*10+int64(c-'0'), count+1
			if point {
				scale *= 10
			}
		}
	}
	if negative {
		mantissa = -mantissa
	}
	return float64(mantissa) / scale, count > 0
}

// angle reads dddmm.mmm and the hemisphere in the next field, as degrees.
func (f *fieldList) angle(i int, positive, negative byte) (degrees float64, ok bool) {
	value, ok := f.decimal(i)
	if !ok || value < 0 || value > 18000 {
		return 0, false
	}
	whole := float64(int(value) / 100)
	minutes := value - whole*100
	degrees = whole + minutes/60
	hemisphere := f.letter(i + 1)
	if hemisphere == negative {
		degrees = -degrees
	}
	return degrees, minutes <= 60 && (hemisphere == positive || hemisphere == negative)
}

// clock reads hhmmss, with up to nine decimals, into a calendar without a date.
func (f *fieldList) clock(i int) (c draft.Calendar, ok bool) {
	b := f.at(i)
	if len(b) < 6 || len(b) > 6 && b[6] != '.' {
		return c, false
	}
	c.Hour, c.Minute, c.Second = digits(b[:2]), digits(b[2:4]), digits(b[4:6])
	if len(b) > 7 {
		c.Fraction = time.Duration(digits(b[7:]))
		for range 9 - len(b[7:]) {
			c.Fraction *= 10
		}
	}
	return c, uint(c.Hour) < 24 && uint(c.Minute) < 60 && uint(c.Second) <= 60 && c.Fraction >= 0
}

// sinceMidnight is the calendar's time of day, to the millisecond.
func sinceMidnight(c draft.Calendar) time.Duration {
	return time.Duration(c.Hour*3600+c.Minute*60+c.Second)*time.Second + c.Fraction.Round(time.Millisecond)
}

// fullYear reads a year of two or four digits, or returns -1.
func fullYear(b []byte) (year int, short bool) {
	switch year = digits(b); {
	case len(b) == 4:
		return year, false
	case len(b) != 2 || year < 0:
		return -1, false
	case year < 80:
		return 2000 + year, true
	}
	return 1900 + year, true
}
