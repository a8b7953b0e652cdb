package decode

import (
	"context"
	"io"
)

// interruptible is a stream that ends when its context does. A read of
// a terminal or a pipe cannot be cancelled, so it is left behind instead.
type interruptible struct {
	done    <-chan struct{}
	wanted  chan int
	results chan readResult
}

type readResult struct {
	data []byte
	err  error
}

func newInterruptible(ctx context.Context, in io.Reader) interruptible {
	r := interruptible{ctx.Done(), make(chan int, 1), make(chan readResult, 1)}
	go func() {
		buf := make([]byte, readSize)
		for size := range r.wanted {
			n, err := in.Read(buf[:min(size, len(buf))])
			r.results <- readResult{buf[:n], err}
		}
	}()
	return r
}

func (r interruptible) Read(p []byte) (int, error) {
	select {
	case <-r.done:
		return 0, io.EOF
	default:
	}
	r.wanted <- len(p)
	select {
	case <-r.done:
		return 0, io.EOF
	case result := <-r.results:
		return copy(p, result.data), result.err
	}
}

func (r interruptible) close() { close(r.wanted) }
