package ntpserve

import (
	"errors"
	"fmt"

	"github.com/gnsstime/gnsstime/internal/store/smallfile"
	"github.com/gnsstime/gnsstime/ntpserve/internal/cookie"
	"github.com/gnsstime/gnsstime/ntpserve/internal/ntsauth"
	"github.com/gnsstime/gnsstime/ntpserve/internal/symkey"
	"github.com/gnsstime/gnsstime/ntpserve/internal/udp"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

const maxKeyFileSize = 1 << 20

func readKeys(path string) (symkey.Keys, error) {
	text, err := smallfile.Read(path, maxKeyFileSize)
	if err != nil {
		return nil, fmt.Errorf("ntp.key_file: %w", err)
	}
	keys, err := symkey.Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("ntp.key_file: %s: %w", path, err)
	}
	return keys, nil
}

// answerKeyed answers a request that ends in a MAC.
func (w *worker) answerKeyed(d *udp.Datagram, r *reply) {
	signed := r.echoUnique()
	if r.key = w.signer.Verify(w.server.rules.Load().keys, r.request.Signed, r.request.MAC); r.key == nil {
		// RFC 5905's crypto-NAK is a MAC with key 0 and no digest.
		clear(r.packet[signed:][:wire.KeyIDSize])
		w.refuse(d, dropBadMAC, codeBadMAC, signed+wire.KeyIDSize)
		return
	}
	w.queue(d, signed+len(r.request.MAC))
}

// answerNTS does now all the work that needs no timestamp.
func (w *worker) answerNTS(d *udp.Datagram, r *reply) {
	var ring *cookie.Ring
	if w.server.nts != nil {
		ring = w.server.nts.cookies.Ring()
	}
	packet, err := r.responder.Prepare(r.packet[:r.headSize()], d.Data, ring)
	switch {
	case errors.Is(err, ntsauth.ErrRefused):
		w.refuse(d, dropBadNTS, codeBadNTS, len(packet))
	case err != nil:
		w.drop(dropMalformed)
	default:
		r.unsealed = packet
		w.queue(d, len(packet))
	}
}

// sign authenticates a reply whose header is final.
func (w *worker) sign(r *reply) {
	if r.unsealed != nil {
		r.responder.Seal(r.unsealed)
	} else if r.key != nil {
		// The digest is cut as the request's was.
		signed := r.size - len(r.request.MAC)
		copy(r.packet[signed:r.size], w.signer.MAC(r.key, r.packet[:signed]))
	}
}
