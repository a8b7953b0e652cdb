// Package sockstamp asks for the timestamps of a socket's packets, and reads them from its control messages.
package sockstamp

import (
	"encoding/binary"
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Ask sets SO_TIMESTAMPING. It prefers the form that has 64-bit seconds on every architecture, which came with Linux 5.1.
func Ask(fd, flags int) error {
	err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPING_NEW, flags)
	if errors.Is(err, unix.ENOPROTOOPT) {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPING_OLD, flags)
	}
	return os.NewSyscallError("SO_TIMESTAMPING", err)
}

// Both reads the body of an SO_TIMESTAMPING message: the kernel's stamp, one that is unused, and the card's. One that is missing is zero.
func Both(body []byte) (system timebase.UnixNano, card timebase.CardTime) {
	size := len(body) / 3
	return Timespec(body[:size]), timebase.CardTime(Timespec(body[2*size:]))
}

// Timespec reads a pair of 64-bit numbers or, from an old 32-bit kernel, of 32-bit ones.
func Timespec(body []byte) timebase.UnixNano {
	switch order := binary.NativeEndian; len(body) {
	case 16:
		return timebase.UnixNano(order.Uint64(body)*1e9 + order.Uint64(body[8:]))
	case 8:
		return timebase.UnixNano(uint64(order.Uint32(body))*1e9 + uint64(order.Uint32(body[4:])))
	}
	return 0
}
