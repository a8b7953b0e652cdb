package peers

import (
	"context"
	"errors"
	"net/netip"
	"time"
)

const (
	// A burst is burstLength queries, the first of which was the first to be answered.
	burstLength = 4
	burstGap    = 2 * time.Second
	// patience is how many queries in a row may fail before an address is given up.
	patience = 4
	// longestBackoff limits what RATE kisses and fruitless key exchanges do to the pace.
	longestBackoff = 1024 * time.Second
	// forgiveAfter is how many good replies undo one RATE kiss.
	forgiveAfter = 16
)

var (
	errUnsynchronised = errors.New("the server is not synchronised")
	errFollower       = errors.New("the server follows this one")
	errSelf           = errors.New("the address is this server's own")
)

// backoff is a pause that doubles each time it is taken.
type backoff time.Duration

func (b *backoff) next(longest time.Duration) time.Duration {
	*b = backoff(min(max(2*time.Duration(*b), burstGap), longest))
	return time.Duration(*b)
}

// member has one vote: it is an entry, or one of a pool's places. It belongs to the goroutine that runs it.
type member struct {
	client *Client
	*entry
	number int
	// row is its place in the client's statuses.
	row int

	// address is the server's; session is nil without NTS.
	address netip.AddrPort
	session *session
	// due is when the present attempt was to start. Members that began together keep in step by it.
	due time.Time
	// slowed, unless zero, is the interval to which the address has pushed it by RATE kisses.
	slowed time.Duration
	// retry paces the search for a server that answers, and rekey the key exchanges.
	retry, rekey backoff
	nextExchange time.Time

	ledger ledger
}

func (m *member) run(ctx context.Context) {
	for {
		err := m.associate(ctx)
		if m.enterSearch(err); err == nil {
			err = m.poll(ctx)
			m.giveUp(err)
		}
		if ctx.Err() != nil {
			return
		}
		m.client.note(m, err)
		m.client.rounds.excuse(m)
		m.advance(max(m.retry.next(m.interval), m.slowed, m.nextExchange.Sub(m.due)))
		if m.sleep(ctx) != nil {
			return
		}
	}
}

// associate finds a server to ask.
func (m *member) associate(ctx context.Context) error {
	host, port := m.Host, m.Port
	if m.NTS {
		var err error
		if m.session, err = m.exchangeKeys(ctx); err != nil {
			return err
		}
		host, port = m.session.host, m.session.port
	}
	candidates, err := m.resolve(ctx, m.client.system, host, port)
	if err != nil {
		return err
	}
	if m.Pool {
		candidates = m.client.others(candidates)
	}
	address, err := m.client.book.claim(m, candidates)
	if err != nil {
		return err
	}
	if address != m.address {
		m.address, m.slowed = address, 0
	}
	if now := time.Now(); now.Sub(m.due) > gatherWindow {
		m.due = now
	}
	return nil
}

// giveUp sends the address to the back of the queue.
func (m *member) giveUp(reason error) {
	if !bans(reason) && m.client.book.check(m, m.address) != nil {
		return // it is another entry's now
	}
	rest := m.slowed
	if m.Pool {
		rest = max(rest, m.interval)
	}
	m.client.book.fail(m.contact(m.address), reason, m.due.Add(rest))
	if m.session != nil {
		m.client.book.fail(contact{m.session.exchange, keyExchange}, reason, m.due)
	}
}

// poll asks the address until it is of no more use, and returns why.
func (m *member) poll(ctx context.Context) error {
	replies, burst := 0, burstLength
	// An address that has never answered gets one try, unless a key exchange went into it.
	tries := 1
	if m.NTS {
		tries = patience
	}
	for {
		if err := m.client.book.check(m, m.address); err != nil {
			return err
		}
		got, err := m.query(ctx)
		m.enterPoll(err == nil && !got.Unsynchronised, err == nil && burst > 1 && m.slowed == 0)
		if endsAssociation(err) || ctx.Err() != nil {
			return err
		}
		answered := err == nil
		if answered {
			m.client.rounds.add(got)
			replies++
			m.rewardReply(replies)
			err = m.remark(got)
		} else if errors.Is(err, kissRate) {
			m.slowed = max(min(2*max(m.slowed, m.interval), longestBackoff), 2*m.interval)
		}
		// A pool has better servers to offer than one that gives no vote.
		if err == nil || !m.Pool && (answered || errors.Is(err, kissRate)) {
			tries = patience
		} else if tries--; tries == 0 {
			return err
		}
		m.client.note(m, err)

		if burst--; burst > 0 && m.slowed == 0 {
			m.advance(min(burstGap, m.interval))
		} else {
			m.advance(max(m.interval, m.slowed))
		}
		if answered && got.Delay < gatherWindow {
			m.client.rounds.expect(m, m.due)
		} else {
			m.client.rounds.excuse(m)
		}
		if err := m.sleep(ctx); err != nil {
			return err
		}
	}
}

func endsAssociation(err error) bool {
	return bans(err) || errors.Is(err, kissNAK) || errors.Is(err, errStaleSession)
}

// rewardReply undoes the back-offs, but not for a server that fails as soon as it has answered.
func (m *member) rewardReply(replies int) {
	if replies >= burstLength {
		m.retry, m.rekey = 0, 0
	}
	if replies%forgiveAfter == 0 {
		if m.slowed /= 2; m.slowed <= m.interval {
			m.slowed = 0
		}
	}
}

// remark says why a genuine reply is not a vote, if it is none.
func (m *member) remark(got measurement) error {
	switch {
	case got.FollowsUs && m.client.isSelf(got.from):
		return errSelf
	case got.Unsynchronised:
		return errUnsynchronised
	case got.FollowsUs:
		return errFollower
	}
	return nil
}

// advance sets the next attempt gap after the last, and never in the past.
func (m *member) advance(gap time.Duration) {
	if m.due = m.due.Add(gap); time.Until(m.due) < 0 {
		m.due = time.Now()
	}
}

func (m *member) sleep(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(m.due)):
	}
	return ctx.Err()
}
