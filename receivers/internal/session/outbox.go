package session

import "context"

// Outbox hands a user's frames to the session, which writes them between its own dialogues. It has no buffer,
// so that a frame whose sender has given up is never written.
type Outbox chan posted

type posted struct {
	frame   []byte
	writing func()
	written chan<- error
}

// Post waits until the frame has been written. It is not taken if ctx ends first.
func (o Outbox) Post(ctx context.Context, frame []byte, writing func()) (taken bool, err error) {
	written := make(chan error, 1)
	select {
	case o <- posted{frame, writing, written}:
		return true, <-written
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

// relay writes one frame, if any waits.
func (s *Session) relay() {
	select {
	case p := <-s.options.Outbox:
		p.writing()
		p.written <- s.Relay(p.frame)
	default:
	}
}
