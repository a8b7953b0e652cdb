package phc

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// Filter is a class of received packets that a card stamps: one of the kernel's HWTSTAMP_FILTER values.
type Filter int32

// traffic is a set of kinds of packet.
type traffic uint8

const (
	udpSync traffic = 1 << iota
	udpRequest
	ethernetSync
	ethernetRequest
	version1
	ntp
	others
)

func (f Filter) traffic() traffic {
	switch f {
	case unix.HWTSTAMP_FILTER_NONE:
		return 0
	case unix.HWTSTAMP_FILTER_ALL:
		return ^traffic(0)
	case unix.HWTSTAMP_FILTER_SOME: // what was asked for, and more
		return udpSync | udpRequest | others
	case unix.HWTSTAMP_FILTER_PTP_V1_L4_EVENT, unix.HWTSTAMP_FILTER_PTP_V1_L4_SYNC, unix.HWTSTAMP_FILTER_PTP_V1_L4_DELAY_REQ:
		return version1
	case unix.HWTSTAMP_FILTER_PTP_V2_L4_EVENT:
		return udpSync | udpRequest
	case unix.HWTSTAMP_FILTER_PTP_V2_L4_SYNC:
		return udpSync
	case unix.HWTSTAMP_FILTER_PTP_V2_L4_DELAY_REQ:
		return udpRequest
	case unix.HWTSTAMP_FILTER_PTP_V2_L2_EVENT:
		return ethernetSync | ethernetRequest
	case unix.HWTSTAMP_FILTER_PTP_V2_L2_SYNC:
		return ethernetSync
	case unix.HWTSTAMP_FILTER_PTP_V2_L2_DELAY_REQ:
		return ethernetRequest
	case unix.HWTSTAMP_FILTER_PTP_V2_EVENT:
		return udpSync | udpRequest | ethernetSync | ethernetRequest
	case unix.HWTSTAMP_FILTER_PTP_V2_SYNC:
		return udpSync | ethernetSync
	case unix.HWTSTAMP_FILTER_PTP_V2_DELAY_REQ:
		return udpRequest | ethernetRequest
	case unix.HWTSTAMP_FILTER_NTP_ALL:
		return ntp
	}
	return others
}

// PTP reports whether a Delay_Req over UDP is stamped.
func (f Filter) PTP() bool { return f.traffic()&udpRequest != 0 }

// NTP reports whether an NTP request is stamped.
func (f Filter) NTP() bool { return f.traffic()&ntp != 0 }

func (f Filter) covers(other Filter) bool { return other.traffic()&^f.traffic() == 0 }

func (f Filter) String() string {
	switch {
	case f == unix.HWTSTAMP_FILTER_NONE:
		return "no packet"
	case f == unix.HWTSTAMP_FILTER_ALL:
		return "every packet"
	case f.PTP():
		return "only the PTP packets"
	case f.NTP():
		return "only the NTP packets"
	}
	return "only some packets"
}

// widest picks from a card's set of filters the one that is of most use to a server.
func widest(offered uint32) Filter {
	for _, f := range []Filter{
		unix.HWTSTAMP_FILTER_ALL, unix.HWTSTAMP_FILTER_PTP_V2_EVENT, unix.HWTSTAMP_FILTER_PTP_V2_L4_EVENT,
		unix.HWTSTAMP_FILTER_PTP_V2_DELAY_REQ, unix.HWTSTAMP_FILTER_PTP_V2_L4_DELAY_REQ, unix.HWTSTAMP_FILTER_NTP_ALL,
	} {
		if offered&(1<<f) != 0 {
			return f
		}
	}
	return unix.HWTSTAMP_FILTER_NONE
}

// Stamping is what a card is set to stamp. The setting is the card's, shared by every program.
type Stamping struct {
	Receives Filter
	// Transmits says that a packet sent is stamped on request. In one-step mode a Sync is not.
	Transmits, OneStep bool
	// Assumed says that this process could neither read the setting nor change it. The
	// rest is then what a privileged step would have set, and only the packets can tell.
	Assumed bool
}

func stampingOf(c unix.HwTstampConfig) Stamping {
	return Stamping{Receives: Filter(c.Rx_filter), Transmits: c.Tx_type != unix.HWTSTAMP_TX_OFF, OneStep: c.Tx_type > unix.HWTSTAMP_TX_ON}
}

// Stamping reads the setting. Some drivers cannot say: the error is then errors.ErrUnsupported.
func (c Card) Stamping() (Stamping, error) {
	setting, err := kernelSetting(c.Interface).get()
	if err != nil {
		return Stamping{}, interfaceError(c.Interface, err)
	}
	return stampingOf(setting), nil
}

// EnableStamping has the card stamp all that it can, and takes nothing from another program. It needs CAP_NET_ADMIN
// only if there is something to change; without it the error is fs.ErrPermission, beside the setting that stands.
// Some drivers forget the setting when the interface goes down, so call it again after that.
func (c Card) EnableStamping() (Stamping, error) { return c.enable(kernelSetting(c.Interface)) }

func (c Card) enable(setting stampSetting) (Stamping, error) {
	if !c.HasClock() || !c.Transmits && c.Receives == unix.HWTSTAMP_FILTER_NONE {
		return Stamping{}, interfaceError(c.Interface, ErrNoStamps)
	}
	current, unread := setting.get()
	wanted := current
	if c.Receives.covers(Filter(current.Rx_filter)) {
		wanted.Rx_filter = int32(c.Receives)
	}
	if c.Transmits && current.Tx_type == unix.HWTSTAMP_TX_OFF {
		wanted.Tx_type = unix.HWTSTAMP_TX_ON
	}
	if wanted == current {
		return stampingOf(current), nil
	}
	granted, err := setting.set(wanted)
	switch {
	case err == nil:
		return stampingOf(granted), nil
	case errors.Is(err, unix.EPERM) && unread != nil:
		assumed := stampingOf(wanted)
		assumed.Assumed = true
		return assumed, nil //nolint:nilerr // Assumed says so
	case errors.Is(err, unix.EPERM):
		err = fmt.Errorf("%w: it takes CAP_NET_ADMIN", err)
	}
	return stampingOf(current), interfaceError(c.Interface, fmt.Errorf("switching stamps on: %w", err))
}

// stampSetting is SIOCGHWTSTAMP and SIOCSHWTSTAMP. The latter returns what the driver made of the request.
type stampSetting interface {
	get() (unix.HwTstampConfig, error)
	set(unix.HwTstampConfig) (unix.HwTstampConfig, error)
}

// kernelSetting is the setting of the interface of this name.
type kernelSetting string

func (name kernelSetting) get() (setting unix.HwTstampConfig, err error) {
	err = withSocket(func(fd int) error {
		got, err := unix.IoctlGetHwTstamp(fd, string(name))
		if err == nil {
			setting = *got
		}
		return err
	})
	return setting, err
}

func (name kernelSetting) set(setting unix.HwTstampConfig) (unix.HwTstampConfig, error) {
	err := withSocket(func(fd int) error { return unix.IoctlSetHwTstamp(fd, string(name), &setting) })
	return setting, err
}
