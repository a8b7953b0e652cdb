package config

import (
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// listenAddressWithPort accepts HOST:PORT, where HOST is empty, an address or a name. It adds the usual port to a host alone.
func listenAddressWithPort(p *problems, key string, written *string, usualPort int) {
	address := withPort(strings.TrimSpace(*written), strconv.Itoa(usualPort))
	*written = address
	host, port, err := net.SplitHostPort(address)
	if _, notPort := strconv.ParseUint(address, 10, 16); notPort == nil {
		p.addf(key, `%q is not ADDRESS:PORT; write ":%[2]s" for every address, or "127.0.0.1:%[2]s" for this machine alone`, address, address)
		return
	} else if err != nil {
		p.addf(key, `%q is not ADDRESS:PORT, such as "192.0.2.1:%d", "[::1]:%[2]d" or ":%[2]d"`, address, usualPort)
		return
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		p.addf(key, "the port of %q is not a number from 0 to 65535", address)
	}
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !isHostName(host) {
		p.addf(key, "%q is neither an address nor a host name", host)
	}
}

// unbracketedPort is the end of an IPv6 address that may as well be a port, as in "::1:123".
var unbracketedPort = regexp.MustCompile(`[^:]:\d{3,}$|:::\d+$`)

func withPort(address, port string) string {
	if rest, everywhere := strings.CutPrefix(address, "*:"); everywhere {
		return ":" + rest
	}
	if Network(address).name() == NetworkAll {
		return ":" + port
	}
	if inner, opens := strings.CutPrefix(address, "["); opens && strings.HasSuffix(inner, "]") {
		return address + ":" + port
	}
	_, notAddress := netip.ParseAddr(address)
	// Any other single word, such as "off" or "eth0", is hardly meant as a host.
	isName := isHostName(address) && (strings.Contains(address, ".") || strings.EqualFold(address, "localhost"))
	if isName || notAddress == nil && !unbracketedPort.MatchString(address) {
		return net.JoinHostPort(address, port)
	}
	return address
}

func isHostName(host string) bool {
	return dnsName.MatchString(strings.ToLower(host)) && strings.Trim(host, "0123456789.") != ""
}
