package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const (
	maxFileSize = 256 << 10
	// maxProblems keeps a file of another kind from flooding the terminal.
	maxProblems    = 20
	maxProblemText = 400
)

// Load reads the file at path as Parse does. Each line of the error starts with path.
func Load(path string) (Config, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return Config{}, fmt.Errorf("cannot read the configuration: %w", err)
	}
	return parse(path+": ", text)
}

// Parse reads at most 256 KiB of TOML, in UTF-8, UTF-16 or UTF-32, over the defaults.
// The error has a line for each problem, which names its line and key.
func Parse(data []byte) (Config, error) {
	if len(data) > maxFileSize {
		return Config{}, fmt.Errorf("too large for a configuration: the limit is %d KiB", maxFileSize>>10)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return Config{}, err
	}
	return parse("", text)
}

// codeFence is the line around an example in Markdown.
var codeFence = regexp.MustCompile("(?m)^[ \t]*```\\w*[ \t]*$")

func parse(prefix string, text []byte) (Config, error) {
	if bytes.IndexByte(text, 0) >= 0 {
		return Config{}, errors.New(prefix + "not a text file: it holds zero bytes")
	}
	// Bytes of an unknown code page become U+FFFD, which is harmless in a comment and refused in a value.
	text = bytes.ToValidUTF8(text, []byte("\ufffd"))
	index := indexKeys(text)
	if index.badSyntax {
		// What a copy from a web page brings along.
		text = bytes.ReplaceAll(codeFence.ReplaceAll(text, nil), []byte("\u00a0"), []byte(" "))
		index = indexKeys(text)
	}
	var document map[string]any
	if err := toml.Unmarshal(text[:index.end], &document); err != nil {
		return Config{}, errors.New(prefix + oneLine(explainSyntax(text, err)))
	}

	c := Default()
	var unread, invalid problems
	decodeTable(&unread, "", reflect.ValueOf(&c).Elem(), document)
	if index.end < len(text) {
		tooMany := fmt.Errorf("%stoo many keys for a configuration: the limit is %d", prefix, maxKeys)
		return Config{}, errors.Join(unread.located(prefix, index.lines), tooMany)
	}
	c.check(&invalid)
	// A key that could not be read has kept its default, of which a complaint would mislead.
	isUnread := map[string]bool{}
	for _, p := range unread {
		isUnread[strings.ToLower(p.key)] = true
	}
	invalid = slices.DeleteFunc(invalid, func(p problem) bool { return isUnread[p.key] })
	if all := slices.Concat(unread, invalid); len(all) > 0 {
		return Config{}, all.located(prefix, index.lines)
	}
	return c, nil
}

// located joins the problems in the order of the file.
func (p problems) located(prefix string, lines keyLines) error {
	slices.SortStableFunc(p, func(a, b problem) int { return cmp.Compare(lines.of(a), lines.of(b)) })
	var errs []error
	for _, one := range p[:min(len(p), maxProblems)] {
		text := one.key + ": " + one.text
		if line := lines.of(one); line > 0 {
			text = fmt.Sprintf("line %d: %s", line, text)
		}
		errs = append(errs, errors.New(prefix+oneLine(text)))
	}
	if len(p) > maxProblems {
		errs = append(errs, fmt.Errorf("%sand %d more problems", prefix, len(p)-maxProblems))
	}
	return errors.Join(errs...)
}

// oneLine makes a message that quotes the file safe and short, keeping both of its ends.
func oneLine(text string) string {
	if runes := []rune(text); len(runes) > maxProblemText {
		text = string(runes[:maxProblemText/2]) + "…" + string(runes[len(runes)-maxProblemText/2:])
	}
	return plaintext.Clean(text)
}
