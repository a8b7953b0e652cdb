package configimport

import (
	"net"
	"net/netip"
	"slices"
	"strconv"
)

// listening is where the old server had its sockets.
type listening struct {
	port, bind4, bind6 *line
	commandPort        *line
	// interfaces are ntpd's rules, in order.
	interfaces []line
}

func (im *importer) chronyAddress(l line) {
	addr, err := netip.ParseAddr(l.arg(0))
	switch at := &im.listening; {
	case l.name == "port" && isPort(l.arg(0)):
		im.keepLast(&at.port, l)
	case l.name == "port":
		im.warn(l, "that is no port, so port 123 is served")
	case l.name == "binddevice" || err != nil:
		im.warn(l, "gnsstime listens on addresses, and this is none, so it may serve more widely. Put the interface's addresses in ntp.listen")
	case addr.Is4():
		im.keepLast(&at.bind4, l)
	default:
		im.keepLast(&at.bind6, l)
	}
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

func isZero(number string) bool {
	value, err := strconv.ParseFloat(number, 64)
	return err == nil && value == 0
}

func (im *importer) commandAddress(l line) {
	if l.name == "cmdport" && isPort(l.arg(0)) {
		im.keepLast(&im.listening.commandPort, l)
		return
	}
	im.drop(l, "chronyc is answered on this machine only. With another address in chronyc.listen, whoever ntp.allow serves may ask")
}

func (im *importer) ntpdInterface(l line) {
	if im.needs(l, 2) {
		im.listening.interfaces = append(im.listening.interfaces, l)
	}
}

// hosts returns the addresses on which NTP was served, or none for all of them.
func (im *importer) hosts() (hosts []string, from []line) {
	at := &im.listening
	for _, l := range []*line{at.bind4, at.bind6} {
		if l != nil {
			hosts, from = append(hosts, l.args[0]), append(from, *l)
		}
	}
	// bindaddress leaves the other family on every address.
	if len(hosts) == 1 && netip.MustParseAddr(from[0].arg(0)).IsUnspecified() {
		hosts = nil
	} else if len(hosts) == 1 && at.bind6 != nil {
		im.warn(from[0], `chronyd served IPv4 on every address too. For that, add "0.0.0.0:123" to ntp.listen`)
	} else if len(hosts) == 1 {
		im.drop(from[0], `chronyd served IPv6 on every address too. For that, add "[::]:123" to ntp.listen`)
	}
	if len(at.interfaces) == 0 {
		return hosts, from
	}
	// Once there is a rule, ntpd listens on loopback and on what the rules name. The last rule that matches wins.
	named := []string{"127.0.0.1", "::1"}
	for _, l := range at.interfaces {
		listens, match := l.arg(0) == "listen", l.arg(1)
		addr, err := netip.ParseAddr(match)
		network, _ := netip.ParsePrefix(match)
		if !slices.Contains([]string{"all", "ipv4", "ipv6", "wildcard", "lo"}, match) && err != nil && !network.IsValid() || listens && err != nil && match != "lo" {
			for _, l := range at.interfaces {
				im.warn(l, "gnsstime listens on addresses, not interfaces, so it now listens on all and may serve more widely. Put the addresses in ntp.listen")
			}
			return hosts, from
		}
		named = slices.DeleteFunc(named, func(host string) bool {
			a := netip.MustParseAddr(host)
			return a == addr || network.Contains(a) || match == "all" || match == "ipv4" && a.Is4() || match == "ipv6" && a.Is6() || match == "lo" && a.IsLoopback()
		})
		if listens && match == "lo" {
			named = append(named, "127.0.0.1", "::1")
		} else if listens {
			named = append(named, addr.String())
		}
	}
	return append([]string{}, slices.Concat(hosts, named)...), append(from, at.interfaces...)
}

func (im *importer) finishListening() {
	at, port := &im.listening, "123"
	hosts, from := im.hosts()
	if hosts == nil {
		hosts = []string{""}
	}
	if at.port != nil {
		port, from = at.port.arg(0), append(from, *at.port)
	}
	listen := []string{}
	for _, host := range hosts {
		if address := net.JoinHostPort(host, port); !isZero(port) && !im.access.nobody && !slices.Contains(listen, address) {
			listen = append(listen, address)
		}
	}
	if len(from) > 0 && !im.replace("ntp.listen", listen, from...) {
		im.warn(line{}, "ntp.listen is left as it is by default, on every address, so this configuration may serve more widely.")
	}
	im.nts.hosts = hosts

	switch l := at.commandPort; {
	case l != nil && isZero(l.arg(0)):
		im.drop(*l, "chronyc.listen is off unless it is given")
	case l != nil:
		im.replace("chronyc.listen", "127.0.0.1:"+l.arg(0), *l)
	case slices.Contains(im.kinds, chrony):
		im.replace("chronyc.listen", "127.0.0.1:323")
		im.remark("chronyc.listen", "chronyd answered chronyc here.")
	}
}
