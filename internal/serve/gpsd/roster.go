package gpsd

import (
	"cmp"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxClients    = 128
	maxPerAddress = 32
	// logInterval keeps a flood of connections out of the log.
	logInterval = time.Minute
)

// reason is why a connection ends.
type reason string

const (
	keep reason = ""
	// hungUp is the client's own doing, and is not counted.
	hungUp      reason = "hung_up"
	dropDenied  reason = "denied"
	dropFull    reason = "full"
	dropEvicted reason = "evicted"
	dropSlow    reason = "slow"
	dropTooLong reason = "too_long"
)

var explanations = map[reason]string{
	dropDenied:  "ntp.allow and ntp.deny do not admit it",
	dropFull:    "clients on this machine hold every connection",
	dropEvicted: "its connection was needed for a new client",
	dropSlow:    "it stopped reading",
	dropTooLong: "its request was too long",
}

// roster is the open connections.
type roster struct {
	log *slog.Logger

	mu sync.Mutex
	// open is replaced on each change, so a reader may keep it.
	open     []*client
	admitted uint64
	dropped  map[reason]uint64
	logged   map[reason]time.Time
}

func (r *roster) all() []*client {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.open
}

// admit closes another connection if it must, so that idle ones keep nobody out.
func (r *roster) admit(c *client) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	victim, room := chooseVictim(r.open, c)
	if victim != nil {
		r.remove(victim, dropEvicted)
	}
	if room {
		r.open, r.admitted = append(slices.Clip(r.open), c), r.admitted+1
	}
	return room
}

// chooseVictim returns the connection, if any, that must go to make room for newcomer. A client elsewhere never
// displaces one on this machine. The longest idle goes first; of watchers, the newest from the busiest address.
func chooseVictim(open []*client, newcomer *client) (victim *client, room bool) {
	counts := map[netip.Addr]int{}
	for _, c := range open {
		counts[c.address]++
	}
	crowded := counts[newcomer.address] >= maxPerAddress
	if !crowded && len(open) < maxClients {
		return nil, true
	}
	var idle, watching []*client
	for _, c := range open {
		switch {
		case crowded && c.address != newcomer.address, c.local && !newcomer.local:
		case c.watch.Load().streams():
			watching = append(watching, c)
		default:
			idle = append(idle, c)
		}
	}
	switch {
	case len(idle) > 0:
		return slices.MinFunc(idle, func(a, b *client) int { return a.lastHeard().Compare(b.lastHeard()) }), true
	case len(watching) > 0:
		return slices.MaxFunc(watching, func(a, b *client) int {
			return cmp.Or(cmp.Compare(counts[a.address], counts[b.address]), a.connected.Compare(b.connected))
		}), true
	}
	return nil, false
}

// refuse tells a client that was never admitted why. One short line always fits a new socket's buffer.
func (r *roster) refuse(c *client, why reason, message string) {
	r.mu.Lock()
	r.count(c, why)
	r.mu.Unlock()
	_, _ = c.conn.Write(errorLine("%s", message)) // it may have gone
	_ = c.conn.Close()
}

// drop closes a connection, unless that has been done.
func (r *roster) drop(c *client, why reason) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.remove(c, why)
}

func (r *roster) remove(c *client, why reason) {
	if at := slices.Index(r.open, c); at >= 0 {
		r.open = slices.Concat(r.open[:at], r.open[at+1:])
		r.count(c, why)
		close(c.closed)
		_ = c.conn.Close() // nothing more is owed to it
	}
}

func (r *roster) count(c *client, why reason) {
	if why == hungUp {
		return
	}
	if r.dropped == nil {
		r.dropped, r.logged = map[reason]uint64{}, map[reason]time.Time{}
	}
	r.dropped[why]++
	if time.Since(r.logged[why]) >= logInterval {
		r.logged[why] = time.Now()
		r.log.Info("gpsd client dropped", "address", c.address, "reason", explanations[why])
	}
}

func (r *roster) closeAll() {
	for _, c := range r.all() {
		r.drop(c, hungUp)
	}
}

// broadcast queues for each client what pick returns for it, and drops those whose queue is full.
func (r *roster) broadcast(pick func(w *watch, seesPosition bool) []byte) {
	for _, c := range r.all() {
		if w := c.watch.Load(); w.Enable {
			if chunk := pick(w, c.seesPosition); len(chunk) > 0 && !c.enqueue(chunk) {
				r.drop(c, dropSlow)
			}
		}
	}
}

func (r *roster) status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := Status{Clients: len(r.open), Connections: r.admitted, Dropped: map[string]uint64{}}
	for why := range explanations {
		s.Dropped[string(why)] = r.dropped[why]
	}
	for _, c := range r.open {
		if c.watch.Load().streams() {
			s.Watchers++
		}
	}
	return s
}
