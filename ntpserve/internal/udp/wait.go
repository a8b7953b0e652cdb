package udp

import (
	"fmt"
	"os"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// turn is how many datagrams a socket handles before other goroutines get the processor.
	turn = 256
	// busy is the batch from which watching the socket costs more than setting the watch up again.
	busy = 8
)

// waiter parks a goroutine until a socket is readable. The runtime's poller
// watches an epoll of our own, and not the socket: it would be woken for every
// datagram sent, and takes a queued transmit timestamp for a fault.
type waiter struct {
	socket, epoll int
	file          *os.File
	conn          syscall.RawConn
	watching      bool
	stopped       atomic.Bool
}

func newWaiter(socket int) (*waiter, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("epoll: %w", err)
	}
	// os.NewFile hands only a non-blocking descriptor to the poller.
	err = unix.SetNonblock(epoll, true)
	w := &waiter{socket: socket, epoll: epoll, file: os.NewFile(uintptr(epoll), "epoll")}
	if err == nil {
		w.conn, err = w.file.SyscallConn()
	}
	if err != nil {
		_ = w.file.Close()
		return nil, fmt.Errorf("epoll: %w", err)
	}
	return w, nil
}

// watch starts or ends the watch. Starting it on a readable socket wakes the next wait at once.
func (w *waiter) watch(on bool) error {
	if on == w.watching {
		return nil
	}
	w.watching = on
	operation := unix.EPOLL_CTL_DEL
	if on {
		operation = unix.EPOLL_CTL_ADD
	}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(w.epoll, operation, w.socket, &unix.EpollEvent{Events: unix.EPOLLIN}))
}

// Run calls handle with each batch received, until Stop. The batch is valid
// during the call, and is empty if only a transmit timestamp came.
//
// Even under a flood Run parks after each turn. Unlike runtime.Gosched, that
// makes the runtime poll the other descriptors, such as a pulse's or a serial port's.
func (s *Socket) Run(handle func([]Datagram)) error {
	var failure error
	err := s.waiter.conn.Read(func(uintptr) (done bool) {
		failure = s.takeTurn(handle)
		return failure != nil
	})
	if s.waiter.stopped.Load() {
		return nil
	}
	if failure != nil {
		return failure
	}
	return err
}

func (s *Socket) takeTurn(handle func([]Datagram)) error {
	for handled := 0; handled < turn; {
		batch := s.receive()
		if len(batch) >= busy {
			if err := s.waiter.watch(false); err != nil {
				return err
			}
		}
		handle(batch)
		handled += len(batch)
		if len(batch) < busy {
			break
		}
	}
	return s.waiter.watch(true)
}

// Stop makes Run return.
func (s *Socket) Stop() {
	s.waiter.stopped.Store(true)
	_ = s.waiter.file.Close()
}
