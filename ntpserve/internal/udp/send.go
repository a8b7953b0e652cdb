package udp

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// GroupSize is the most replies sent in one call. They share a transmit
// timestamp, which ages with each one that the kernel sends.
const GroupSize = 3

type outbox struct {
	count   int
	headers [GroupSize]mmsghdr
	vectors [GroupSize]unix.Iovec
	control [GroupSize]controlBuffer
}

// Queue adds a reply to the group, which must not be full. Its bytes may
// change until Send. With stamp, it later shows among the Departures.
func (s *Socket) Queue(request *Datagram, reply []byte, stamp bool) {
	out := &s.out
	i := out.count
	out.count++
	out.vectors[i].Base = &reply[0]
	out.vectors[i].SetLen(len(reply))

	control, used := out.control[i].bytes(), 0
	if asked := request.destination; asked != nil {
		copy(control, unsafe.Slice((*byte)(unsafe.Pointer(asked)), asked.Len))
		used = unix.CmsgSpace(int(asked.Len) - unix.SizeofCmsghdr)
	}
	if stamp {
		const flagsSize = 4
		c := (*unix.Cmsghdr)(unsafe.Pointer(&control[used]))
		c.Level, c.Type = unix.SOL_SOCKET, unix.SO_TIMESTAMPING_OLD
		c.SetLen(unix.CmsgLen(flagsSize))
		binary.NativeEndian.PutUint32(control[used+unix.SizeofCmsghdr:], unix.SOF_TIMESTAMPING_TX_SOFTWARE)
		used += unix.CmsgSpace(flagsSize)
	}

	h := &out.headers[i]
	h.Name, h.Namelen = (*byte)(unsafe.Pointer(&request.name)), unix.SizeofSockaddrInet6
	h.Iov, h.Iovlen = &out.vectors[i], 1
	h.Control = &control[0]
	h.SetControllen(used)
}

// Send sends the group, and tells for each reply whether the kernel refused it.
func (s *Socket) Send() (refused [GroupSize]bool) {
	out := &s.out
	for next := 0; next < out.count; {
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&out.headers[next])), uintptr(out.count-next), 0, 0, 0)
		if errno != 0 || sent == 0 {
			refused[next], sent = true, 1
		}
		next += int(sent)
	}
	out.count = 0
	return refused
}
