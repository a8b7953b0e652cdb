package peers

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/facebook/time/ntp/protocol"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

const (
	headerSize = protocol.PacketSizeBytes
	// maxPacket is the longest datagram that is read.
	maxPacket = 2048

	version               = 4
	modeClient            = 3
	modeServer            = 4
	unsynchronisedStratum = 16

	// ownPrecision covers reading the oscillator, and moving a kernel stamp onto it.
	ownPrecision = time.Microsecond
	// oscillatorError is the most by which the oscillator's rate may be off.
	oscillatorError timebase.PPB = 2_000_000
)

var (
	errNotReply = errors.New("nonsense: what came back is not an NTP reply")
	errOrigin   = errors.New("nonsense: the reply is not to this query")
	errNoTime   = errors.New("nonsense: the reply holds no time")
	errStamps   = errors.New("nonsense: the reply's timestamps contradict each other")
)

// kiss is a server's refusal (RFC 5905, section 7.4).
type kiss string

const (
	kissRate       kiss = "RATE"
	kissDeny       kiss = "DENY"
	kissRestricted kiss = "RSTR"
	kissNAK        kiss = "NTSN"
)

var kissMeanings = map[kiss]string{
	kissRate:       "the server asks for fewer queries",
	kissDeny:       "the server denies access",
	kissRestricted: "the server restricts access",
	kissNAK:        "the server does not accept the NTS cookie",
}

func (k kiss) Error() string { return "kiss " + string(k) + ": " + kissMeanings[k] }

func bans(err error) bool { return errors.Is(err, kissDeny) || errors.Is(err, kissRestricted) }

// timestamp is seconds since 1900 in 32.32 fixed point, which wraps every 136 years.
type timestamp uint64

func stamp(seconds, fraction uint32) timestamp { return timestamp(seconds)<<32 | timestamp(fraction) }

// since is right for stamps less than 68 years apart.
func (t timestamp) since(earlier timestamp) time.Duration {
	d := int64(t - earlier)
	return time.Duration(d>>32*1e9 + (d&math.MaxUint32*1e9+1<<31)>>32)
}

// near returns the time that t stands for within 68 years of rough.
func (t timestamp) near(rough timebase.UnixNano) timebase.UnixNano {
	seconds := int64(rough) / 1e9
	return timebase.UnixNano(seconds * 1e9).Add(t.since(stamp(uint32(seconds+protocol.NanosecondsToUnix/1e9), 0)))
}

// short converts 16.16 fixed point, rounding up.
func short(value uint32) time.Duration { return time.Duration((int64(value)*1e9 + 1<<16 - 1) >> 16) }

// reply is the header of a server's packet.
type reply struct{ protocol.Packet }

// parseReply accepts only an answer to the query that carried the transmit timestamp sent.
func parseReply(packet []byte, sent timestamp) (r reply, err error) {
	if len(packet) < headerSize || len(packet) > maxPacket || r.UnmarshalBinary(packet[:headerSize]) != nil {
		return r, errNotReply
	}
	if v := r.Settings >> 3 & 7; v < 1 || v > version || r.Settings&7 != modeServer {
		return r, errNotReply
	}
	if stamp(r.OrigTimeSec, r.OrigTimeFrac) != sent {
		return r, errOrigin
	}
	return r, nil
}

// kiss returns the refusal that r is, if it is one that calls for action.
func (r *reply) kiss() (kiss, bool) {
	code := kiss(binary.BigEndian.AppendUint32(nil, r.ReferenceID))
	return code, r.Stratum == 0 && kissMeanings[code] != ""
}

// sample returns the server's time at the end of a query that took elapsed on the oscillator.
func (r *reply) sample(elapsed time.Duration, rough timebase.UnixNano) (discipline.PeerSample, error) {
	var none discipline.PeerSample
	origin, receive, transmit := stamp(r.OrigTimeSec, r.OrigTimeFrac), stamp(r.RxTimeSec, r.RxTimeFrac), stamp(r.TxTimeSec, r.TxTimeFrac)
	if code, ok := r.kiss(); ok {
		return none, code
	}
	if r.Stratum > unsynchronisedStratum {
		return none, fmt.Errorf("nonsense: stratum %d", r.Stratum)
	}
	// A refusal may echo the query's stamp in place of a time.
	if receive == 0 || transmit == 0 || receive == origin || transmit == origin {
		return none, errNoTime
	}
	const coarsest = 16
	precision := time.Duration(math.Ceil(math.Ldexp(1e9, int(min(r.Precision, coarsest)))))
	uncertainty := precision + ownPrecision + time.Duration(oscillatorError.Over(elapsed))
	held := transmit.since(receive)
	if held < -2*uncertainty || held > elapsed+2*uncertainty {
		return none, errStamps
	}
	s := discipline.PeerSample{
		UTC: transmit.near(rough).Add((elapsed - held) / 2), Delay: max(elapsed-held, 0),
		Stratum: int(r.Stratum), RootDelay: short(r.RootDelay), Leap: leap.Indicator(r.Settings >> 6),
	}
	s.Error = (s.Delay+1)/2 + uncertainty
	if s.Stratum == 0 {
		s.Stratum = unsynchronisedStratum
	}
	if s.Unsynchronised = s.Leap == leap.Unsynchronised || s.Stratum == unsynchronisedStratum || r.ReferenceID == discipline.LocalReferenceID; s.Unsynchronised {
		s.Leap = leap.NoWarning
	} else {
		s.Error += short(r.RootDispersion) + (s.RootDelay+1)/2
	}
	return s, nil
}

// measurement is a sample as of the instant at which its reply arrived.
type measurement struct {
	discipline.PeerSample
	at   timebase.Instant
	by   *member
	from netip.AddrPort
}

func (m measurement) carriedTo(now timebase.Instant) discipline.PeerSample {
	age := now.Sub(m.at)
	m.UTC = m.UTC.Add(age)
	m.Error += time.Duration(oscillatorError.Over(age))
	return m.PeerSample
}
