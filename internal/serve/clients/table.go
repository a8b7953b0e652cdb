// Package clients remembers recent clients in a table of fixed size, and limits their rate.
package clients

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	ways = 4
	// A client may send burstSpan's worth of its rate at once, and at least an iburst from two hosts.
	burstSpan  = 4 * time.Second
	leastBurst = 16
	// kissGap is the least time between two kisses to one client.
	kissGap = 4 * time.Second
)

// Verdict is what to do with a request.
type Verdict uint8

// Kiss and Drop are both over the limit.
const (
	Answer Verdict = iota
	Kiss
	Drop
)

// tick is an instant in units of 67 ms. It wraps after nine years.
type tick = uint32

const tickBits = 26

func tickOf(t timebase.Instant) tick { return tick(t >> tickBits) }

func ticksBetween(from, to tick) time.Duration { return time.Duration(int32(to-from)) << tickBits }

// entry is a client. Its fields change one at a time without a
// lock, so a race between two workers can miscount a request, and no more.
type entry struct {
	network, host atomic.Uint64
	// paidUntil is the instant at which the client's allowance is whole again.
	paidUntil         atomic.Int64
	seen, kissed      atomic.Uint32
	requests, limited atomic.Uint32
}

func (e *entry) id() ID { return ID{e.network.Load(), e.host.Load()} }

// Table is safe for concurrent use.
type Table struct {
	buckets [][ways]entry
	// secret keeps a sender from choosing addresses that crowd another out of its bucket.
	secret [2]uint64
	used   atomic.Int32
	// cost is the time, in nanoseconds, that a request adds to paidUntil.
	cost atomic.Int64
}

// NewTable holds size clients, a power of two, each limited to rate requests a second; 0 is no limit.
func NewTable(size int, rate float64) *Table {
	t := &Table{buckets: make([][ways]entry, size/ways), secret: [2]uint64{rand.Uint64(), rand.Uint64() | 1}}
	t.cost.Store(int64(costAt(rate)))
	return t
}

func costAt(rate float64) time.Duration {
	if rate <= 0 {
		return 0
	}
	return time.Duration(float64(time.Second) / rate)
}

// SetRate changes the limit. What was owed under another one is forgiven.
func (t *Table) SetRate(rate float64) {
	if cost := int64(costAt(rate)); t.cost.Swap(cost) != cost {
		for i := range len(t.buckets) * ways {
			t.buckets[i/ways][i%ways].paidUntil.Store(0)
		}
	}
}

func (t *Table) bucket(id ID) *[ways]entry {
	high, low := bits.Mul64(id.network^t.secret[0], t.secret[1])
	high, low = bits.Mul64(high^low^id.host, t.secret[1])
	return &t.buckets[(high^low)&uint64(len(t.buckets)-1)]
}

// Prefetch brings a client's place into the cache. A batch of calls waits for the memory once.
func (t *Table) Prefetch(id ID) {
	bucket := t.bucket(id)
	bucket[0].network.Load()
	bucket[ways/2].network.Load()
	bucket[ways-1].limited.Load()
}

// Admit counts a request.
func (t *Table) Admit(id ID, now timebase.Instant) Verdict {
	e, known := t.find(id)
	if !known {
		t.replace(e, id, now)
		return Answer
	}
	count(&e.requests)
	update(&e.seen, tickOf(now))
	cost := time.Duration(t.cost.Load())
	paidUntil := max(timebase.Instant(e.paidUntil.Load()), now).Add(cost)
	if cost == 0 || paidUntil.Sub(now) <= max(burstSpan, leastBurst*cost) {
		e.paidUntil.Store(int64(paidUntil))
		return Answer
	}
	if count(&e.limited) > 1 && ticksBetween(e.kissed.Load(), tickOf(now)) <= kissGap {
		return Drop
	}
	e.kissed.Store(tickOf(now))
	return Kiss
}

// update spares the store, which costs many times what a load does.
func update(field *atomic.Uint32, value uint32) {
	if field.Load() != value {
		field.Store(value)
	}
}

// count saturates, with room for the workers that race past the check.
func count(counter *atomic.Uint32) uint32 {
	if n := counter.Load(); n >= math.MaxUint32-math.MaxUint16 {
		return n
	}
	return counter.Add(1)
}

// find returns the client's entry or else the one that owes least, so that a
// crowd of new clients does not wipe the slate of one that is limited.
func (t *Table) find(id ID) (e *entry, known bool) {
	bucket := t.bucket(id)
	for i := range bucket {
		if bucket[i].id() == id {
			return &bucket[i], true
		}
	}
	e = &bucket[0]
	for i := range bucket {
		if bucket[i].paidUntil.Load() < e.paidUntil.Load() {
			e = &bucket[i]
		}
	}
	return e, false
}

func (t *Table) replace(e *entry, id ID, now timebase.Instant) {
	if e.network.Swap(id.network) == 0 {
		t.used.Add(1)
	}
	if e.host.Load() != id.host {
		e.host.Store(id.host)
	}
	e.paidUntil.Store(int64(now.Add(time.Duration(t.cost.Load()))))
	update(&e.seen, tickOf(now))
	update(&e.requests, 1)
	update(&e.limited, 0)
}

// Len returns the number of clients in the table.
func (t *Table) Len() int { return int(t.used.Load()) }

// Recent returns at most limit clients, the last seen first.
func (t *Table) Recent(limit int, now timebase.Instant) []status.Client {
	type row struct {
		id ID
		status.Client
	}
	var rows []row
	trim := func() {
		slices.SortFunc(rows, func(a, b row) int {
			return cmp.Or(cmp.Compare(a.Idle, b.Idle), cmp.Compare(b.Requests, a.Requests),
				cmp.Compare(a.id.network, b.id.network), cmp.Compare(a.id.host, b.id.host))
		})
		rows = rows[:min(len(rows), limit)]
	}
	for i := range len(t.buckets) * ways {
		e := &t.buckets[i/ways][i%ways]
		if id := e.id(); id.network != 0 {
			idle := max(ticksBetween(e.seen.Load(), tickOf(now)), 0)
			rows = append(rows, row{id, status.Client{Requests: uint64(e.requests.Load()), Limited: uint64(e.limited.Load()), Idle: idle}})
		}
		if len(rows) > 2*limit {
			trim()
		}
	}
	trim()
	recent := make([]status.Client, len(rows))
	for i, r := range rows {
		recent[i] = r.Client
		recent[i].Address = r.id.String()
	}
	return recent
}
