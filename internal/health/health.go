// Package health names what can be wrong, and what to do about it.
package health

import (
	"fmt"
	"slices"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// Code identifies a kind of warning. Codes are stable: monitoring depends on them.
type Code string

// Warning is one thing that needs attention.
type Warning struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	Remedy  string `json:"remedy"`
}

// Warnf makes a warning with its code's remedy.
func Warnf(code Code, format string, args ...any) Warning {
	return Warning{Code: code, Message: plaintext.Clean(fmt.Sprintf(format, args...)), Remedy: code.Remedy()}
}

// WithRemedy is for a cause that the code's usual remedy would not mend.
func (w Warning) WithRemedy(remedy string) Warning {
	w.Remedy = remedy
	return w
}

// Remedy says what an operator can do.
func (c Code) Remedy() string {
	if i := c.rank(); i >= 0 {
		return catalogue[i].remedy
	}
	return ""
}

// Codes lists every code, the most pressing first.
func Codes() []Code {
	codes := make([]Code, len(catalogue))
	for i, e := range catalogue {
		codes[i] = e.code
	}
	return codes
}

// Causes drops the warnings that only follow from others, and puts the most pressing first.
func Causes(all []Warning) []Warning {
	causes := make([]Warning, 0, len(all))
	for _, w := range all {
		if !slices.ContainsFunc(all, func(cause Warning) bool { return cause.Code.explains(w.Code) }) {
			causes = append(causes, w)
		}
	}
	slices.SortStableFunc(causes, func(a, b Warning) int { return a.Code.rank() - b.Code.rank() })
	return causes
}

func (c Code) rank() int {
	return slices.IndexFunc(catalogue, func(e entry) bool { return e.code == c })
}

func (c Code) explains(other Code) bool {
	i := c.rank()
	return i >= 0 && slices.ContainsFunc(catalogue[i].causes, func(effect Code) bool {
		return effect == other || effect.explains(other)
	})
}

// StopsInput reports whether c is a fault of a device that keeps messages or pulses from coming.
func (c Code) StopsInput() bool {
	return slices.Contains([]Code{DeviceUnavailable, ReceiverSilent, ReceiverGarbled, PPSUnavailable}, c)
}
