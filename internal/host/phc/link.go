package phc

import (
	"encoding/binary"
	"math"
	"net"
	"os"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Link is the state of an interface.
type Link struct {
	// Index changes when the interface is removed and made again.
	Index   int
	Address net.HardwareAddr
	// Up says that it is switched on, and Carrier that it can also pass packets.
	Up, Carrier bool
	// CarrierChanges counts the carrier's comings and goings, so a loss between two looks shows.
	CarrierChanges uint32
	// Megabits is the speed in Mbit/s; zero if unknown.
	Megabits int
}

// LinkOf asks the kernel, not sysfs, which may be another network namespace's.
func LinkOf(name string) (Link, error) {
	dump, err := syscall.NetlinkRIB(unix.RTM_GETLINK, unix.AF_UNSPEC)
	if err != nil {
		return Link{}, os.NewSyscallError("netlink", err)
	}
	messages, err := syscall.ParseNetlinkMessage(dump)
	if err != nil {
		return Link{}, os.NewSyscallError("netlink", err)
	}
	for _, message := range messages {
		if link, named := parseLink(&message); named == name && name != "" {
			if link.Carrier {
				link.Megabits = speed(name)
			}
			return link, nil
		}
	}
	return Link{}, interfaceError(name, ErrNoInterface)
}

func parseLink(message *syscall.NetlinkMessage) (link Link, name string) {
	if message.Header.Type != unix.RTM_NEWLINK || len(message.Data) < unix.SizeofIfInfomsg {
		return Link{}, ""
	}
	attributes, _ := syscall.ParseNetlinkRouteAttr(message) // without them it has no name, and is passed over
	// struct ifinfomsg has the index at 4 and the flags at 8.
	flags := binary.NativeEndian.Uint32(message.Data[8:])
	link.Index = int(binary.NativeEndian.Uint32(message.Data[4:]))
	link.Up, link.Carrier = flags&unix.IFF_UP != 0, flags&unix.IFF_LOWER_UP != 0
	for _, a := range attributes {
		switch {
		case a.Attr.Type == unix.IFLA_IFNAME:
			name = unix.ByteSliceToString(a.Value)
		case a.Attr.Type == unix.IFLA_ADDRESS:
			link.Address = slices.Clone(a.Value)
		case a.Attr.Type == unix.IFLA_CARRIER_CHANGES && len(a.Value) == 4:
			link.CarrierChanges = binary.NativeEndian.Uint32(a.Value)
		}
	}
	return link, name
}

// linkSettings is struct ethtool_cmd. The kernel fills it in from the newer call, whatever the driver.
type linkSettings struct {
	command   uint32
	_         [8]byte
	speedLow  uint16
	_         [14]byte
	speedHigh uint16
	_         [14]byte
}

// dataRequest is struct ifreq with ifr_data, and is at least as long on every architecture.
type dataRequest struct {
	name [unix.IFNAMSIZ]byte
	data unsafe.Pointer
	_    [16]byte
}

func speed(name string) int {
	settings := linkSettings{command: unix.ETHTOOL_GSET}
	request := dataRequest{data: unsafe.Pointer(&settings)}
	copy(request.name[:unix.IFNAMSIZ-1], name)
	err := withSocket(func(fd int) error { return ioctl(fd, unix.SIOCETHTOOL, unsafe.Pointer(&request)) })
	megabits := uint32(settings.speedHigh)<<16 | uint32(settings.speedLow)
	if err != nil || megabits > math.MaxInt32 || megabits == math.MaxUint16 { // the two spellings of unknown
		return 0
	}
	return int(megabits)
}

func ioctl(fd int, request uintptr, argument unsafe.Pointer) error {
	for {
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(argument))
		if errno == 0 {
			return nil
		} else if errno != unix.EINTR {
			return errno
		}
	}
}
