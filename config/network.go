package config

import (
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

var (
	masked  = regexp.MustCompile(`^([\d.]+)(?:/| +mask +)(\d+\.[\d.]+)$`)
	starred = regexp.MustCompile(`^(\d+(?:\.\d+){0,2})(?:\.\*)+$`)
	short   = regexp.MustCompile(`^(\d+(?:\.\d+){0,2})/(\d+)$`)
)

// spelledOut reads an IPv4 network that states its width as other programs do:
// 192.168.1.0/255.255.255.0, ntpd's 192.168.1.0 mask 255.255.255.0, 192.168.1.* or chrony's 192.168.1/24.
func spelledOut(text string) (netip.Prefix, bool) {
	var start string
	var bits int
	if m := masked.FindStringSubmatch(text); m != nil {
		ones, size := net.IPMask(net.ParseIP(m[2]).To4()).Size()
		if size == 0 {
			return netip.Prefix{}, false
		}
		start, bits = m[1], ones
	} else if m := starred.FindStringSubmatch(text); m != nil {
		start, bits = m[1], 8*(strings.Count(m[1], ".")+1)
	} else if m := short.FindStringSubmatch(text); m != nil {
		start = m[1]
		bits, _ = strconv.Atoi(m[2]) // Too many digits give the largest int.
	}
	given := strings.Count(start, ".") + 1
	addr, err := netip.ParseAddr(start + strings.Repeat(".0", max(0, 4-given)))
	return netip.PrefixFrom(addr, bits), err == nil && bits <= 8*given
}
