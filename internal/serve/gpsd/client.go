package gpsd

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/config"
)

const (
	// maxQueue is how many bytes may wait for one client, beyond the write under way and the kernel's sendBuffer.
	maxQueue     = 128 << 10
	sendBuffer   = 32 << 10
	writeTimeout = 10 * time.Second
)

// client is one connection.
type client struct {
	conn    net.Conn
	address netip.Addr
	// local says that it runs on this machine.
	local        bool
	seesPosition bool
	connected    time.Time
	// lastRequest is how long after connected its last request came.
	lastRequest atomic.Int64
	watch       atomic.Pointer[watch]
	wake        chan struct{}
	closed      chan struct{}

	// writing keeps the order of the queue between the two goroutines that flush it.
	writing sync.Mutex
	mu      sync.Mutex
	// queue shares its chunks with other clients.
	queue  net.Buffers
	queued int
}

func newClient(conn *net.TCPConn, show config.Disclosure) *client {
	// The kernel would otherwise hold megabytes for a client that has stopped reading.
	_ = conn.SetWriteBuffer(sendBuffer) // without it, such a client is only dropped later
	c := &client{conn: conn, address: addressOf(conn.RemoteAddr()), connected: time.Now(), wake: make(chan struct{}, 1), closed: make(chan struct{})}
	c.local = isLocal(c.address, addressOf(conn.LocalAddr()))
	c.seesPosition = show.Shows(c.local)
	c.watch.Store(&watch{})
	return c
}

func (c *client) lastHeard() time.Time { return c.connected.Add(time.Duration(c.lastRequest.Load())) }

// enqueue never blocks. It says whether there was room.
func (c *client) enqueue(chunk []byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.queued+len(chunk) > maxQueue {
		return false
	}
	c.queue, c.queued = append(c.queue, chunk), c.queued+len(chunk)
	select {
	case c.wake <- struct{}{}:
	default:
	}
	return true
}

// flush writes the queue, and returns why the connection must end, if it must.
func (c *client) flush() reason {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.mu.Lock()
	chunks := c.queue
	c.queue, c.queued = nil, 0
	c.mu.Unlock()
	_ = c.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // on a closed connection the write fails too
	switch _, err := chunks.WriteTo(c.conn); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return dropSlow
	case err != nil:
		return hungUp
	}
	return keep
}

// writeReports returns when the connection must end.
func (c *client) writeReports() reason {
	for {
		select {
		case <-c.closed:
			return hungUp
		case <-c.wake:
			if why := c.flush(); why != keep {
				return why
			}
		}
	}
}
