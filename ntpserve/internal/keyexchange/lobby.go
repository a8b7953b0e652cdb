package keyexchange

import (
	"net"
	"slices"
	"sync"

	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/serve/kewire"
)

const (
	// MaxConnections are open at once.
	MaxConnections = 128
	// maxBytes is all that one connection may send, the TLS handshake included.
	maxBytes = 16 << 10
)

// lobby holds the open connections.
type lobby struct {
	mu sync.Mutex
	// guests are in order of arrival.
	guests []*guest
	// floor is held by the one guest that may compute, so that a flood of
	// handshakes takes one core at most, and one place in the scheduler's queue.
	floor sync.Mutex
}

// guest is a connection that gives up the floor while it waits.
type guest struct {
	net.Conn
	lobby  *lobby
	client clients.ID
	read   int
	gone   chan struct{}
}

// enter makes room, if need be, by closing the oldest connection of the client
// with the most. Idle connections thus keep nobody out.
func (l *lobby) enter(conn net.Conn, client clients.ID) *guest {
	if evicted := l.greediest(); evicted != nil {
		_ = evicted.Close()
		<-evicted.gone
	}
	g := &guest{Conn: conn, lobby: l, client: client, gone: make(chan struct{})}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.guests = append(l.guests, g)
	return g
}

// greediest returns nil while there is room.
func (l *lobby) greediest() *guest {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.guests) < MaxConnections {
		return nil
	}
	held := map[clients.ID]int{}
	for _, g := range l.guests {
		held[g.client]++
	}
	return slices.MaxFunc(l.guests, func(a, b *guest) int { return held[a.client] - held[b.client] })
}

func (l *lobby) closeAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range l.guests {
		_ = g.Close()
	}
}

// run calls handle with the floor, and then leaves the lobby.
func (g *guest) run(handle func()) {
	l := g.lobby
	l.floor.Lock()
	handle()
	l.floor.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.guests = slices.DeleteFunc(l.guests, func(other *guest) bool { return other == g })
	close(g.gone)
}

func (g *guest) Read(p []byte) (int, error) {
	if g.read == maxBytes {
		return 0, kewire.ErrTooLong
	}
	g.lobby.floor.Unlock()
	defer g.lobby.floor.Lock()
	n, err := g.Conn.Read(p[:min(len(p), maxBytes-g.read)])
	g.read += n
	return n, err
}

func (g *guest) Write(p []byte) (int, error) {
	g.lobby.floor.Unlock()
	defer g.lobby.floor.Lock()
	return g.Conn.Write(p)
}
