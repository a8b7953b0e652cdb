package configimport

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/config"
)

const wider = "Those clients are now served if ntp.allow covers them: put their addresses in ntp.deny"

// accessRules are kept apart for each program, since their meanings do not mix.
type accessRules struct {
	chrony, ntpd []rule
	// first is the program whose rule came first.
	first kind
	// refusals are the flags that keep each network of ntpd's from being served. They add up over lines.
	refusals map[netip.Prefix][]string
	// nobody says that the rules serve no client.
	nobody bool
}

var everyone = []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("::/0")}

// networksOf reads an address or a prefix. It takes chrony's short forms, such as 192.168.1 and 10/8.
func networksOf(text string) (networks []netip.Prefix, ok bool) {
	if text == "localhost" {
		return []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("::1/128")}, true
	}
	host, length, hasLength := strings.Cut(text, "/")
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	size := addr.BitLen()
	if parts := strings.Split(host, "."); err != nil && len(parts) <= 4 {
		var bytes [4]byte
		for i, part := range parts {
			value, err := strconv.ParseUint(part, 10, 8)
			if err != nil {
				return nil, false
			}
			bytes[i] = byte(value)
		}
		addr, size = netip.AddrFrom4(bytes), 8*len(parts)
	}
	if hasLength {
		if size, err = strconv.Atoi(length); err != nil {
			return nil, false
		}
	}
	network := netip.PrefixFrom(addr, size).Masked()
	// No client has a mapped address, and the loader would read one as IPv4.
	return []netip.Prefix{network}, network.IsValid() && !network.Addr().Is4In6()
}

// unreadable drops a rule whose network is not understood.
func (im *importer) unreadable(l line, serves bool) {
	const why = "this is no address or network, and names are not looked up"
	if serves {
		im.warn(l, "%s. To serve those clients, put their addresses in ntp.allow", why)
	} else {
		im.warn(l, "%s, so this configuration may serve more widely. %s", why, wider)
	}
}

// allowOrDeny follows chronyd, which holds its rules in a tree with four bits to a level. The
// deepest rule wins, and of those on one level the last. With "all", a rule wipes those below it.
func (im *importer) allowOrDeny(l line) {
	a, serves, wipes := &im.access, l.name == "allow", l.arg(0) == "all"
	rest := l.args
	if wipes {
		rest = rest[1:]
	}
	networks, ok := everyone, len(rest) == 0
	if len(rest) == 1 {
		networks, ok = networksOf(strings.ToLower(rest[0]))
	}
	if !ok {
		im.unreadable(l, serves)
		return
	}
	for _, network := range networks {
		added := rule{network, serves, (network.Bits() + 3) / 4, l}
		for i, r := range a.chrony {
			if wipes && r.rank > added.rank && network.Overlaps(r.network) {
				a.chrony[i].rank = -1
			}
		}
		a.chrony = append(a.chrony, added)
	}
	if a.first == "" {
		a.first = chrony
	}
}

var (
	// refusingFlags keep a client from the time. notrust served those with a key, which gnsstime cannot single out.
	refusingFlags = []string{"ignore", "noserve", "notrust"}
	// harmlessFlags forbid what gnsstime never does, or concern the rate limit.
	harmlessFlags = []string{"nomodify", "notrap", "nopeer", "noepeer", "noquery", "nomrulist", "lowpriotrap", "kod", "limited", "mssntp", "non-ntpport", "serverresponse", "fuzz"}
)

// restrict follows ntpd, where the longest prefix wins.
func (im *importer) restrict(l line) {
	at, family := 0, ""
	if l.arg(0) == "-4" || l.arg(0) == "-6" {
		at, family = 1, l.arg(0)
	}
	if l.arg(at) == "source" {
		im.drop(l, "gnsstime needs no rule to hear the servers that it asks")
		return
	}
	var refusals []string
	for _, flag := range refusingFlags {
		if l.find(at+1, flag) >= 0 {
			refusals = append(refusals, flag)
		}
	}
	networks, ok := restricted(l.arg(at), l.value(at+1, "mask"))
	switch {
	case !ok:
		im.unreadable(l, len(refusals) == 0)
		return
	case l.find(at+1, "ntpport") >= 0 && len(refusals) == 0:
		im.drop(l, "gnsstime does not tell clients apart by their port")
		return
	case slices.Contains(refusals, "notrust") && l.name == "restrict":
		im.warn(l, "gnsstime cannot demand a key, so these clients are not served at all. To serve them, with a key or without, add them to ntp.allow")
	}
	if rest := l.unused(at+1, slices.Concat(refusingFlags, harmlessFlags, []string{"ntpport"}), []string{"mask", "ippeerlimit"}); len(rest) > 0 {
		im.warn(l, "%.160s: gnsstime has no such restriction, so it may serve more widely", strings.Join(rest, " "))
	}
	for _, network := range networks {
		if len(networks) == 1 || family == "" || network.Addr().Is4() == (family == "-4") {
			im.access.addRestriction(l, network, refusals)
		}
	}
}

func (a *accessRules) addRestriction(l line, network netip.Prefix, refusals []string) {
	if a.refusals == nil {
		a.refusals = map[netip.Prefix][]string{}
	}
	held, known := a.refusals[network]
	switch {
	case l.name == "restrict":
		held = append(held, refusals...)
	case !known:
		return
	case len(l.unused(1, []string{"default"}, []string{"mask"})) == 0 && network.Bits() > 0:
		// An unrestrict without flags removes the entry.
		delete(a.refusals, network)
		for i := range a.ntpd {
			if a.ntpd[i].network == network {
				a.ntpd[i].rank = -1
			}
		}
		a.ntpd = append(a.ntpd, rule{network, false, -1, l})
		return
	default:
		held = slices.DeleteFunc(held, func(flag string) bool { return slices.Contains(refusals, flag) })
	}
	a.refusals[network] = held
	a.ntpd = append(a.ntpd, rule{network, len(held) == 0, network.Bits(), l})
	if a.first == "" {
		a.first = ntpd
	}
}

// restricted reads the address and the mask of a restrict line.
func restricted(address, mask string) ([]netip.Prefix, bool) {
	if address == "default" {
		return everyone, true
	}
	// ntpd has no short forms.
	if host, _, _ := strings.Cut(address, "/"); host != "localhost" && !strings.Contains(host, ":") && strings.Count(host, ".") != 3 {
		return nil, false
	}
	if mask == "" {
		return networksOf(address)
	}
	ones, err := netip.ParseAddr(mask)
	if err != nil || ones.Is4() == strings.Contains(address, ":") {
		return nil, false
	}
	var bytes [16]byte
	copy(bytes[:], ones.AsSlice())
	high, low := binary.BigEndian.Uint64(bytes[:]), binary.BigEndian.Uint64(bytes[8:])
	length := bits.OnesCount64(high) + bits.OnesCount64(low)
	if netip.PrefixFrom(ones, length).Masked().Addr() != ones {
		return nil, false // its ones are not all at the front
	}
	return networksOf(address + "/" + strconv.Itoa(length))
}

func (im *importer) finishAccess() {
	a := &im.access
	rules, ignored := a.chrony, a.ntpd
	switch {
	case a.first == ntpd, a.first == "" && slices.Contains(im.kinds, ntpd) && !slices.Contains(im.kinds, chrony):
		// ntpd serves whomever no line restricts.
		rules, ignored = append([]rule{{network: everyone[0], serves: true}, {network: everyone[1], serves: true}}, a.ntpd...), a.chrony
	case a.first == "" && !slices.ContainsFunc(im.kinds, func(k kind) bool { return k != gpsd }):
		im.warn(line{}, "No chrony.conf or ntp.conf was given, so nothing says who was served. gnsstime serves NTP to the local networks, which is more widely than gpsd did: set ntp.allow to change that.")
		return
	}
	for _, l := range linesOf(ignored) {
		im.warn(l, "chrony's rules and ntpd's do not mix, and those of %s came first. Where this line kept clients out, this configuration may serve more widely", a.first)
	}
	allow, deny := accessLists(rules)
	if a.nobody = len(allow) == 0; a.nobody {
		im.replace("ntp.listen", []string{}, linesOf(rules)...)
		im.warn(line{}, "No line allows any client, so none is served. To serve the local networks, remove ntp.listen.")
		return
	}
	im.replace("ntp.allow", names(allow), linesOf(rules)...)
	if len(deny) > 0 {
		im.replace("ntp.deny", names(deny))
		im.remark("ntp.deny", "Here deny always wins, so a network that was allowed inside a denied one is cut out of it.")
	}
	if slices.ContainsFunc(allow, func(network netip.Prefix) bool { return network.Bits() == 0 }) {
		im.remark("ntp.allow", `As before, any host that can reach this one is served. ["local"] would serve only the local networks.`)
	}
}

// linesOf lists each line once.
func linesOf(rules []rule) (lines []line) {
	for i, r := range rules {
		if r.from.number != 0 && (i == 0 || r.from.String() != rules[i-1].from.String()) {
			lines = append(lines, r.from)
		}
	}
	return lines
}

func names(networks []netip.Prefix) []string {
	if slices.Equal(networks, everyone) {
		return []string{string(config.NetworkAll)}
	}
	list := make([]string, len(networks))
	for i, network := range networks {
		if list[i] = network.String(); network.IsSingleIP() {
			list[i] = network.Addr().String()
		}
	}
	return list
}
