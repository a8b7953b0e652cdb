// Package plaintext makes text from outside safe to show.
package plaintext

import (
	"strings"
	"unicode"
)

// Clean replaces invalid UTF-8 and whatever could steer a terminal or a log
// (control and formatting characters) with U+FFFD.
func Clean(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, s)
}
