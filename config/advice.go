package config

import (
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"strings"
)

// Advice is about a setting that loads, but cannot work or is unwise.
type Advice struct {
	// Key is dotted, as in "ntp.deny".
	Key string
	// Problem says what comes of the setting, and Remedy, in a sentence, what to change. Both are safe to print.
	Problem, Remedy string
}

// String is the key and the problem.
func (a Advice) String() string { return a.Key + ": " + a.Problem }

// Advice judges the settings alone: it looks at no file, device or clock.
func (c Config) Advice() []Advice {
	var a advice
	c.adviseOnPaths(&a)
	c.adviseOnReceiver(&a)
	c.adviseOnPulse(&a)
	c.adviseOnPeers(&a)
	c.adviseOnAccess(&a)
	c.adviseOnServers(&a)
	return a
}

type advice []Advice

func (a *advice) add(key, problem, remedy string) {
	*a = append(*a, Advice{key, oneLine(problem), oneLine(remedy)})
}

// optionalFiles are the keys that name a file, or none if they are empty.
var optionalFiles = []string{"leap.file", "peers.nts_roots", "ntp.key_file", "nts.certificate", "nts.key", "nts.cookie_keys", "refclock.sock", "log.statistics"}

// adviseOnPaths covers what a shell would have mended, and a switch in place of a path.
func (c Config) adviseOnPaths(a *advice) {
	for _, key := range keysOf(c) {
		if key.value.Kind() != reflect.String {
			continue
		}
		switch text := key.value.String(); {
		case strings.TrimSpace(text) != text:
			a.add(key.name, fmt.Sprintf("the spaces around %q count as part of the name", text), "Take them out.")
		case strings.HasPrefix(text, "~/"), strings.HasPrefix(text, "$"):
			a.add(key.name, fmt.Sprintf("%q is taken as it stands: ~ and variables are not expanded", text), "Write the whole path, from /.")
		case slices.Contains(optionalFiles, key.name) && (meansOff(text) || switches[foldWord(text)]):
			a.add(key.name, fmt.Sprintf("%q is taken for the name of a file", text), `Write the file's whole path, or "" for none.`)
		}
	}
}

func (c Config) adviseOnPeers(a *advice) {
	if c.Peers.Follow && len(c.Peers.Servers) == 0 {
		a.add("peers.follow", "there is nobody to follow", "List servers in peers.servers.")
	}
	anyNTS := false
	for _, entry := range c.Peers.Servers {
		peer, _ := ParsePeer(entry) // check has accepted it
		anyNTS = anyNTS || peer.NTS
	}
	if c.Peers.NTSRoots != "" && !anyNTS {
		a.add("peers.nts_roots", "no peer uses NTS, so none is authenticated", "Put nts:// before the entries of peers.servers, or take this key out.")
	}
}

func (c Config) adviseOnServers(a *advice) {
	switch nts := c.NTS; {
	case nts.Certificate == "" && (nts.CookieKeys != "" || nts.NTPServer != "" || nts.NTPPort != 0):
		a.add("nts.certificate", "NTS is off without it, so the other keys of [nts] do nothing", "Set nts.certificate and nts.key.")
	case nts.Certificate != "" && len(c.NTP.Listen) == 0:
		a.add("nts.certificate", "NTS is off while ntp.listen is empty", `Set ntp.listen = [":123"], or take nts.certificate and nts.key out.`)
	}
	c.adviseOnPorts(a)
	if c.Refclock.SHMUnit != nil && c.Refclock.SHMMode.letsAnyoneWrite() {
		a.add("refclock.shm_mode", "any user of this machine can write a false time into the feed", `Set it to "0600".`)
	}
}

func (c Config) adviseOnPorts(a *advice) {
	type listener struct{ key, network, address string }
	listeners := []listener{{"gpsd.listen", "tcp", c.GPSD.Listen}, {"status.listen", "tcp", c.Status.Listen}, {"chronyc.listen", "udp", c.Chronyc.Listen}}
	if c.NTS.Certificate != "" {
		listeners = append(listeners, listener{"nts.listen", "tcp", c.NTS.Listen})
	}
	for _, address := range c.NTP.Listen {
		listeners = append(listeners, listener{"ntp.listen", "udp", address})
	}
	for i, l := range listeners {
		for _, other := range listeners[i+1:] {
			if l.key != other.key && l.network == other.network && clash(l.address, other.address) {
				a.add(l.key, other.key+" has the same port, so the daemon cannot start", "Give one of them another port.")
			}
		}
	}
}

// reaches reports whether a connection to a loopback address ends at a listener.
func reaches(target, listener string) bool {
	host, port, _ := net.SplitHostPort(target)
	addr, err := netip.ParseAddr(host)
	if !strings.EqualFold(host, "localhost") && (err != nil || !addr.IsLoopback()) {
		return false
	}
	return slices.ContainsFunc([]string{host, "localhost", "127.0.0.1"}, func(name string) bool { return clash(net.JoinHostPort(name, port), listener) })
}

// clash reports whether two addresses of one protocol cannot both be bound.
func clash(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	everywhere := func(host string) bool { return host == "" || host == "0.0.0.0" || host == "::" }
	return portA == portB && portA != "" && portA != "0" && (hostA == hostB || everywhere(hostA) || everywhere(hostB))
}
