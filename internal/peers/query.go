package peers

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	queryTimeout = 2 * time.Second
	// maxStrays is how many datagrams that are not its reply a query reads.
	maxStrays = 32
)

var errSilent = errors.New("no reply")

func random(size int) []byte {
	bytes := make([]byte, size)
	rand.Read(bytes)
	return bytes
}

// request says nothing of this host's clock: its transmit timestamp is random, for the reply to repeat.
type request struct {
	packet   []byte
	transmit timestamp
	// unique is NTS's identifier.
	unique []byte
}

func newRequest() request {
	const stampSize = 8
	packet := append(make([]byte, headerSize-stampSize), random(stampSize)...)
	packet[0] = version<<3 | modeClient
	return request{packet: packet, transmit: timestamp(binary.BigEndian.Uint64(packet[headerSize-stampSize:]))}
}

// query asks the member's address once.
func (m *member) query(ctx context.Context) (measurement, error) {
	c, q := m.client, newRequest()
	if m.NTS {
		if err := m.session.protect(&q, c.options.Clock); err != nil {
			return measurement{}, err
		}
	}
	r, sent, came, err := m.roundTrip(ctx, q)
	if m.enterExchange(came, err); err != nil {
		return measurement{}, err
	}
	s, err := r.sample(came.at.Sub(sent), c.roughTime())
	if err == nil && m.NTS {
		err = m.session.admit(s)
	}
	if err != nil {
		return measurement{}, err
	}
	s.Index, s.Member, s.Authenticated = m.index, m.number, m.NTS
	s.Address, s.ReferenceID = m.address.String(), referenceID(m.address.Addr())
	s.FollowsUs = c.isSelf(m.address) || r.Stratum >= 2 && c.isOurID(r.ReferenceID, m.address.Addr())
	got := measurement{s, came.at, m, m.address}
	m.enterReply(&r, got, came, came.at.Sub(sent))
	return got, nil
}

// roundTrip sends q from a new socket, so from a random port, and returns the first genuine
// reply. Anything else may be forged, so it does not end the wait.
func (m *member) roundTrip(ctx context.Context, q request) (r reply, sent timebase.Instant, came arrival, err error) {
	conn, err := m.client.dial(ctx, "udp", m.address.String())
	if err != nil {
		return r, 0, arrival{}, networkProblem(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(queryTimeout)) // it fails only once conn is closed
	read, buffer := stampedReader(conn, m.client.now), make([]byte, maxPacket+1)
	sent = m.client.now()
	if _, err := conn.Write(q.packet); err != nil {
		return r, 0, arrival{}, networkProblem(err)
	}
	var stray error
	for range maxStrays {
		size, came, err := read(buffer)
		if err != nil {
			return r, 0, arrival{}, cmp.Or(stray, networkProblem(err))
		}
		if r, err = parseReply(buffer[:size], q.transmit); err == nil && m.NTS {
			err = m.session.open(buffer[:size], &r, q)
		}
		if err == nil {
			return r, sent, came, nil
		}
		if !errors.Is(stray, kissNAK) {
			stray = err
		}
	}
	return r, 0, arrival{}, stray
}

// networkProblem leaves out the system call, and the port that changes each time.
func networkProblem(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return fmt.Errorf("unreachable: %w", errno)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded) {
		return errSilent
	}
	return err
}
