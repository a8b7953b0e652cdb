package chronyc

import (
	"net/netip"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// State is the clock and its sources at one instant.
type State struct {
	Tracking Tracking
	Sources  []Source
	// Smear is nil unless leap seconds are smeared.
	Smear *Smear
}

// Tracking describes the clock.
type Tracking struct {
	// Synced says that the clock is synchronised. Otherwise only SystemOffset and Frequency count.
	Synced      bool
	ReferenceID uint32
	// Upstream is the address of the server that is followed; zero for the receiver.
	Upstream netip.Addr
	Stratum  int
	Leap     leap.Indicator
	// Reference is the UTC of the last measurement used.
	Reference timebase.UnixNano
	// SystemOffset is the system clock less the disciplined one.
	SystemOffset time.Duration
	// Frequency is the oscillator's error, positive if it runs fast. The clock's rate is good to Skew.
	Frequency, Skew timebase.PPB
	// Bound is the whole error bound, whatever RootDelay is.
	RootDelay, Bound time.Duration
	// Statistics are those of the source that is followed.
	Statistics Statistics
}

// Smear is how a leap second is being spread for NTP clients. It is zero between leaps.
type Smear struct {
	// Offset is the time served less UTC, and Rate how fast that grows.
	Offset time.Duration
	Rate   timebase.PPB
	Left   time.Duration
}

// Selection is what has been made of a source, as the letter that `chronyc selectdata` shows.
type Selection byte

// The letters that have a meaning here.
const (
	Selected       Selection = '*'
	Combined       Selection = '+'
	NotPreferred   Selection = 'P' // it agrees, and is not followed
	Falseticker    Selection = 'x'
	Waiting        Selection = 'w' // no time is settled yet
	NoSamples      Selection = 'M'
	Stale          Selection = 'S'
	Unsynchronised Selection = 's'
	TooVague       Selection = 'd'
	Unselectable   Selection = 'N' // it follows this server
)

// Source is the receiver, or one address of a peer.
type Source struct {
	// ReferenceID is what the clock's would be if it followed this source.
	ReferenceID uint32
	Selection   Selection
	Poll        time.Duration
	// Reach has a bit for each of the last eight polls, the latest lowest.
	Reach      uint8
	Statistics Statistics
	// Peer is nil for the receiver.
	Peer *Peer
}

// Peer is an NTP source.
type Peer struct {
	// Name is the host as it was configured. Address is zero until one is found.
	Name     string
	Address  netip.AddrPort
	Bursting bool
	// Sent counts queries, Received the genuine replies, Valid those that held a time, and Good those that were synchronised too.
	Sent, Received, Valid, Good uint32
	// KernelStamps counts the replies whose arrival the kernel stamped.
	KernelStamps uint32
	// Last is zero before the first valid reply.
	Last Reply
	// NTS is nil for plain NTP.
	NTS *NTS
}

// Reply is a peer's answer.
type Reply struct {
	// Local is the address at which it arrived.
	Local                     netip.Addr
	Leap                      leap.Indicator
	Version, Stratum          uint8
	Precision                 int8
	RootDelay, RootDispersion time.Duration
	ReferenceID               uint32
	Reference                 timebase.UnixNano
	// Delay is the round trip, without the time that the query was Held. Dispersion is what else the measurement may be off by.
	Delay, Held, Dispersion time.Duration
	KernelStamped           bool
	// Unsynchronised and FollowsUs are the tests that a valid reply can fail.
	Unsynchronised, FollowsUs bool
}

// NTS is the state of a peer's keys.
type NTS struct {
	// Algorithm is the AEAD's number, 0 before the first key exchange. Age is the time since the last.
	Algorithm, KeyBits int
	Age                time.Duration
	// Attempts counts the key exchanges tried since the last authenticated reply.
	Attempts              int
	Cookies, CookieLength int
	// Refused says that the last query was answered with a NAK.
	Refused bool
}
