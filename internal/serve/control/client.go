package control

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

var (
	errDenied = errors.New("only root, the daemon's user and its group may use the socket; try sudo")
	errEnded  = errors.New("the daemon closed the connection: it has stopped, has too many clients, or found this one too slow")
)

// Stream is the receiver's bytes, as the daemon reads them. It has no end: a Read fails when the daemon or Close ends it.
type Stream struct {
	conn   net.Conn
	reader *bufio.Reader
}

// Monitor connects to the daemon that keeps its state in dir.
func Monitor(ctx context.Context, dir string) (*Stream, error) { return request(ctx, dir, "monitor") }

// Send has that daemon write a sentence, and returns what the receiver says from then on.
func Send(ctx context.Context, dir string, sentence Sentence) (*Stream, error) {
	return request(ctx, dir, "send "+string(sentence))
}

func request(ctx context.Context, dir, line string) (*Stream, error) {
	if dir == "" {
		return nil, errors.New("state_dir is empty, so the daemon has no socket")
	}
	conn, err := connect(ctx, dir)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("cannot connect to %s: %w", Path(dir), errDenied)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no daemon listens on %s; start it, or give its configuration with --config", Path(dir))
	case err != nil:
		return nil, fmt.Errorf("cannot connect to %s: %w", Path(dir), cause(err))
	}
	ctx, cancel := context.WithTimeoutCause(ctx, sendWait+2*patience, errors.New("the daemon does not answer"))
	defer cancel()
	s := &Stream{conn, bufio.NewReader(conn)}
	keep := context.AfterFunc(ctx, s.Close)
	_ = write(conn, []byte(line+"\n")) // a daemon that has refused already says why
	if err = readAnswer(s.reader); !keep() {
		err = context.Cause(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func readAnswer(r *bufio.Reader) error {
	line, err := r.ReadSlice('\n')
	if err != nil {
		return errEnded
	}
	text := strings.TrimSuffix(string(line), "\n")
	if reason, refused := strings.CutPrefix(text, "error "); refused {
		return errors.New(plaintext.Clean(reason))
	}
	if text != "ok" {
		return errors.New("the answer on the socket is not gnsstime's")
	}
	return nil
}

func (s *Stream) Read(buf []byte) (int, error) {
	n, err := s.reader.Read(buf)
	if errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
		err = errEnded
	}
	return n, err
}

// Until has each Read fail with os.ErrDeadlineExceeded from then on.
func (s *Stream) Until(deadline time.Time) error { return s.conn.SetReadDeadline(deadline) }

// Close ends the connection, and a pending Read.
func (s *Stream) Close() { _ = s.conn.Close() }

// cause leaves out the address, which may be no path that the user knows.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}
