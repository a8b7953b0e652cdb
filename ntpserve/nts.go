package ntpserve

import (
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/serve/freebind"
	"github.com/gnsstime/gnsstime/ntpserve/internal/cookie"
	"github.com/gnsstime/gnsstime/ntpserve/internal/keyexchange"
)

// cookieKeysFile is in the state folder.
const cookieKeysFile = "nts-cookie-keys.json"

// ntsService is what a server with a certificate has besides.
type ntsService struct {
	cookies  *cookie.Store
	exchange keyexchange.Server
	listener net.Listener
	warnings atomic.Pointer[[]health.Warning]

	// refreshing guards the files, which were last read at refreshed.
	refreshing sync.Mutex
	refreshed  time.Time
}

func (n *ntsService) addr() netip.AddrPort {
	tcp, _ := n.listener.Addr().(*net.TCPAddr)
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap().WithZone(tcp.Zone), tcp.AddrPort().Port())
}

// listenForKeyExchange leaves out of a wildcard address a family whose clients could be sent nowhere.
// A client with both families is then refused in that one, and tries the other.
func listenForKeyExchange(address string, referral keyexchange.Referral) (net.Listener, error) {
	tcp, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	if tcp.IP != nil && !tcp.IP.IsUnspecified() {
		return freebind.Listen("tcp", tcp.String())
	}
	network := "tcp"
	if v4, v6 := referral.Reaches(netip.IPv4Unspecified()), referral.Reaches(netip.IPv6Unspecified()); v4 && !v6 {
		network = "tcp4"
	} else if v6 && !v4 {
		network = "tcp6"
	}
	return net.Listen(network, fmt.Sprint(":", tcp.Port))
}

func (s *Server) openNTS() error {
	settings := s.options.NTS
	certificate, err := keyexchange.LoadCertificate(settings.Certificate, settings.Key)
	if err != nil {
		return err
	}
	cookies := cookie.Own(filepath.Join(s.options.StateDir, cookieKeysFile))
	if settings.CookieKeys != "" {
		if cookies, err = cookie.Shared(settings.CookieKeys); err != nil {
			return fmt.Errorf("nts.cookie_keys: %w", err)
		}
	}
	referral := keyexchange.Referral{Bound: s.addrs(), Host: settings.NTPServer, Port: uint16(settings.NTPPort)}
	listener, err := listenForKeyExchange(settings.Listen, referral)
	if err != nil {
		return listenError("NTS", settings.Listen, err)
	}
	s.nts = &ntsService{
		cookies:  cookies,
		listener: listener,
		exchange: keyexchange.Server{Certificate: certificate, Ring: cookies.Ring, Admit: s.admitConnection, Referral: referral},
	}
	if local := s.nts.addr().Addr(); !local.IsUnspecified() && !referral.Reaches(local) {
		s.options.Log.Warn("NTS clients cannot be told where NTP is served; set nts.ntp_server, or add the address of nts.listen to ntp.listen", "address", local)
	}
	s.refreshNTS()
	return nil
}

// admitConnection treats a key exchange as one more request, and gives it the latest certificate.
func (s *Server) admitConnection(from netip.Addr) (clients.ID, bool) {
	client := s.clientOf(from)
	if !s.Policy().Serves(from) || s.clients.Admit(client, hostclock.Now()) != clients.Answer {
		return client, false
	}
	s.refreshNTS()
	return client, true
}

// refreshNTS picks up a renewed certificate, and rotates the cookie keys.
func (s *Server) refreshNTS() {
	const leastGap = 250 * time.Millisecond
	s.nts.refreshing.Lock()
	defer s.nts.refreshing.Unlock()
	if time.Since(s.nts.refreshed) < leastGap {
		return
	}
	s.nts.refreshed = time.Now()
	var warnings []health.Warning
	now := s.options.Clock.Load().Served(hostclock.Now())
	certificate := s.nts.exchange.Certificate
	if renewed, err := certificate.Reload(); err != nil {
		warnings = append(warnings, health.Warnf(health.Certificate, "the last good NTS certificate stays in use: %v", err))
	} else if renewed {
		s.options.Log.Info("loaded the renewed NTS certificate", "file", s.options.NTS.Certificate)
	}
	if err := certificate.Check(now.UTC.Time()); err != nil && now.Synced {
		warnings = append(warnings, health.Warnf(health.Certificate, "the NTS certificate %v", err))
	}
	if err := s.nts.cookies.Refresh(cookie.Day(now.UTC.Time().Unix()/86400), now.Synced); err != nil {
		warnings = append(warnings, health.Warnf(health.Storage, "the NTS cookie keys will not survive a restart: %v", err))
	}
	s.nts.warnings.Store(&warnings)
}
