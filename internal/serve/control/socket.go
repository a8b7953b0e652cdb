package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	socketName = "control.sock"
	socketMode = 0o660
	// maxAddress is the room for a path in a socket's address.
	maxAddress = 107
)

// Path is the socket of the daemon that keeps its state in dir.
func Path(dir string) string { return filepath.Join(dir, socketName) }

// withAddress calls use with an address for the socket in dir, however long its path is.
func withAddress(dir string, use func(address string) error) error {
	path, err := filepath.Abs(Path(dir))
	if err != nil {
		return err
	}
	if len(path) <= maxAddress {
		return use(path)
	}
	fd, err := unix.Open(dir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", fd, socketName))
}

func connect(ctx context.Context, dir string) (conn net.Conn, err error) {
	err = withAddress(dir, func(address string) error {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	return conn, err
}

func bind(ctx context.Context, dir string) (listener *net.UnixListener, err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	if err := removeStale(ctx, dir); err != nil {
		return nil, err
	}
	// The file is born with the socket's mode less the umask, so it is never too open.
	private := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = unix.Fchmod(int(fd), socketMode) }), err)
	}}
	err = withAddress(dir, func(address string) error {
		bound, err := private.Listen(ctx, "unix", address)
		listener, _ = bound.(*net.UnixListener)
		return err
	})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false)
	if err := os.Chmod(Path(dir), socketMode); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// removeStale removes a socket that nobody listens on, and nothing else.
func removeStale(ctx context.Context, dir string) error {
	switch info, err := os.Lstat(Path(dir)); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("a file of another kind is in its place")
	}
	conn, err := connect(ctx, dir)
	if errors.Is(err, unix.ECONNREFUSED) {
		return os.Remove(Path(dir))
	}
	if err != nil {
		return err
	}
	_ = conn.Close()
	return errors.New("another gnsstime listens there; give each its own state_dir")
}

// identity is who a process runs as. groups has the primary one first.
type identity struct {
	user   uint32
	groups []uint32
}

func ownIdentity() identity { return identity{uint32(os.Geteuid()), []uint32{uint32(os.Getegid())}} }

// admits lets in root, the same user, and the members of the primary group.
func (own identity) admits(peer identity) bool {
	return peer.user == 0 || peer.user == own.user || slices.Contains(peer.groups, own.groups[0])
}

// peerIdentity is the kernel's word on who connected.
func peerIdentity(conn *net.UnixConn) (peer identity, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return peer, err
	}
	closed := raw.Control(func(fd uintptr) {
		var cred *unix.Ucred
		if cred, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
			peer = identity{cred.Uid, append([]uint32{cred.Gid}, supplementaryGroups(fd)...)}
		}
	})
	return peer, errors.Join(closed, err)
}

// supplementaryGroups returns none before Linux 4.13, or for a peer in over 1024.
func supplementaryGroups(fd uintptr) []uint32 {
	var groups [1024]uint32
	size := uint32(unsafe.Sizeof(groups))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_PEERGROUPS, uintptr(unsafe.Pointer(&groups)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return nil
	}
	return groups[:size/4]
}
