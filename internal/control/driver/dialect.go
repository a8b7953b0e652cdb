package driver

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/gnsstime/gnsstime/internal/control/wire"
	"github.com/gnsstime/gnsstime/receivers/casic"
	"github.com/gnsstime/gnsstime/receivers/report"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

var le = binary.LittleEndian

// messageID is class<<8 | id.
type messageID uint16

func (id messageID) bytes() []byte { return []byte{byte(id >> 8), byte(id)} }

// What CASIC and UBX number alike.
const (
	ackNAK messageID = 0x0500
	ackACK messageID = 0x0501
	cfgPRT messageID = 0x0600
	cfgMSG messageID = 0x0601
	monVER messageID = 0x0A04
)

// envelope is the framing of CASIC or of UBX, which poll, set and acknowledge in the same way.
type envelope struct {
	protocol report.Protocol
	append   func(dst []byte, class, id byte, payload []byte) []byte
	parse    func(frame []byte) (class, id byte, payload []byte)
}

var (
	casicEnvelope = envelope{report.CASIC, casic.Append, casic.Parse}
	ubxEnvelope   = envelope{report.UBX, ubx.Append, ubx.Parse}
)

func (e envelope) frame(id messageID, payload []byte) []byte {
	return e.append(nil, byte(id>>8), byte(id), payload)
}

// dialect is a job that speaks CASIC or UBX.
type dialect struct {
	*job
	envelope
}

// replies gathers what a receiver says to one request.
type replies struct {
	acked, refused bool
	payloads       [][]byte
}

func (d dialect) gather(to messageID, r *replies, enough func() bool) wire.Match {
	return func(m *report.Message) bool {
		if m.Protocol != d.protocol {
			return false
		}
		class, id, payload := d.parse(m.Frame)
		switch got := messageID(class)<<8 | messageID(id); {
		case got == to:
			r.payloads = append(r.payloads, bytes.Clone(payload))
		case got == ackACK && bytes.HasPrefix(payload, to.bytes()):
			r.acked = true
		case got == ackNAK && bytes.HasPrefix(payload, to.bytes()):
			r.refused = true
		}
		return r.refused || enough()
	}
}

// pollOnce returns the payloads that answer a poll: one, or one for each port.
func (d dialect) pollOnce(id messageID, query []byte) ([][]byte, error) {
	var r replies
	if !d.ask(d.frame(id, query), d.gather(id, &r, func() bool { return len(r.payloads) > 0 })) {
		return nil, ErrNoAnswer
	}
	if len(r.payloads) == 0 {
		return nil, ErrRefused
	}
	// The poll's own acknowledgement would pass for that of the next request. u-blox acknowledges only class CFG.
	if !r.acked && (d.protocol == report.CASIC || id>>8 == cfgMSG>>8) {
		d.Await(digestTime, d.gather(id, &r, func() bool { return r.acked }))
	}
	return r.payloads, nil
}

// pollAll returns the answers that have at least size bytes.
func (d dialect) pollAll(id messageID, query []byte, size int) (payloads [][]byte, err error) {
	err = retry(func() error {
		payloads, err = d.pollOnce(id, query)
		for _, p := range payloads {
			if len(p) < size {
				return fmt.Errorf("the answer has %d bytes, not %d", len(p), size)
			}
		}
		return err
	})
	return payloads, err
}

func (d dialect) poll(id messageID, query []byte, size int) ([]byte, error) {
	payloads, err := d.pollAll(id, query, size)
	if err != nil {
		return nil, err
	}
	return payloads[0], nil
}

func (d dialect) setOnce(id messageID, payload []byte) error {
	var r replies
	switch {
	case !d.ask(d.frame(id, payload), d.gather(id, &r, func() bool { return r.acked })):
		return ErrNoAnswer
	case r.refused:
		return ErrRefused
	}
	return nil
}

func (d dialect) set(id messageID, payload []byte) error {
	return retry(func() error { return d.setOnce(id, payload) })
}

// block is a group of settings that is polled and written whole.
type block struct {
	id    messageID
	query []byte
	size  int
	// edit changes the fields that matter and leaves the rest.
	edit func(p []byte)
	// prepare, if any, sets the fields that only a write has.
	prepare func(p []byte)
}

// converge polls, writes and reads back until the receiver holds what is wanted, or the attempts run out.
// compare polls, and returns the write that is needed, or nil.
func converge(compare func() (write func() error, err error)) error {
	var failure error
	for attempt := 0; ; attempt++ {
		write, err := compare()
		if write == nil {
			return err
		}
		if attempt == attempts {
			return failure
		}
		failure = cmp.Or(write(), ErrNotKept)
	}
}

// update writes a block only if the edit changes it, so that a survey under way is not started again.
func (d dialect) update(b block) error {
	return converge(func() (func() error, error) {
		current, err := d.poll(b.id, b.query, b.size)
		if err != nil {
			return nil, err
		}
		edited := bytes.Clone(current)
		if b.edit(edited); bytes.Equal(edited, current) {
			return nil, nil
		}
		if b.prepare != nil {
			b.prepare(edited)
		}
		return func() error { return d.setOnce(b.id, edited) }, nil
	})
}

// updateTimingMode uses the first of the blocks that the receiver has. One that has none is always mobile.
func (d dialect) updateTimingMode(blocks ...block) error {
	for _, b := range blocks {
		if _, err := d.poll(b.id, b.query, b.size); !errors.Is(err, ErrRefused) {
			if err != nil {
				return err
			}
			return d.update(b)
		}
	}
	return d.lacksTimingMode()
}

func (j *job) lacksTimingMode() error {
	if j.want.holdsPosition() {
		return ErrRefused
	}
	return nil
}

// setSentences sets each rate of the budget, and names the sentences that it could not.
func setSentences(b budget, set func(sentenceRate) error) error {
	var failed []string
	var last error
	for _, s := range b.sentences() {
		if err := set(s); err != nil {
			failed, last = append(failed, s.name), err
		}
		if errors.Is(last, ErrNoAnswer) {
			break
		}
	}
	if last != nil {
		return fmt.Errorf("%s: %w", strings.Join(failed, ", "), last)
	}
	return nil
}
