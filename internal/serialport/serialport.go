// Package serialport opens a receiver's serial port: raw, 8N1, and locked against a second reader.
package serialport

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"
	"unsafe"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// ErrBusy says that another program holds the port.
var ErrBusy = errors.New("another program is using the port")

var errGone = errors.New("the device went away")

const (
	// The rates that receivers use. A port found outside them opens at usualBaud.
	lowestBaud, highestBaud, usualBaud = 4800, 1000000, 9600

	writeTimeout = time.Second
)

// Port is an open serial port. Read may run beside the other methods.
type Port struct {
	// line sets the mode. The data goes through file, because the library's
	// writes have no deadline, and its Close frees the descriptor under a pending read.
	line serial.Port
	file *os.File
	baud int
}

// Open opens path at baud, or, if that is 0, at the rate that the port already has.
// What arrived earlier is discarded: its time of arrival is unknown.
func Open(path string, baud int) (*Port, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, cause(err))
	}
	p := &Port{file: file, baud: baud}
	if err := p.control(p.setUp); err != nil {
		p.Close()
		return nil, fmt.Errorf("cannot open %s: %w", path, cause(err))
	}
	return p, nil
}

func (p *Port) setUp(fd int) error {
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS2)
	if err != nil {
		return err
	}
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return err
	}
	if p.baud == 0 {
		p.baud = usualBaud
		if settings.Ospeed >= lowestBaud && settings.Ospeed <= highestBaud {
			p.baud = int(settings.Ospeed)
		}
	}
	// No InitialStatusBits: a pty has no modem lines.
	line, err := serial.Open(p.file.Name(), &serial.Mode{BaudRate: p.baud})
	if err != nil {
		return err
	}
	p.line = line
	// The lock above replaces the library's TIOCEXCL, which root ignores, which outlives
	// a killed process on a pty, and which would keep the DCD pulse source off this tty.
	if err := unix.IoctlSetInt(fd, unix.TIOCNXCL, 0); err != nil {
		return err
	}
	return line.ResetInputBuffer()
}

func (p *Port) control(do func(fd int) error) error {
	raw, err := p.file.SyscallConn()
	if err != nil {
		return err
	}
	var inner error
	err = raw.Control(func(fd uintptr) { inner = do(int(fd)) })
	return errors.Join(err, inner)
}

// cause puts a system error into the user's terms.
func cause(err error) error {
	var errno syscall.Errno
	switch {
	case errors.Is(err, io.EOF):
		return errGone
	case !errors.As(err, &errno):
		return err
	case errno == unix.EBUSY, errno == unix.EWOULDBLOCK:
		return ErrBusy
	case errno == unix.ENOTTY:
		return errors.New("it is not a serial port")
	}
	return errno
}

// Read waits for bytes. It fails once the device is unplugged or the port is closed.
func (p *Port) Read(buf []byte) (int, error) {
	n, err := p.read(buf)
	if err != nil {
		return n, fmt.Errorf("cannot read %s: %w", p.file.Name(), cause(err))
	}
	return n, nil
}

// read makes the call behind the scheduler's back, as it cannot block. Through
// os.File, each few bytes would also wake the runtime's monitor thread.
func (p *Port) read(buf []byte) (int, error) {
	raw, err := p.file.SyscallConn()
	if err != nil || len(buf) == 0 {
		return 0, err
	}
	var n uintptr
	var errno syscall.Errno
	err = raw.Read(func(fd uintptr) bool {
		for errno = unix.EINTR; errno == unix.EINTR; {
			n, _, errno = unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(&buf[0])), uintptr(len(buf)))
		}
		return errno != unix.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, errno
	case n == 0:
		return 0, io.EOF
	}
	return int(n), nil
}

// Write queues data. What the other end does not take in time is lost, as on a wire that leads nowhere.
func (p *Port) Write(data []byte) error {
	err := p.file.SetWriteDeadline(time.Now().Add(writeTimeout))
	if err == nil {
		_, err = p.file.Write(data)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = p.line.ResetOutputBuffer()
	}
	if err != nil {
		return fmt.Errorf("cannot write to %s: %w", p.file.Name(), cause(err))
	}
	return nil
}

// Baud returns the port's rate.
func (p *Port) Baud() int { return p.baud }

// SetBaud changes the rate at once, and discards nothing.
func (p *Port) SetBaud(baud int) error {
	if err := p.line.SetMode(&serial.Mode{BaudRate: baud}); err != nil {
		return fmt.Errorf("cannot set %s to %d baud: %w", p.file.Name(), baud, cause(err))
	}
	p.baud = baud
	return nil
}

// Replaced reports whether the path has stopped naming the open device, as when a link is moved.
func (p *Port) Replaced() bool {
	opened, err := p.file.Stat()
	if err != nil {
		return true
	}
	named, err := os.Stat(p.file.Name())
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(opened, named)
}

// Close releases the port and ends a pending Read.
func (p *Port) Close() {
	// Nothing is buffered here, so a failure loses nothing.
	if p.line != nil {
		_ = p.line.Close()
	}
	_ = p.file.Close()
}
