package gpsd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
)

const (
	maxRequest = 1024
	// A client in C may send the NUL that ends its string.
	separators = "; \t\r\n\x00"
)

var (
	// wholeRequest takes no argument, and is the start of no other.
	wholeRequest = regexp.MustCompile(`^\?(POLL|VERSION|DEVICES)`)
	// lastComma is not JSON, but gpsd takes it.
	lastComma = regexp.MustCompile(`,\s*}\s*$`)
)

// splitRequest is a bufio.SplitFunc. A request ends at a semicolon, at the end of its line, or once it is
// whole: some clients send nothing after that. A JSON object may span lines. A run of separators is an empty request.
func splitRequest(data []byte, atEOF bool) (advance int, request []byte, err error) {
	if skipped := len(data) - len(bytes.TrimLeft(data, separators)); skipped > 0 {
		return skipped, data[:0], nil
	}
	if whole := wholeRequest.Find(data); whole != nil {
		return len(whole), whole, nil
	}
	var depth int
	var quoted, escaped bool
	for i, c := range data {
		switch {
		case (c == '\n' || c == '\r') && (depth <= 0 || quoted), (c == ';' || c == '?' && depth > 0) && !quoted:
			return i, data[:i], nil
		case escaped:
			escaped = false
		case quoted:
			escaped, quoted = c == '\\', c != '"'
		case c == '"':
			quoted = true
		case c == '{':
			depth++
		case c == '}':
			if depth--; depth == 0 {
				return i + 1, data[:i+1], nil
			}
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// watch is what a client has asked for, and the WATCH object that confirms it.
type watch struct {
	Class  string `json:"class"`
	Enable bool   `json:"enable"`
	JSON   bool   `json:"json"`
	NMEA   bool   `json:"nmea"`
	Raw    int    `json:"raw"`
	// Scaled, Timing and Split24 change nothing here.
	Scaled  bool   `json:"scaled"`
	Timing  bool   `json:"timing"`
	Split24 bool   `json:"split24"`
	PPS     bool   `json:"pps"`
	Device  string `json:"device,omitempty"`
}

// The levels of watch.Raw. Sentences pass as they are at both.
const (
	rawHex      = 1
	rawVerbatim = 2
)

func (w *watch) streams() bool { return w.Enable && (w.JSON || w.NMEA || w.Raw > 0 || w.PPS) }

// amended applies the argument of ?WATCH. As in gpsd, enable defaults to true, and only json, nmea and raw carry over.
func (w *watch) amended(argument []byte) (*watch, error) {
	next := &watch{Enable: true, JSON: w.JSON, NMEA: w.NMEA, Raw: w.Raw}
	if err := parseObject(argument, next); err != nil {
		return nil, err
	}
	if next.Raw < 0 || next.Raw > rawVerbatim {
		return nil, errors.New("raw must be 0, 1 or 2")
	}
	return next, nil
}

// deviceRequest is the argument of ?DEVICE.
type deviceRequest map[string]json.RawMessage

func parseObject[T watch | deviceRequest](argument []byte, into *T) error {
	if !bytes.HasPrefix(bytes.TrimSpace(argument), []byte("{")) {
		return errors.New("a JSON object must follow the =")
	}
	err := json.Unmarshal(lastComma.ReplaceAll(argument, []byte("}")), into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s must be of the type %s", wrong.Field, wrong.Type)
	}
	return err
}
