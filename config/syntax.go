package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

var (
	assignment = regexp.MustCompile(`^\s*([\w.-]+)\s*=\s*([^#]*)`)
	directive  = regexp.MustCompile(`^\s*(\w+)(\s+[^=\s]|\s*$|:)`)
	header     = regexp.MustCompile(`^\s*\[\s*([\w.-]+)\s*\]`)
)

// explainSyntax names the line and key of a TOML error, and the usual mistakes behind one.
func explainSyntax(text []byte, err error) string {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return message
	}
	number, _ := located.Position()
	lines := strings.Split(string(text), "\n")
	number = min(max(number, 1), len(lines))
	line, section := lines[number-1], ""
	for _, earlier := range lines[:number-1] {
		if match := header.FindStringSubmatch(earlier); match != nil {
			section = match[1]
		}
	}
	subject, value := fmt.Sprintf("%q", strings.TrimSpace(line)), ""
	if match := assignment.FindStringSubmatch(line); match != nil {
		subject, value = dotted(section, match[1]), strings.TrimSpace(match[2])
	}
	if match := directive.FindStringSubmatch(line); match != nil {
		if hint := hintElsewhere(match[1]); hint != "" {
			return fmt.Sprintf("line %d: %s: this is not KEY = VALUE (`gnsstime config import` converts chrony's and ntpd's files); %s", number, subject, hint)
		}
	}
	return fmt.Sprintf("line %d: %s: %s", number, subject, commonMistake(line, value, message))
}

var (
	booleanWord  = regexp.MustCompile(`^(?i:true|false|yes|no|on|off)$`)
	decimalComma = regexp.MustCompile(`^[-+]?\d+,\d+$`)
)

// commonMistake returns advice for a line that is not TOML, or else the parser's message.
func commonMistake(line, value, message string) string {
	code, _, _ := strings.Cut(line, "#")
	switch {
	case toml.Unmarshal([]byte(line), new(map[string]any)) == nil:
		return message // The line is right in itself, as a repeated key is.
	case strings.ContainsAny(code, "“”‘’„"):
		return `curly quotes are not TOML; use straight ones (")`
	case strings.ContainsAny(code, "\u00a0\u2009\u200b\u202f\u3000"):
		return "the line holds a no-break or invisible space; type it again"
	case strings.HasPrefix(strings.TrimSpace(code), ";"), strings.HasPrefix(strings.TrimSpace(code), "//"):
		return "a comment starts with #"
	case directive.MatchString(code):
		return "a setting is written KEY = VALUE"
	case booleanWord.MatchString(value):
		return "a switch is true or false, in lower case; text needs quotes"
	case decimalComma.MatchString(value):
		return "a number has no comma; its decimal mark is a point"
	case value != "" && !strings.ContainsAny(value, `"'[{`):
		return fmt.Sprintf("text needs quotes, as in %q", value)
	}
	return message
}
