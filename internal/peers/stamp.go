package peers

import (
	"encoding/binary"
	"net"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// stampedReader returns a function that reads a datagram, and says when it arrived: by the kernel's
// stamp or, if that is missing or a step of the system clock leaves it in doubt, by when it was read.
func stampedReader(conn net.Conn, now func() timebase.Instant) func([]byte) (int, arrival, error) {
	udp, ok := conn.(*net.UDPConn)
	if !ok {
		return func(buffer []byte) (int, arrival, error) {
			size, err := conn.Read(buffer)
			return size, arrival{at: now()}, err
		}
	}
	if raw, err := udp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) })
	}
	converter, control := hostclock.NewConverter(queryTimeout), make([]byte, unix.CmsgSpace(binary.Size(unix.Timespec{})))
	opened := now()
	return func(buffer []byte) (int, arrival, error) {
		size, controlSize, _, _, err := udp.ReadMsgUDPAddrPort(buffer, control)
		came := arrival{at: now(), local: udp.LocalAddr()}
		if err != nil {
			return 0, came, err
		}
		if stamp, ok := kernelStamp(control[:controlSize]); ok {
			if converted, err := converter.FromSystem(stamp); err == nil && converted.At > opened {
				came.at, came.kernelStamped = min(came.at, converted.At), true
			}
		}
		return size, came, nil
	}
}

func kernelStamp(control []byte) (timebase.UnixNano, bool) {
	messages, _ := unix.ParseSocketControlMessage(control)
	for _, m := range messages {
		var stamp unix.Timespec
		if _, err := binary.Decode(m.Data, binary.NativeEndian, &stamp); err == nil && m.Header.Level == unix.SOL_SOCKET && m.Header.Type == unix.SCM_TIMESTAMPNS {
			return timebase.UnixNano(stamp.Nano()), true
		}
	}
	return 0, false
}
