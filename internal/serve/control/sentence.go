package control

import (
	"errors"
	"fmt"
	"strings"

	"github.com/gnsstime/gnsstime/receivers/nmea"
)

// maxSentence is the longest text between a sentence's $ and its star: three times the standard's, as some commands need.
const maxSentence = 250

// Sentence is an NMEA sentence that is fit to send, from its $ to its checksum.
type Sentence string

// ParseSentence adds the $ and the checksum that text lacks. A checksum that it has must be right.
func ParseSentence(text string) (Sentence, error) {
	body, given, hasSum := strings.Cut(strings.TrimPrefix(strings.Trim(text, " \r\n"), "$"), "*")
	address, _, _ := strings.Cut(body, ",")
	switch {
	case len(body) > maxSentence:
		return "", fmt.Errorf("the sentence has %d characters; the limit is %d", len(body), maxSentence)
	case strings.ContainsFunc(body, func(r rune) bool { return r < ' ' || r > '~' || r == '$' }):
		return "", errors.New("a sentence is one line of printable ASCII, with a $ only at its start")
	case len(address) < 3 || address[0] < 'A' || strings.Trim(address, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") != "":
		return "", errors.New("a sentence starts with an address in capitals, such as PMTK605; in a shell, put it in single quotes to keep a $")
	}
	sentence := strings.TrimSuffix(string(nmea.Append(nil, body)), "\r\n")
	_, checksum, _ := strings.Cut(sentence, "*")
	if hasSum && given != "" && !strings.EqualFold(given, checksum) {
		return "", fmt.Errorf("the checksum is %s, not %.8q; leave it out to have it added", checksum, given)
	}
	return Sentence(sentence), nil
}

// Frame is what goes on the line.
func (s Sentence) Frame() []byte { return []byte(s + "\r\n") }
