package recording

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
	"github.com/gnsstime/gnsstime/internal/store/unpack"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	maxLine       = 1 << 20
	maxBlankLines = 100_000
	// longestSpan keeps every sum of times within range.
	longestSpan = 30 * 365 * 24 * time.Hour
)

// Reader reads a recording in constant memory.
type Reader struct {
	Header Header
	// CutOff is the number of an incomplete last line, which was skipped; else 0.
	CutOff int

	in   *bufio.Reader
	line int
	last timebase.Instant
}

// spacedTime is a time with the space that RFC 3339 allows for its T, and encoding/json does not.
var spacedTime = regexp.MustCompile(`(: *"\d{4}-\d\d-\d\d) (\d\d:)`)

// NewReader reads the header. The recording may be in gzip, and in any form that textfile reads.
func NewReader(in io.Reader) (*Reader, error) {
	in, err := unpack.NewReader(in)
	if err != nil {
		return nil, err
	}
	r := &Reader{in: bufio.NewReaderSize(textfile.NewReader(in), maxLine)}
	text, err := r.nextLine()
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the recording is empty")
	} else if err != nil {
		return nil, err
	}
	var line headerLine
	if err := json.Unmarshal(spacedTime.ReplaceAll(text, []byte("${1}T$2")), &line); err != nil {
		return nil, r.atLine(fmt.Errorf("this is no recording's header: %w", explainHeader(text, err)))
	}
	if r.Header, err = line.header(); err != nil {
		return nil, r.atLine(err)
	}
	return r, nil
}

// Next fills in with the next input. It returns io.EOF after the last.
func (r *Reader) Next(in *engine.Input) error {
	text, err := r.nextLine()
	if err != nil {
		return err
	}
	*in = engine.Input{At: -1}
	if err := json.Unmarshal(text, in); err != nil {
		return r.badLine(text, err)
	}
	if err := r.check(in); err != nil {
		return r.atLine(err)
	}
	r.last = in.At
	return nil
}

func (r *Reader) badLine(text []byte, cause error) error {
	// A power cut can leave zeros in place of the last bytes.
	incomplete := json.NewDecoder(bytes.NewReader(bytes.TrimRight(text, "\x00"))).Decode(new(json.RawMessage))
	line, failure := r.line, r.atLine(explain(cause))
	if !errors.Is(incomplete, io.ErrUnexpectedEOF) && !errors.Is(incomplete, io.EOF) {
		return failure
	}
	if _, err := r.nextLine(); !errors.Is(err, io.EOF) {
		return failure
	}
	r.CutOff = line
	return io.EOF
}

func (r *Reader) check(in *engine.Input) error {
	switch {
	case in.At < 0:
		return errors.New(`"t" is missing or negative`)
	case in.At < r.last:
		return fmt.Errorf(`"t" goes back from %d to %d`, r.last, in.At)
	case time.Duration(in.At) > longestSpan || in.Late.Abs() > longestSpan:
		return errors.New("it is more than 30 years from the start")
	case in.PeerList != nil && !in.PeerList.Valid():
		return errors.New(`"peer_list" has too many servers, or a "poll_ns" that peers.poll could not have`)
	case in.Card != nil && !in.Card.Valid(in.At):
		return errors.New(`"card" has a time that is out of range, or a reading that ends after "t" or before it begins`)
	case in.LeapTable != nil:
		return in.LeapTable.Validate()
	case !in.Pulse && in.Serial == nil && in.Temperature == nil && in.Peers == nil && in.PeerList == nil && in.Edge == nil && in.Card == nil && !in.PulseChanged && !in.Suspended && !in.Probe:
		return errors.New(`it has no event, such as "pulse", "serial", "temp_c" or "probe"`)
	default:
		return nil
	}
}

// nextLine skips blank lines, and the code fences of a pasted recording. The text is valid until the next call.
func (r *Reader) nextLine() ([]byte, error) {
	for range maxBlankLines {
		text, err := r.in.ReadSlice('\n')
		r.line++
		switch text = bytes.TrimSpace(text); {
		case errors.Is(err, bufio.ErrBufferFull):
			return nil, r.atLine(fmt.Errorf("it is longer than %d bytes", maxLine))
		case err != nil && !errors.Is(err, io.EOF):
			return nil, err
		case len(text) > 0 && !bytes.HasPrefix(text, []byte("```")):
			return text, nil
		case err != nil:
			return nil, err
		}
	}
	return nil, r.atLine(fmt.Errorf("it is the last of %d blank lines in a row, which is the limit", maxBlankLines))
}

func (r *Reader) atLine(err error) error { return fmt.Errorf("line %d: %w", r.line, err) }

// explainHeader tells a recording that was reformatted from a file of another kind.
func explainHeader(text []byte, err error) error {
	switch {
	case string(text) == "{", string(text) == "[", bytes.HasPrefix(text, []byte("[{")):
		return errors.New("a recording has one JSON object on each line; `jq -c` undoes indenting, and `jq -c '.[]'` an array")
	case text[0] != '{':
		return errors.New("it is not a JSON object; a recording has no title or comments, and a receiver's own bytes are for `gnsstime decode`")
	}
	return explain(err)
}

// explain keeps Go's type names out of the message.
func explain(err error) error {
	if badTime, ok := errors.AsType[*time.ParseError](err); ok {
		return fmt.Errorf("%.40q is not a time such as \"2026-01-31T12:00:00+01:00\"", badTime.Value)
	}
	var mismatch *json.UnmarshalTypeError
	switch {
	case !errors.As(err, &mismatch):
		return err
	case mismatch.Field == "":
		return errors.New("it is not a JSON object")
	default:
		return fmt.Errorf("%q cannot be this %.40s", mismatch.Field, mismatch.Value)
	}
}
