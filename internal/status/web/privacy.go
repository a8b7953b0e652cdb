package web

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// privateSuffixes end names that nobody can register in the public DNS.
var privateSuffixes = []string{".localhost", ".local", ".localdomain", ".lan", ".home", ".home.arpa", ".internal"}

// underKnownName defeats DNS rebinding, in which a foreign site points its own
// name at this server and reads it through a visitor's browser.
func (s *Server) underKnownName(next http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if name := hostName(r.Host); !s.knows(name) {
			http.Error(w, fmt.Sprintf("to use this name, add %q to status.hosts; an IP address always works", name), http.StatusMisdirectedRequest)
			return
		}
		next(w, r)
	})
}

func (s *Server) knows(name string) bool {
	_, err := netip.ParseAddr(name)
	return err == nil || !strings.Contains(name, ".") || name == hostName(s.cfg.Listen) || slices.Contains(s.cfg.Hosts, name) ||
		slices.ContainsFunc(privateSuffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
}

func hostName(hostPort string) string {
	if host, _, err := net.SplitHostPort(hostPort); err == nil {
		hostPort = host
	}
	return strings.TrimSuffix(strings.ToLower(strings.Trim(hostPort, "[]")), ".")
}

// isLocal reports whether r was made on this machine, and not just passed on by a proxy here.
func isLocal(r *http.Request) bool {
	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Real-Ip", "Via"} {
		if len(r.Header.Values(name)) > 0 {
			return false
		}
	}
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	own, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && (remote.Addr().IsLoopback() || ok && remote.Addr().Unmap() == own.AddrPort().Addr().Unmap())
}
