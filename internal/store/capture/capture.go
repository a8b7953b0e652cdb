// Package capture reads a receiver's bytes from a file as users keep it: raw, in gzip, as UTF-16 or as a hex dump.
package capture

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/gnsstime/gnsstime/internal/store/textfile"
	"github.com/gnsstime/gnsstime/internal/store/unpack"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// headSize is how much of a file may be read to tell its form.
const headSize = 16 << 10

// Reader gives the receiver's bytes, in constant memory.
type Reader interface {
	io.Reader
	// Damage says what was lost, in the part that has been read, by the way the file was saved. It is nil if nothing was.
	Damage() error
}

// form undoes one way of saving a capture.
type form func(io.Reader) Reader

// NewReader reads in until its form is known: at the latest, until the first good frame. So a live stream is not held up.
func NewReader(in io.Reader) (Reader, error) {
	in, err := unpack.NewReader(in)
	if err != nil {
		return nil, err
	}
	head, tried := make([]byte, 0, headSize), 0
	for {
		n, err := in.Read(head[len(head):headSize])
		head = head[:len(head)+n]
		if err != nil {
			in = ended{err}
		}
		whole := err != nil || len(head) == headSize
		// Trying after each byte of a long, slow head would take quadratic time.
		if !whole && len(head) > 1024 && len(head) < tried+tried/8 {
			continue
		}
		if open := formOf(head, whole); open != nil {
			return open(io.MultiReader(bytes.NewReader(head), in)), nil
		}
		tried = len(head)
	}
}

// ended repeats the error with which a stream ended.
type ended struct{ err error }

func (e ended) Read([]byte) (int, error) { return 0, e.err }

// formOf picks the form in which head holds the most frames. It returns nil if more must be read.
// Looks alone cannot tell: raw bytes may start in any way, and the words of a dump may be in either order.
func formOf(head []byte, whole bool) form {
	wide := textfile.WideEncoding(head)
	if wide == nil && len(head) >= 4 && slices.ContainsFunc(head, func(b byte) bool { return isBinary(rune(b)) }) {
		return newRaw
	}
	forms := []form{newDump(asWritten), newDump(lowByteFirst), newRaw}
	if wide != nil {
		forms = append(forms, newWide(wide))
	}
	var best form
	var most uint64
	for _, open := range forms {
		if n := countFrames(open(bytes.NewReader(head))); n > most {
			best, most = open, n
		}
	}
	if best != nil || !whole {
		return best
	}
	switch dumped, _ := io.ReadAll(io.LimitReader(forms[0](bytes.NewReader(head)), headSize)); {
	case len(dumped) > len(head)/16:
		return forms[0]
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		return newWide(wide)
	}
	return newRaw
}

func countFrames(in io.Reader) uint64 {
	data, _ := io.ReadAll(io.LimitReader(in, headSize)) // What comes before a fault counts.
	decoder := receivers.NewDecoder()
	decoder.Feed(0, data, func(*report.Message) {})
	return decoder.Summary(0).Frames
}

// isBinary is true of the control characters that no text file holds.
func isBinary(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' && r != '\x1a' && r != '\x1b'
}

var errSavedAsText = errors.New("binary messages were damaged when the file was saved as text, as PowerShell's > and | do; " +
	"capture again with cmd.exe, or into a file on the receiver's host and copy that with scp")
