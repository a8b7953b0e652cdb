// Package terminal shows the status as text, and follows it for the status and wait commands.
package terminal

import (
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// The ANSI sequences in use.
const (
	bold      = "\x1b[1m"
	green     = "\x1b[1;32m"
	yellow    = "\x1b[1;33m"
	red       = "\x1b[1;31m"
	reset     = "\x1b[0m"
	clearLine = "\r\x1b[K"
	clearAll  = "\x1b[H\x1b[J"
)

const defaultWidth, minWidth, maxWidth = 100, 30, 120

// screen is what an output can do.
type screen struct {
	width       int
	interactive bool
	coloured    bool
}

func screenOf(w io.Writer) screen {
	file, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return screen{width: defaultWidth}
	}
	size, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ)
	if err != nil {
		return screen{width: defaultWidth}
	}
	s := screen{width: 80, interactive: true, coloured: os.Getenv("NO_COLOR") == ""}
	if size.Col > 0 { // A serial console states no size.
		s.width = min(max(int(size.Col), minWidth), maxWidth)
	}
	return s
}

func (s screen) paint(style, text string) string {
	if !s.coloured || style == "" {
		return text
	}
	return style + text + reset
}

// paragraph cleans text and wraps it between words, hanging it under the end of label.
func (s screen) paragraph(style, label, text string) string {
	var out strings.Builder
	out.WriteString(s.paint(style, label))
	column := len(label)
	for i, word := range strings.Fields(plaintext.Clean(text)) {
		length := utf8.RuneCountInString(word)
		switch {
		case i == 0:
		case column+1+length > s.width:
			out.WriteString("\n" + strings.Repeat(" ", len(label)))
			column = len(label)
		default:
			out.WriteByte(' ')
			column++
		}
		out.WriteString(word)
		column += length
	}
	return out.String() + "\n"
}
