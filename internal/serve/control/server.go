// Package control is the daemon's local socket, through which a command sees the receiver's bytes and sends it a sentence.
//
// A client writes one line, "monitor" or "send SENTENCE". The answer is a line, "ok" or "error REASON".
// After "ok" come the receiver's bytes, from the request or the sending on, until either side closes.
package control

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

const (
	maxClients = 16
	maxLine    = 512
	// queueLength is how many reads of the port may wait for one client, beyond the kernel's sendBuffer.
	queueLength = 256
	sendBuffer  = 16 << 10
	// patience is how long a client may take to make its request, or to take a write.
	patience = 5 * time.Second
	// sendSpacing is the least time between two sentences, and sendWait the longest that one waits for its turn.
	sendSpacing = 500 * time.Millisecond
	sendWait    = 30 * time.Second
)

// Sender writes a frame to the receiver, as receivers.Link.Send does.
type Sender func(ctx context.Context, frame []byte, writing func()) error

// Server is safe for concurrent use.
type Server struct {
	listener *net.UnixListener
	path     string
	own      identity
	send     Sender
	log      *slog.Logger
	// turn holds when the last sentence was sent, unless one is being sent.
	turn chan time.Time

	mu sync.Mutex
	// clients has the oldest first.
	clients []*client
}

type client struct {
	drop  context.CancelFunc
	queue chan []byte
	// asked says that it has made its request, and subscribed that it gets the receiver's bytes. Server.mu guards both.
	asked, subscribed bool
}

// Listen makes the socket in the state folder dir.
func Listen(ctx context.Context, dir string, send Sender, log *slog.Logger) (*Server, error) {
	listener, err := bind(ctx, dir)
	if err != nil {
		return nil, fmt.Errorf("cannot make the socket %s: %w", Path(dir), cause(err))
	}
	s := &Server{listener: listener, path: Path(dir), own: ownIdentity(), send: send, log: log, turn: make(chan time.Time, 1)}
	s.turn <- time.Time{}
	return s, nil
}

// Serve answers until ctx ends, and then removes the socket.
func (s *Server) Serve(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	context.AfterFunc(ctx, func() {
		// While it still listens, no other daemon can have taken its place.
		_ = os.Remove(s.path)
		_ = s.listener.Close()
	})
	for {
		conn, err := s.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Descriptors or memory have run out, for now.
			time.Sleep(100 * time.Millisecond)
			continue
		}
		peer, err := peerIdentity(conn)
		if err != nil || !s.own.admits(peer) {
			_ = answer(conn, errDenied) // a new socket has room for it
			_ = conn.Close()
			continue
		}
		session, drop := context.WithCancel(ctx)
		context.AfterFunc(session, func() { _ = conn.Close() })
		c := &client{drop: drop, queue: make(chan []byte, queueLength)}
		s.admit(c)
		running.Go(func() {
			defer s.dismiss(c)
			s.serve(session, c, conn, peer)
		})
	}
}

// admit makes room, if there is none, by dropping the oldest client that has asked for nothing, or else the oldest.
func (s *Server) admit(c *client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.clients) == maxClients {
		i := max(slices.IndexFunc(s.clients, func(c *client) bool { return !c.asked }), 0)
		s.clients[i].drop()
		s.clients = slices.Delete(s.clients, i, i+1)
	}
	s.clients = append(s.clients, c)
}

func (s *Server) dismiss(c *client) {
	c.drop()
	s.locked(func() { s.clients = slices.DeleteFunc(s.clients, func(other *client) bool { return other == c }) })
}

func (s *Server) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// Publish passes one read of the port to the clients. It never waits: a client whose queue is full is dropped.
func (s *Server) Publish(data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var shared []byte
	for _, c := range s.clients {
		if !c.subscribed {
			continue
		}
		if shared == nil {
			shared = bytes.Clone(data)
		}
		select {
		case c.queue <- shared:
		default:
			c.subscribed = false
			c.drop()
		}
	}
}

func (s *Server) serve(ctx context.Context, c *client, conn *net.UnixConn, peer identity) {
	// These fail only on a closed connection, as all that follows then does.
	_ = conn.SetWriteBuffer(sendBuffer)
	_ = conn.SetReadDeadline(time.Now().Add(patience))
	sentence, err := readRequest(conn)
	if err != nil {
		_ = answer(conn, err)
		return
	}
	s.locked(func() { c.asked = true })
	_ = conn.SetReadDeadline(time.Time{})
	go func() {
		// A client has no more to say, so this returns when it leaves.
		_, _ = conn.Read(make([]byte, 1))
		c.drop()
	}()

	subscribe := func() { s.locked(func() { c.subscribed = true }) }
	if sentence == "" {
		subscribe()
	} else if err = s.sendInTurn(ctx, sentence, subscribe); err == nil {
		s.log.Info("sent to the receiver", "sentence", sentence, "uid", peer.user)
	}
	if answer(conn, err) != nil || err != nil {
		return
	}
	for err == nil {
		select {
		case data := <-c.queue:
			err = write(conn, data)
		case <-ctx.Done():
			return
		}
	}
}

func (s *Server) sendInTurn(ctx context.Context, sentence Sentence, writing func()) error {
	ctx, cancel := context.WithTimeout(ctx, sendWait)
	defer cancel()
	select {
	case last := <-s.turn:
		defer func() { s.turn <- time.Now() }()
		select {
		case <-time.After(sendSpacing - time.Since(last)):
			return s.send(ctx, sentence.Frame(), writing)
		case <-ctx.Done():
		}
	case <-ctx.Done():
	}
	return errors.New("other sentences are still waiting for the port")
}

// readRequest returns the sentence to send; none for a monitor.
func readRequest(r io.Reader) (Sentence, error) {
	line, err := bufio.NewReaderSize(r, maxLine).ReadSlice('\n')
	if err != nil {
		return "", fmt.Errorf("a request is one line of at most %d bytes, within %v", maxLine, patience)
	}
	request := strings.TrimRight(string(line), "\r\n")
	if text, isSend := strings.CutPrefix(request, "send "); isSend {
		return ParseSentence(text)
	}
	if request != "monitor" {
		return "", errors.New(`a request is "monitor" or "send SENTENCE"`)
	}
	return "", nil
}

func answer(conn net.Conn, refusal error) error {
	if refusal == nil {
		return write(conn, []byte("ok\n"))
	}
	return write(conn, []byte("error "+plaintext.Clean(refusal.Error())+"\n"))
}

func write(conn net.Conn, data []byte) error {
	err := conn.SetWriteDeadline(time.Now().Add(patience))
	if err == nil {
		_, err = conn.Write(data)
	}
	return err
}
