package ntsauth

import (
	"encoding/binary"

	"github.com/facebook/time/ntp/protocol"
	"github.com/facebook/time/ntp/protocol/nts"

	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

// lengthsSize is that of the two lengths with which an authenticator starts.
const lengthsSize = 4

// request points into a packet.
type request struct {
	unique, cookie []byte
	// signed is what precedes the authenticator; box is its ciphertext.
	signed, nonce, box []byte
	// nonceRoom is the space that the nonce and all padding take.
	nonceRoom    int
	placeholders int
}

// parse wants one identifier and one cookie, and then an authenticator. It ignores what follows that.
func (q *request) parse(packet []byte) bool {
	uniques, cookies := 0, 0
	for rest := packet[wire.HeaderSize:]; ; {
		field, after, ok := wire.NextField(rest)
		if !ok {
			return false
		}
		switch field.Type {
		case protocol.UniqueIdentifier:
			q.unique = field.Body
			uniques++
		case protocol.NTSCookie:
			q.cookie = field.Body
			cookies++
		case protocol.NTSAuthenticator:
			q.signed = packet[:len(packet)-len(rest)]
			return uniques == 1 && cookies == 1 && len(q.unique) >= nts.MinUniqueIdentifierLen &&
				q.parseAuthenticator(field.Body) && q.countPlaceholders(q.signed[wire.HeaderSize:])
		}
		rest = after
	}
}

func (q *request) parseAuthenticator(body []byte) bool {
	if len(body) < lengthsSize {
		return false
	}
	nonceSize, boxSize := int(binary.BigEndian.Uint16(body)), int(binary.BigEndian.Uint16(body[2:]))
	body = body[lengthsSize:]
	q.nonceRoom = len(body) - padded(boxSize)
	if boxSize < tagSize || padded(nonceSize) > q.nonceRoom {
		return false
	}
	q.nonce, q.box = body[:nonceSize], body[padded(nonceSize):][:boxSize]
	return true
}

func padded(size int) int { return (size + 3) &^ 3 }

// countPlaceholders counts only those as long as the cookie, which pay for one in the reply.
func (q *request) countPlaceholders(fields []byte) bool {
	for len(fields) > 0 {
		field, rest, ok := wire.NextField(fields)
		if !ok {
			return false
		}
		if field.Type == protocol.NTSCookiePlaceholder && len(field.Body) == len(q.cookie) {
			q.placeholders++
		}
		fields = rest
	}
	return true
}
