package udp

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// GroupSize is the most replies sent in one call. They share a reading of
// the clock, which ages with each one that the kernel sends.
const GroupSize = 3

type outbox struct {
	count int
	// prepared says that the kernel holds the start of the one reply queued; cannotPrepare, that it holds none.
	prepared, cannotPrepare bool
	headers                 [GroupSize]mmsghdr
	vectors                 [GroupSize]unix.Iovec
	control                 [GroupSize]controlBuffer
}

// Queue adds a reply to the group, which must not be full. Its bytes may
// change until Send. With stamp, it later shows among the Departures;
// once more, if the card that stamped the request stamps it too.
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
		flags := uint32(unix.SOF_TIMESTAMPING_TX_SOFTWARE)
		if request.Card.Time != 0 {
			flags |= unix.SOF_TIMESTAMPING_TX_HARDWARE
		}
		binary.NativeEndian.PutUint32(control[used+unix.SizeofCmsghdr:], flags)
		used += unix.CmsgSpace(flagsSize)
	}

	h := &out.headers[i]
	h.Name, h.Namelen = (*byte)(unsafe.Pointer(&request.name)), unix.SizeofSockaddrInet6
	h.Iov, h.Iovlen = &out.vectors[i], 1
	h.Control = &control[0]
	h.SetControllen(used)
}

// Prepare has the kernel route the one reply that is queued and build its headers, which
// is the slow part of sending when the caches are cold. Send must follow, with no Queue between.
func (s *Socket) Prepare() {
	out := &s.out
	if out.cannotPrepare {
		return
	}
	empty := out.headers[0].Msghdr
	empty.Iovlen = 0
	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&empty)), unix.MSG_MORE)
	out.prepared = errno == 0
}

// Send sends the group, and tells for each reply whether the kernel refused it.
func (s *Socket) Send() (refused [GroupSize]bool) {
	out := &s.out
	if out.prepared {
		reply := &out.vectors[0]
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd), uintptr(unsafe.Pointer(reply.Base)), uintptr(reply.Len), 0, 0, 0)
		// An imitation of Linux may ignore MSG_MORE. It has then forgotten the address, and the reply goes the usual way.
		if out.prepared, out.cannotPrepare = false, errno == unix.EDESTADDRREQ; !out.cannotPrepare {
			out.count, refused[0] = 0, errno != 0
		}
	}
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
