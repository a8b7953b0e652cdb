package configimport

import (
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/config"
)

type peerList struct {
	entries []string
	from    []line
}

// server takes a server, pool or peer line of either program.
func (im *importer) server(l line) {
	at := 0
	if l.arg(0) == "-4" || l.arg(0) == "-6" {
		at = 1
	}
	if !im.needs(l, at+1) {
		return
	}
	if strings.HasPrefix(l.arg(at), "127.127.") {
		im.numberedRefclock(l, at, true)
		return
	}
	options := at + 1
	if l.find(options, "noselect") >= 0 {
		im.drop(l, "it was only watched, and here every peer has a vote")
		return
	}
	entry, port, nts := l.arg(at), l.value(options, "port"), l.find(options, "nts") >= 0
	if nts {
		port = l.value(options, "ntsport")
	}
	if _, err := netip.ParseAddr(entry); port != "" && (err == nil || !strings.Contains(entry, ":")) {
		entry = net.JoinHostPort(entry, port)
	}
	if nts {
		entry = "nts://" + entry
	} else if l.name == "pool" {
		entry = "pool://" + entry
	}
	peer, err := config.ParsePeer(entry)
	if err != nil {
		im.warn(l, "this names no host, or no port, that gnsstime can ask")
		return
	}
	p := &im.peers
	if slices.ContainsFunc(p.entries, func(other string) bool { same, _ := config.ParsePeer(other); return same == peer }) {
		im.drop(l, "it is listed already")
		return
	}
	if err := check("peers.servers", append(slices.Clone(p.entries), entry)); err != nil {
		im.warn(l, "with this one, %v", err)
		return
	}
	p.entries, p.from = append(p.entries, entry), append(p.from, l)
	switch {
	case !nts && (l.find(options, "key") >= 0 || l.find(options, "autokey") >= 0):
		im.warn(l, "gnsstime asks this server without the key, so its replies are no longer authenticated. Use nts:// if it has NTS, or remove it from peers.servers")
	case nts && l.name == "pool":
		im.drop(l, "with NTS, one server of the pool is asked")
	case l.name == "peer":
		im.drop(l, "gnsstime has no symmetric mode, so it asks this peer as a server")
	}
	im.dropOptions(l, l.unused(options, []string{"iburst", "nts"}, []string{"port", "ntsport", "key"}), "all peers are asked every peers.poll, and weighed by their error bounds")
}

func (im *importer) finishPeers() {
	if p := &im.peers; len(p.entries) > 0 {
		im.replace("peers.servers", p.entries, p.from...)
		im.replace("peers.follow", true)
		im.remark("peers.follow", "They vote on the second, and steer the clock when the receiver cannot.")
	}
}
