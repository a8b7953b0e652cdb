package configimport

import (
	"cmp"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
)

const ownCopy = "gnsstime does not start unless its user can read %s. Give it a copy in /etc/gnsstime, and name that here"

// ntsServer is the old server's side of NTS.
type ntsServer struct {
	certificate, key, port, referral *line
	// ntpsec serves NTS only if a line enables it.
	enabled, disabled *line
	// hosts are those on which NTP is served.
	hosts []string
}

func (im *importer) keyFile(l line) {
	if !im.needs(l, 1) {
		return
	}
	// Debian's chrony.conf names a file that has only comments, and that gnsstime's user may not read.
	if text, err := im.files.read(l.path(0)); err == nil && kindOf(string(text)) == empty {
		im.drop(l, "the file holds no keys")
	} else if im.replace("ntp.key_file", l.path(0), l) {
		im.warn(l, ownCopy+", or remove ntp.key_file if no client has a key", "this file")
	}
}

func (im *importer) trustedKey(l line) {
	im.warn(l, "gnsstime accepts every key in ntp.key_file, which may be more than these: remove the others from the file")
}

func (im *importer) chronyNTS(l line) {
	if !im.needs(l, 1) {
		return
	}
	n := &im.nts
	kept := map[string]**line{"ntsservercert": &n.certificate, "ntsserverkey": &n.key, "ntsport": &n.port, "ntsntpserver": &n.referral}[l.name]
	switch {
	case kept == nil:
		im.trustedCertificates(l, l.path(len(l.args)-1))
	case *kept != nil && (kept == &n.certificate || kept == &n.key):
		im.warn(l, "gnsstime has one certificate, so only the first is used")
	default:
		im.keepLast(kept, l)
	}
}

// ntpsecNTS splits a line into its options, which then count as chrony's directives do.
func (im *importer) ntpsecNTS(l line) {
	n := &im.nts
	for option, kept := range map[string]**line{"cert": &n.certificate, "key": &n.key, "port": &n.port} {
		if value := l.value(0, option); value != "" {
			part := l
			part.args = []string{value}
			im.keepLast(kept, part)
		}
	}
	if i := l.find(0, "ca"); i >= 0 && i+1 < len(l.args) {
		im.trustedCertificates(l, l.path(i+1))
	}
	if l.find(0, "disable") >= 0 {
		im.keepLast(&n.disabled, l)
		im.drop(l, "NTS is off unless a certificate is given")
	} else if l.find(0, "enable") >= 0 {
		im.keepLast(&n.enabled, l)
		n.disabled = nil
	}
	if im.needs(l, 1) {
		im.dropOptions(l, l.unused(0, []string{"enable", "disable"}, []string{"cert", "key", "port", "ca"}), "gnsstime keeps its own cookie keys, and speaks TLS 1.3")
	}
}

func (im *importer) trustedCertificates(l line, path string) {
	if len(im.files.glob(filepath.Join(path, "*"))) > 0 {
		im.warn(l, "this is a folder, and peers.nts_roots takes one file. Without it the system's certificates are trusted")
	} else if im.offer("peers.nts_roots", path, l) {
		im.remark("peers.nts_roots", "Only these are trusted. Add the system's certificates to the file if a public NTS server is listed too.")
	}
}

func (im *importer) finishNTS() {
	n := &im.nts
	certificate, key := n.certificate, n.key
	if n.enabled != nil {
		// Debian's ntpsec looks for these.
		byDefault := func(path string) *line {
			l := *n.enabled
			l.args = []string{path}
			return &l
		}
		certificate, key = cmp.Or(certificate, byDefault("/etc/ntpsec/cert-chain.pem")), cmp.Or(key, byDefault("/etc/ntpsec/key.pem"))
	}
	var refusal string
	switch {
	case certificate == nil || key == nil:
		refusal = "NTS needs both a certificate and its key"
	case im.access.nobody:
		refusal = "no client was served"
	case n.disabled != nil, certificate.name == "nts" && n.enabled == nil, n.port != nil && isZero(n.port.arg(0)):
		refusal = "NTS was not turned on"
	default:
		if err := cmp.Or(check("nts.certificate", certificate.path(0)), check("nts.key", key.path(0))); err != nil {
			refusal = err.Error()
		}
	}
	if refusal != "" {
		for _, l := range []*line{n.certificate, n.key, n.port, n.referral, n.enabled} {
			if l != nil {
				im.drop(*l, "%s", refusal)
			}
		}
		return
	}
	from := []line{*certificate}
	if n.enabled != nil {
		from = append(from, *n.enabled)
	}
	im.replace("nts.certificate", certificate.path(0), from...)
	im.replace("nts.key", key.path(0), *key)
	im.warn(*key, ownCopy, "the key and the certificate")
	if n.referral != nil {
		im.replace("nts.ntp_server", n.referral.args[0], *n.referral)
	}
	im.listenForKeyExchanges()
}

func (im *importer) listenForKeyExchanges() {
	n := &im.nts
	port, from := "4460", []line(nil)
	if n.port != nil {
		port, from = n.port.arg(0), []line{*n.port}
	}
	hosts := slices.DeleteFunc(slices.Clone(n.hosts), func(host string) bool {
		addr, _ := netip.ParseAddr(host)
		return addr.IsLoopback()
	})
	host := append(hosts, "127.0.0.1")[0]
	if host != "" || n.port != nil {
		im.replace("nts.listen", net.JoinHostPort(host, port), from...)
	}
	if len(hosts) > 1 {
		im.warn(line{}, "nts.listen has one address, so NTS is not offered on %s.", strings.Join(hosts[1:], ", "))
	}
}
