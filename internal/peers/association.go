package peers

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/internal/serve/chronyc"
	"github.com/gnsstime/gnsstime/internal/serve/siv"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

// Association is the record of one member's dealings with its present address.
type Association struct {
	// Index and Member are those of its samples.
	Index, Member int
	ReferenceID   uint32
	// Poll is the time between queries, outside a burst.
	Poll time.Duration
	// Reach has a bit for each of the last eight attempts, the latest lowest. It is set for a reply from a synchronised server.
	Reach uint8
	chronyc.Peer
}

// ledger is a member's association, for other goroutines to read.
type ledger struct {
	mu sync.Mutex
	Association
	keys chronyc.NTS
	// keyed is when the last key exchange ended.
	keyed timebase.Instant
}

// arrival is how a genuine reply came.
type arrival struct {
	at            timebase.Instant
	kernelStamped bool
	local         net.Addr
}

// Associations has a row for each entry, and for each further address of a pool. Any goroutine may call it.
func (c *Client) Associations() []Association {
	var all []Association
	for _, m := range c.members {
		if a := m.association(); a.Address.IsValid() || m.number == 0 {
			all = append(all, a)
		}
	}
	return all
}

func (m *member) association() Association {
	l := &m.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.Association
	a.Index, a.Member, a.Name, a.Poll = m.index, m.number, m.Host, max(a.Poll, m.interval)
	if addr, err := netip.ParseAddr(m.Host); err == nil && !a.Address.IsValid() && !m.Pool {
		a.Address = netip.AddrPortFrom(addr, m.Port)
	}
	if a.Address.IsValid() {
		a.ReferenceID = referenceID(a.Address.Addr())
	}
	if m.NTS {
		a.NTS = new(l.keys)
		a.NTS.Age = m.client.now().Sub(l.keyed)
	}
	return a
}

// enter changes the ledger. Another address starts a new association.
func (m *member) enter(change func(*ledger)) {
	l := &m.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.Address != m.address {
		l.Association = Association{Peer: chronyc.Peer{Address: m.address}}
	}
	change(l)
	l.keys.Cookies, l.keys.CookieLength = 0, 0
	if m.session != nil && len(m.session.cookies) > 0 {
		l.keys.Cookies, l.keys.CookieLength = len(m.session.cookies), len(m.session.cookies[0])
	}
}

// enterSearch notes an attempt to find a server. One that fails counts as a query without an answer.
func (m *member) enterSearch(err error) {
	m.enter(func(l *ledger) {
		if l.Bursting = false; err != nil {
			l.Reach <<= 1
		}
		if m.NTS {
			l.keys.Attempts++
		}
		if m.session != nil {
			l.keys.Algorithm, l.keys.KeyBits, l.keyed = int(algorithm), 8*siv.KeySize, m.client.now()
		}
	})
}

// enterExchange notes a query that was sent, and its genuine reply unless err says why there is none.
func (m *member) enterExchange(came arrival, err error) {
	m.enter(func(l *ledger) {
		l.Sent++
		if l.keys.Refused = errors.Is(err, kissNAK); err != nil {
			return
		}
		l.Received++
		if l.keys.Attempts = 0; came.kernelStamped {
			l.KernelStamps++
		}
	})
}

// enterReply notes a reply that held a time.
func (m *member) enterReply(r *reply, got measurement, came arrival, elapsed time.Duration) {
	last := chronyc.Reply{
		Leap: leap.Indicator(r.Settings >> 6), Version: r.Settings >> 3 & 7, Stratum: r.Stratum, Precision: r.Precision,
		RootDelay: got.RootDelay, RootDispersion: short(r.RootDispersion), ReferenceID: r.ReferenceID,
		Delay: got.Delay, Held: stamp(r.TxTimeSec, r.TxTimeFrac).since(stamp(r.RxTimeSec, r.RxTimeFrac)), Dispersion: r.uncertainty(elapsed),
		KernelStamped: came.kernelStamped, Unsynchronised: got.Unsynchronised, FollowsUs: got.FollowsUs,
	}
	if reference := stamp(r.RefTimeSec, r.RefTimeFrac); reference != 0 {
		last.Reference = reference.near(got.UTC)
	}
	if local, ok := came.local.(*net.UDPAddr); ok {
		last.Local = local.AddrPort().Addr()
	}
	m.enter(func(l *ledger) { l.Last, l.Valid = last, l.Valid+1 })
}

// enterPoll notes the outcome of a query.
func (m *member) enterPoll(good, bursting bool) {
	m.enter(func(l *ledger) {
		if l.Reach, l.Poll, l.Bursting = l.Reach<<1, m.slowed, bursting; good {
			l.Reach |= 1
			l.Good++
		}
	})
}
