package config

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

// LongestTransit is how much a network, with the server at its far end, may add to the delay of a receiver's promptest messages.
const LongestTransit = 500 * time.Millisecond

const (
	gpsdDefaultPort = 2947
	// maxGPSDPath is the room that gpsd has for a device's path.
	maxGPSDPath = 127
)

// Remote is a receiver that is reached over the network.
type Remote struct {
	// Address is HOST:PORT.
	Address string
	// GPSD says that gpsd listens there. Otherwise the connection carries the receiver's own bytes.
	GPSD bool
	// Path, unless empty, names one of gpsd's devices.
	Path string
}

// gpsdLocation is HOST[:PORT][:DEVICE] as gpsd reads it: the port may be empty, and a path needs no colon.
var gpsdLocation = regexp.MustCompile(`^(\[[^\]]*\]|[^:/]*)(?::([^:/]*))?:?(.*)$`)

// IsRemote reports whether Device is an address, valid or not, in place of a port.
func (r *Receiver) IsRemote() bool {
	scheme, _, found := strings.Cut(r.Device, "://")
	return found && !strings.Contains(scheme, "/")
}

// LocalPort is the receiver's serial port on this machine, or DeviceNone.
func (r *Receiver) LocalPort() string {
	if r.IsRemote() {
		return DeviceNone
	}
	return r.Device
}

// Remote reads a Device of the form tcp://HOST:PORT or gpsd://HOST[:PORT][:DEVICE].
func (r *Receiver) Remote() (Remote, error) {
	var remote Remote
	var server Peer
	scheme, address, _ := strings.Cut(r.Device, "://")
	switch strings.ToLower(scheme) {
	case "tcp":
		address = strings.TrimSuffix(address, "/")
	case "gpsd":
		remote.GPSD, server.Port = true, gpsdDefaultPort
		if parts := gpsdLocation.FindStringSubmatch(address); parts != nil {
			address, remote.Path = strings.TrimSuffix(parts[1]+":"+parts[2], ":"), strings.TrimSuffix(parts[3], "/")
		}
	default:
		return Remote{}, fmt.Errorf("%q has an unknown scheme; write a serial port, tcp://HOST:PORT or gpsd://HOST[:PORT]", r.Device)
	}
	switch err := server.setAddress(address); {
	case err != nil:
		return Remote{}, fmt.Errorf("%q %w", r.Device, err)
	case server.Port == 0:
		return Remote{}, fmt.Errorf("%q names no port; write tcp://HOST:PORT", r.Device)
	case len(remote.Path) > maxGPSDPath || remote.Path != plaintext.Clean(remote.Path):
		return Remote{}, fmt.Errorf("%q does not end in a device's path of at most %d bytes", r.Device, maxGPSDPath)
	}
	remote.Address = net.JoinHostPort(server.Host, strconv.Itoa(int(server.Port)))
	return remote, nil
}

// Configurable says why the receiver may not be set up, whatever Configure says; nil if it may.
func (r *Receiver) Configurable() error {
	switch remote, err := r.Remote(); {
	case !r.IsRemote():
		return nil
	case err != nil:
		return err
	case remote.GPSD:
		return errors.New("gpsd owns this receiver, so gnsstime writes nothing to it; gpsctl and ubxtool go through gpsd")
	case r.Baud == 0:
		// Some commands restate the rate, and a wrong one would cut the receiver off.
		return errors.New("a receiver behind tcp:// is only listened to, unless receiver.baud gives the rate of its serial line")
	}
	return nil
}

func (r *Receiver) checkRemote(p *problems) {
	if !r.IsRemote() {
		return
	}
	if _, err := r.Remote(); err != nil {
		p.addf("receiver.device", "%v", err)
	}
	if r.TargetBaud != 0 {
		p.addf("receiver.target_baud", "must be 0 for a receiver on the network: the server at the other end could not follow it")
	}
}
