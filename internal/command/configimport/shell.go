package configimport

import (
	"errors"
	"iter"
	"regexp"
	"strings"
)

// maxValue keeps variables that are made of each other from growing without end.
const maxValue = 4096

var (
	assignment  = regexp.MustCompile(`^(?i:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=[ \t]*`)
	variable    = regexp.MustCompile(`^\$(?:(\w+)|\{(\w+)\})`)
	typographic = strings.NewReplacer("“", `"`, "”", `"`, "‘", "'", "’", "'", "\u00a0", " ")

	errNoAssignment = errors.New("this sets no variable, and no command is run")
	errOpenQuote    = errors.New("a quotation mark is not closed")
	errComputed     = errors.New("the value is computed by the shell, and no command is run")
	errLongValue    = errors.New("the value is too long")
)

// assignments reads a file that both the shell and systemd read. A line's arguments are the words of its value.
func assignments(f file, text string) iter.Seq2[line, error] {
	return func(yield func(line, error) bool) {
		rest, number, values := typographic.Replace(text), 1, map[string]string{}
		skip := func(n int) { number, rest = number+strings.Count(rest[:n], "\n"), rest[n:] }
		for {
			if skip(len(rest) - len(strings.TrimLeft(rest, " \t\n"))); rest == "" {
				return
			}
			l, length := line{file: f, number: number}, lineLength(rest)
			if strings.ContainsAny(rest[:1], "#;") {
				skip(length)
				continue
			}
			problem := errNoAssignment
			if match := assignment.FindStringSubmatch(rest[:length]); match != nil {
				value, used, err := shellValue(rest[len(match[0]):], values)
				if l.name, problem = strings.ToUpper(match[1]), err; err == nil {
					values[l.name], l.args, length = value, strings.Fields(value), len(match[0])+used
					l.text = match[1] + `="` + strings.Join(l.args, " ") + `"`
				}
			}
			if !yield(l, problem) {
				return
			}
			skip(length)
		}
	}
}

// shellValue reads a value and says how many bytes it took. As for systemd, spaces need no quotes.
func shellValue(text string, values map[string]string) (value string, used int, err error) {
	var out strings.Builder
	var quote byte
	for i := 0; i < len(text); i++ {
		if out.Len() > maxValue {
			return "", 0, errLongValue
		}
		switch c := text[i]; {
		case quote != 0 && c == quote:
			quote = 0
		case quote != 0 && c == '\n' && assignment.MatchString(strings.TrimLeft(text[i+1:min(len(text), i+80)], " \t")):
			return "", 0, errOpenQuote
		case quote == '\'':
			out.WriteByte(c)
		case c == '\\' && i+1 < len(text):
			if i++; text[i] != '\n' {
				out.WriteByte(text[i])
			}
		case c == '$' || c == '`':
			match := variable.FindStringSubmatch(text[i:min(len(text), i+80)])
			if match == nil {
				return "", 0, errComputed
			}
			out.WriteString(values[strings.ToUpper(match[1]+match[2])])
			i += len(match[0]) - 1
		case quote != 0:
			out.WriteByte(c)
		case c == '"' || c == '\'':
			quote = c
		case c == '\n', c == '#' && (i == 0 || text[i-1] == ' ' || text[i-1] == '\t'):
			return out.String(), i, nil
		case c == ';' && assignment.MatchString(strings.TrimLeft(text[i+1:min(len(text), i+80)], " \t")):
			return out.String(), i + 1, nil
		case c == ';':
			return out.String(), i, nil
		default:
			out.WriteByte(c)
		}
	}
	if quote != 0 {
		return "", 0, errOpenQuote
	}
	return out.String(), len(text), nil
}

func lineLength(text string) int {
	first, _, _ := strings.Cut(text, "\n")
	return len(first)
}
