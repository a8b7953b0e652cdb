package ntpserve

import (
	"encoding/binary"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

// Reference IDs, and kiss codes.
var (
	codePulse    = wire.Code{'P', 'P', 'S'}
	codeMessages = wire.Code{'G', 'P', 'S'}
	codeSmeared  = wire.Code{'S', 'M', 'E', 'R'}
	codeUnsynced = wire.Code{'I', 'N', 'I', 'T'}
	codeRate     = wire.Code{'R', 'A', 'T', 'E'}
	codeBadMAC   = wire.Code{'C', 'R', 'Y', 'P'}
	codeBadNTS   = wire.Code{'N', 'T', 'S', 'N'}
)

// moment is the clock at one instant.
type moment struct {
	discipline.Reading
	at       timebase.Instant
	snapshot *discipline.Snapshot
	// local says that Synced is only the pretence of ntp.local_stratum.
	local bool
}

func momentAt(snapshot *discipline.Snapshot, at timebase.Instant) moment {
	return moment{Reading: snapshot.Served(at), at: at, snapshot: snapshot}
}

// header returns what all the replies sent at m share.
func (m *moment) header(readTime time.Duration) wire.Header {
	h := wire.Header{
		Leap:      m.Leap,
		Precision: wire.Log2(max(readTime, m.snapshot.Jitter)),
	}
	if m.snapshot.Reference != 0 {
		// Clients refuse a reference time in the future, as it would be after a leap second.
		h.Reference = wire.TimestampOf(min(m.snapshot.Reference, m.UTC))
	}
	if !m.Synced {
		// RFC 5905 sends stratum 16 as 0.
		h.Dispersion, h.Code = wire.MaxDispersion, codeUnsynced
		return h
	}
	h.Stratum, h.Code = uint8(m.snapshot.Stratum()), codePulse
	switch upstream := &m.snapshot.Upstream; {
	case upstream.Stratum != 0:
		// Above stratum 1 the reference ID must name the server, which finds loops by it.
		h.Delay = wire.FineOf(upstream.RootDelay)
		binary.BigEndian.PutUint32(h.Code[:], upstream.ReferenceID)
	case m.Smeared:
		h.Code = codeSmeared
	case m.snapshot.MessagesOnly:
		h.Code = codeMessages
	}
	return h
}

// stamp gives a reply its two times, both moved on by advance, and the bound that covers them.
func (m *moment) stamp(h *wire.Header, arrival timebase.Instant, advance time.Duration) {
	h.Stamp(m.before(arrival).Add(advance), m.UTC.Add(advance))
	if m.Synced {
		// The dispersion is the whole bound, for the clients that leave out the root delay.
		h.Dispersion = max(wire.FineOf(m.Bound+advance), 1)
	}
}

// before returns the time of an earlier instant on m's side of any leap second and of any slew since,
// so that a client sees how long its request was really held.
func (m *moment) before(earlier timebase.Instant) timebase.UnixNano {
	then := m.snapshot.Served(earlier)
	if then.TAIOffset != m.TAIOffset {
		return m.UTC.Add(earlier.Sub(m.at))
	}
	slewing := func(t timebase.Instant) time.Duration {
		return min(max(t.Sub(m.snapshot.Origin), 0), m.snapshot.SlewFor)
	}
	return then.UTC.Add(time.Duration(m.snapshot.Slew.Over(slewing(m.at) - slewing(earlier))))
}

// measureReadTime returns the least time between two readings of the clock, RFC 5905's precision.
func measureReadTime() time.Duration {
	least := time.Second
	for ticks, last := 0, hostclock.Now(); ticks < 32; {
		if now := hostclock.Now(); now != last {
			least, last = min(least, now.Sub(last)), now
			ticks++
		}
	}
	return least
}
