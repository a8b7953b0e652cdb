// Package ntsauth checks the NTS extension fields of a request, and makes those of its reply (RFC 8915, section 5).
package ntsauth

import (
	"encoding/binary"
	"errors"

	"github.com/facebook/time/ntp/protocol"

	"github.com/gnsstime/gnsstime/ntpserve/internal/cookie"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

// MaxCookies is the most that a client gets at once.
const MaxCookies = 8

// ErrRefused earns an NTS NAK. A request with any other fault gets nothing.
var ErrRefused = errors.New("the cookie or the authenticator is not genuine")

// Responder answers one request at a time.
type Responder struct {
	jar    *cookie.Jar
	cipher cipher
	// opened is a copy of the request's cookie, since the original is still to be authenticated.
	opened []byte
	// In the reply, the authenticator starts at signed, and its nonce at nonceAt and its ciphertext at boxAt.
	signed, nonceAt, boxAt int
}

// NewResponder returns a responder for one goroutine.
func NewResponder() *Responder { return &Responder{jar: cookie.NewJar()} }

// Prepare checks a request, which it may spoil, and appends to header all the
// fields of the reply, which Seal must finish. With ErrRefused, it appends
// those of a NAK. The reply is never longer than the request.
func (r *Responder) Prepare(header, packet []byte, ring *cookie.Ring) (reply []byte, err error) {
	var q request
	if !q.parse(packet) {
		return nil, wire.ErrMalformed
	}
	reply = append(wire.AppendFieldHeader(header, protocol.UniqueIdentifier, len(q.unique)), q.unique...)
	r.opened = append(r.opened[:0], q.cookie...)
	keys, ok := r.jar.Open(ring, r.opened)
	if !ok || !r.cipher.use(keys) {
		return reply, ErrRefused
	}
	nonceSize, ok := r.cipher.replyNonceSize(&q)
	if !ok {
		return nil, wire.ErrMalformed
	}
	hidden, ok := r.cipher.open(&q)
	if !ok {
		return reply, ErrRefused
	}
	if !q.countPlaceholders(hidden) {
		return nil, wire.ErrMalformed
	}
	r.cipher.turnAround()
	return r.appendAuthenticator(reply, ring, keys, nonceSize, min(1+q.placeholders, MaxCookies)), nil
}

func (r *Responder) appendAuthenticator(reply []byte, ring *cookie.Ring, keys []byte, nonceSize, cookies int) []byte {
	cookieSize := cookie.Overhead + len(keys)
	boxSize := tagSize + cookies*(protocol.ExtensionHeaderSize+cookieSize)
	r.signed = len(reply)
	reply = wire.AppendFieldHeader(reply, protocol.NTSAuthenticator, lengthsSize+nonceSize+boxSize)
	reply = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(reply, uint16(nonceSize)), uint16(boxSize))
	r.nonceAt, r.boxAt = len(reply), len(reply)+nonceSize
	reply = append(r.jar.AppendNonce(reply)[:r.boxAt], make([]byte, tagSize)...)
	for range cookies {
		reply = r.jar.Append(wire.AppendFieldHeader(reply, protocol.NTSCookie, cookieSize), ring, keys)
	}
	return reply
}

// Seal authenticates and encrypts what Prepare returned, once its header is final.
func (r *Responder) Seal(reply []byte) {
	r.cipher.seal(reply[:r.signed], reply[r.nonceAt:r.boxAt], reply[r.boxAt:])
}
