package udp

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/sockstamp"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// MaxSize is the longest datagram that is read whole.
	MaxSize = 1472
	// linkHeaders is room for what precedes a datagram that comes back with its transmit timestamp.
	linkHeaders = 128
	batchSize   = 64
)

// Datagram is one received packet.
type Datagram struct {
	Data []byte
	From netip.AddrPort
	// Stamp is the kernel's reading of the system clock on arrival; zero if it gave none.
	Stamp timebase.UnixNano
	// Card is set only after ReportCardStamps. With it, the Stamp of a departure is only the time of reading.
	Card CardStamp
	// TooLong says that Data is only the start. ToGroup says that it was broadcast or multicast.
	TooLong, ToGroup bool

	name unix.RawSockaddrInet6 // or an Inet4 in its place
	// destination is the control message that names the address asked; nil on a socket that has no need of it.
	destination *unix.Cmsghdr
}

// mmsghdr is the kernel's struct. Go pads it as C does, on 32 and 64 bits.
type mmsghdr struct {
	unix.Msghdr
	size uint32
}

// controlBuffer is made of words for the alignment of control messages.
type controlBuffer [32]uint64

func (c *controlBuffer) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(c)), unsafe.Sizeof(*c))
}

type inbox struct {
	headers   [batchSize]mmsghdr
	vectors   [batchSize]unix.Iovec
	datagrams [batchSize]Datagram
	control   [batchSize]controlBuffer
	data      [batchSize][MaxSize + linkHeaders]byte
}

func (in *inbox) link() {
	for i := range in.headers {
		in.vectors[i].Base = &in.data[i][0]
		in.vectors[i].SetLen(len(in.data[i]))
		h := &in.headers[i]
		h.Name, h.Namelen = (*byte)(unsafe.Pointer(&in.datagrams[i].name)), unix.SizeofSockaddrInet6
		h.Iov, h.Iovlen = &in.vectors[i], 1
		h.Control = &in.control[i].bytes()[0]
		h.SetControllen(len(in.control[i].bytes()))
	}
}

func (s *Socket) receive() []Datagram { return s.read(0) }

// Departures returns the replies whose transmit timestamp has come, each with
// its link, IP and UDP headers in front. It overwrites the batch received.
func (s *Socket) Departures() []Datagram { return s.read(unix.MSG_ERRQUEUE) }

func (s *Socket) read(flags uintptr) []Datagram {
	in := &s.in
	// The socket never blocks, so the scheduler need not know of the call.
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&in.headers)), batchSize, flags, 0, 0)
	if errno != 0 {
		return nil
	}
	for i := range count {
		h, d := &in.headers[i], &in.datagrams[i]
		d.Data, d.TooLong = in.data[i][:h.size], h.size > MaxSize
		d.From = addrPort(&d.name)
		control := in.control[i].bytes()
		d.readControl(control[:h.Controllen])
		h.Namelen = unix.SizeofSockaddrInet6
		h.SetControllen(len(control))
	}
	return in.datagrams[:count]
}

func addrPort(name *unix.RawSockaddrInet6) netip.AddrPort {
	port := binary.BigEndian.Uint16((*[2]byte)(unsafe.Pointer(&name.Port))[:])
	if name.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(name)).Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(name.Addr), port)
}

func (d *Datagram) readControl(control []byte) {
	d.Stamp, d.Card, d.ToGroup, d.destination = 0, CardStamp{}, false, nil
	for len(control) > unix.SizeofCmsghdr {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		if h.Len <= unix.SizeofCmsghdr || int(h.Len) > len(control) {
			return
		}
		body := control[unix.SizeofCmsghdr:h.Len]
		switch {
		case h.Level == unix.SOL_SOCKET && (h.Type == unix.SO_TIMESTAMPNS_NEW || h.Type == unix.SO_TIMESTAMPNS_OLD):
			d.Stamp = sockstamp.Timespec(body)
		case h.Level == unix.SOL_SOCKET:
			d.Card.read(h.Type, body)
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO && len(body) == unix.SizeofInet4Pktinfo:
			info := (*unix.Inet4Pktinfo)(unsafe.Pointer(&body[0]))
			// The kernel gives an address of its own as Spec_dst when Addr is not one.
			d.ToGroup, d.destination = info.Addr != info.Spec_dst && info.Spec_dst != [4]byte{}, h
			info.Spec_dst, d.Card.Interface = info.Addr, cmp.Or(d.Card.Interface, info.Ifindex)
			// The route chooses the interface, as the way back may differ. But every link has the same link-local network.
			if !d.From.Addr().IsLinkLocalUnicast() {
				info.Ifindex = 0
			}
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO && len(body) == unix.SizeofInet6Pktinfo:
			info := (*unix.Inet6Pktinfo)(unsafe.Pointer(&body[0]))
			asked := netip.AddrFrom16(info.Addr)
			d.ToGroup, d.destination, d.Card.Interface = asked.IsMulticast(), h, cmp.Or(d.Card.Interface, int32(info.Ifindex))
			if !asked.IsLinkLocalUnicast() {
				info.Ifindex = 0
			}
		}
		control = control[min(unix.CmsgSpace(len(body)), len(control)):]
	}
}
