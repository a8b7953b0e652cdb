package doctor

import (
	"encoding/binary"
	"encoding/hex"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// socket is a row of /proc/net/udp or /proc/net/tcp.
type socket struct {
	local netip.AddrPort
	inode string
}

// boundTo returns the sockets that keep address, a HOST:PORT, from being bound.
// Trying to bind it would need privilege, and might take a request from its server.
func (m Machine) boundTo(network, address string) []socket {
	host, service, _ := net.SplitHostPort(address)
	port, err := strconv.ParseUint(service, 10, 16)
	if err != nil || port == 0 {
		return nil
	}
	// What is not a literal address stays invalid, and overlaps everything.
	wanted, _ := netip.ParseAddr(host)
	const tcpListening, inodeColumn = "0A", 9
	var found []socket
	for line := range strings.Lines(m.read("/proc/net/"+network) + "\n" + m.read("/proc/net/"+network+"6")) {
		columns := strings.Fields(line)
		if len(columns) <= inodeColumn || network == "tcp" && columns[3] != tcpListening {
			continue
		}
		if local := parseSocketAddress(columns[1]); local.Port() == uint16(port) && overlap(wanted.Unmap().WithZone(""), local.Addr()) {
			found = append(found, socket{local, columns[inodeColumn]})
		}
	}
	return found
}

// parseSocketAddress reads hexadecimal words in the machine's byte order, then a port.
func parseSocketAddress(text string) netip.AddrPort {
	host, service, _ := strings.Cut(text, ":")
	raw, _ := hex.DecodeString(host)
	for i := 0; i+4 <= len(raw); i += 4 {
		binary.NativeEndian.PutUint32(raw[i:], binary.BigEndian.Uint32(raw[i:]))
	}
	address, _ := netip.AddrFromSlice(raw)
	port, _ := strconv.ParseUint(service, 16, 16)
	return netip.AddrPortFrom(address.Unmap(), uint16(port))
}

func overlap(a, b netip.Addr) bool {
	covers := func(wide, other netip.Addr) bool {
		return !wide.IsValid() || wide.IsUnspecified() && (wide.Is6() || other.Is4())
	}
	return a == b || covers(a, b) || covers(b, a)
}

// owner prefers the latest process, since systemd keeps a copy of a socket that it hands on.
func (e *exam) owner(s socket) (process, bool) {
	for _, p := range slices.Backward(e.running) {
		if p.hasSocket(s.inode) {
			return p, true
		}
	}
	return process{}, false
}

func (e *exam) checkListen() Results {
	var found Results
	for _, address := range e.cfg.NTP.Listen {
		found = append(found, e.checkAddress("udp", address, "ntp.listen"))
	}
	if e.cfg.NTS.Certificate != "" {
		found = append(found, e.checkAddress("tcp", e.cfg.NTS.Listen, "nts.listen"))
	}
	for _, l := range []struct{ network, address, key string }{
		{"tcp", e.cfg.Status.Listen, "status.listen"}, {"tcp", e.cfg.GPSD.Listen, "gpsd.listen"}, {"udp", e.cfg.Chronyc.Listen, "chronyc.listen"},
	} {
		if e.daemon == nil && len(e.boundTo(l.network, l.address)) > 0 {
			found = append(found, e.checkAddress(l.network, l.address, l.key))
		}
	}
	return found
}

func (e *exam) checkAddress(network, address, key string) Result {
	protocol, sockets := strings.ToUpper(network), e.boundTo(network, address)
	if len(sockets) == 0 {
		return listenCheck.result(Pass, "%s %s is free", protocol, address)
	}
	for _, s := range sockets {
		p, seen := e.owner(s)
		switch {
		case seen && !e.isDaemon(p):
			return listenCheck.result(Fail, "%s port %d is taken by %s", protocol, s.local.Port(), p).remedy(freePort(p, key))
		case !seen && !e.daemonListensOn(s.local.Port()):
			return listenCheck.result(Fail, "%s port %d is taken by a program that only sudo can name", protocol, s.local.Port()).
				remedy("Stop it, or change " + key + ".")
		}
	}
	return listenCheck.result(Pass, "%s %s is gnsstime's", protocol, address)
}

func freePort(owner process, key string) string {
	switch rival, known := timeDaemons[owner.name]; {
	case known && key == "ntp.listen":
		return "Stop it with `" + rival.stop() + "`; or set ntp.listen = [] and let it serve."
	case known:
		return "Stop it with `" + rival.stop() + "`, or change " + key + "."
	// systemd holds gpsd's port until a client comes.
	case key == "gpsd.listen" && (owner.name == "gpsd" || owner.name == "systemd"):
		return "Stop gpsd with `" + stopGPSD + "`, or change " + key + "."
	}
	return "Stop it, or change " + key + "."
}

func (e *exam) daemonListensOn(port uint16) bool {
	return e.daemon != nil && slices.ContainsFunc(append([]string{e.daemon.NTP.NTSListen}, e.daemon.NTP.Listen...), func(address string) bool {
		return strings.HasSuffix(address, ":"+strconv.Itoa(int(port)))
	})
}
