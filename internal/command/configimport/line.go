package configimport

import (
	"fmt"
	"iter"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

type file struct {
	path string
	kind kind
	// depth counts the includes that led to it.
	depth       int
	onlySources bool
}

// line is one setting.
type line struct {
	file   file
	number int
	// name is a directive in lower case, or a variable in upper case.
	name string
	args []string
	// text is what may be shown of it.
	text string
}

var (
	word = regexp.MustCompile(`"[^"]*"|[^\s\pZ]+`)
	// comment is any of the styles of either program. Only # and ; can start one within a word.
	comment = regexp.MustCompile(`#.*|(^|[\s\pZ])(!|%|//).*|^[\s\pZ]*;.*`)
	// credentials are those of an address such as ntrip://user:password@host.
	credentials = regexp.MustCompile(`(://|\s|"|^)[^\s"]*@`)
	plainName   = regexp.MustCompile(`^[A-Za-z_]{1,24}$`)
)

// directiveLines splits the text of a chrony.conf or an ntp.conf.
func directiveLines(f file, text string) iter.Seq[line] {
	return func(yield func(line) bool) {
		for index, raw := range strings.Split(text, "\n") {
			for i, statement := range strings.Split(comment.ReplaceAllString(raw, ""), ";") {
				words := word.FindAllString(statement, -1)
				if len(words) == 0 {
					continue
				}
				l := line{file: f, number: index + 1, name: strings.ToLower(words[0]), text: strings.Join(words, " ")}
				// To ntpd a semicolon ends a statement. To those who write chrony.conf it starts a comment.
				if i > 0 && (f.kind != ntpd || directives()[l.name].owner == "") {
					break
				}
				for _, w := range words[1:] {
					l.args = append(l.args, strings.Trim(w, `"`))
				}
				if !yield(l) {
					return
				}
			}
		}
	}
}

func (l line) place() string { return fmt.Sprintf("%s:%d", l.file.path, l.number) }

func (l line) String() string {
	const longest = 160
	text := []rune(withoutCredentials(l.text))
	if len(text) > longest {
		text = append(text[:longest], '…')
	}
	return l.place() + ": " + string(text)
}

func withoutCredentials(text string) string {
	return credentials.ReplaceAllStringFunc(text, func(match string) string {
		if scheme, _, found := strings.Cut(match, "://"); found {
			return scheme + "://…@"
		}
		return match[:len(match)-len(strings.TrimLeft(match, " \t\n\""))] + "…@"
	})
}

// nameOnly hides what may be a password or a key.
func (l line) nameOnly() line {
	if l.text = "…"; plainName.MatchString(l.name) {
		l.text = l.name + " …"
	}
	return l
}

// arg returns an argument in lower case; empty if there is none.
func (l line) arg(index int) string {
	if index >= len(l.args) {
		return ""
	}
	return strings.ToLower(l.args[index])
}

// path takes an argument for a file's path, which may be relative to the line's own file.
func (l line) path(index int) string {
	if filepath.IsAbs(l.args[index]) {
		return l.args[index]
	}
	return absolute(filepath.Join(filepath.Dir(l.file.path), l.args[index]))
}

// find returns the place of an option among the arguments from first on, or -1.
func (l line) find(first int, option string) int {
	for i := first; i < len(l.args); i++ {
		if l.arg(i) == option {
			return i
		}
	}
	return -1
}

// value returns the argument after an option; empty if there is none.
func (l line) value(first int, option string) string {
	if i := l.find(first, option); i >= 0 && i+1 < len(l.args) {
		return l.args[i+1]
	}
	return ""
}

// unused returns the arguments from first on, without the named flags, and without the named options and their values.
func (l line) unused(first int, flags, options []string) (rest []string) {
	for i := first; i < len(l.args); i++ {
		if slices.Contains(options, l.arg(i)) {
			i++
		} else if !slices.Contains(flags, l.arg(i)) {
			rest = append(rest, l.args[i])
		}
	}
	return rest
}
