package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Peers is the [peers] section: other NTP servers, which vote on the second.
type Peers struct {
	// Servers holds entries that ParsePeer reads.
	Servers []string `toml:"servers"`
	// Follow lets the peers name the second, and steer the clock when GNSS cannot.
	Follow bool     `toml:"follow"`
	Poll   Duration `toml:"poll"`
	// NTSRoots is a file of PEM certificates to trust; empty for the system's.
	NTSRoots string `toml:"nts_roots"`
}

// MaxPeers is how many entries Peers.Servers may have.
const MaxPeers = 8

// PoolMembers is how many addresses of a pool are asked.
const PoolMembers = 4

const (
	minPoolPoll = 64 * time.Second
	ntpPort     = 123
	ntsKEPort   = 4460
	maxHostName = 254
)

func defaultPeers() Peers { return Peers{Servers: []string{}, Poll: Duration(64 * time.Second)} }

// Interval returns the usual time between queries for Servers[index].
func (c Peers) Interval(index int) time.Duration {
	if peer, err := ParsePeer(c.Servers[index]); err == nil && peer.Pool {
		return max(time.Duration(c.Poll), minPoolPoll)
	}
	return time.Duration(c.Poll)
}

func (c *Peers) check(p *problems) {
	if len(c.Servers) > MaxPeers {
		p.addf("peers.servers", "lists %d servers; the limit is %d", len(c.Servers), MaxPeers)
	}
	for i, server := range c.Servers {
		if _, err := ParsePeer(server); err != nil {
			*p = append(*p, problem{key: "peers.servers", text: err.Error(), item: i + 1})
		}
	}
	within(p, "peers.poll", c.Poll, Duration(time.Second), Duration(time.Hour))
}

// Peer is one entry of Peers.Servers.
type Peer struct {
	// Host is a name or an address, without brackets.
	Host string
	// Port is that of NTP or, with NTS, of the key exchange.
	Port      uint16
	NTS, Pool bool
}

// ParsePeer reads HOST[:PORT], alone or after nts:// or pool://.
func ParsePeer(entry string) (Peer, error) {
	peer, address := Peer{Port: ntpPort}, entry
	if scheme, rest, found := strings.Cut(entry, "://"); found {
		switch address = strings.TrimSuffix(rest, "/"); strings.ToLower(scheme) {
		case "nts":
			peer.NTS, peer.Port = true, ntsKEPort
		case "pool":
			peer.Pool = true
		default:
			return Peer{}, fmt.Errorf("%q has an unknown scheme; write HOST, nts://HOST or pool://NAME", entry)
		}
	}
	if err := peer.setAddress(address); err != nil {
		return Peer{}, fmt.Errorf("%q %w", entry, err)
	}
	return peer, nil
}

var (
	// peerName is wider than a DNS name, as /etc/hosts is.
	peerName    = regexp.MustCompile(`^[\pL\pN_-]+(\.[\pL\pN_-]+)*\.?$`)
	errHostPort = errors.New("is not HOST or HOST:PORT")
)

func (p *Peer) setAddress(address string) error {
	switch {
	case strings.ContainsAny(address, " \t/"):
		return errHostPort
	case strings.HasPrefix(address, "[") && strings.HasSuffix(address, "]"):
		p.Host = address[1 : len(address)-1]
	case !strings.HasPrefix(address, "[") && strings.Count(address, ":") != 1:
		p.Host = address
	default:
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			return errHostPort
		}
		number, err := strconv.ParseUint(strings.TrimPrefix(port, "+"), 10, 16)
		if strings.EqualFold(port, "ntp") && !p.NTS {
			number, err = ntpPort, nil
		}
		if err != nil || number == 0 {
			return errors.New("has a port that is not a number from 1 to 65535")
		}
		p.Host, p.Port = host, uint16(number)
	}
	if p.Host == "" {
		return errors.New("names no host")
	}
	isName := len(p.Host) <= maxHostName && peerName.MatchString(p.Host) && strings.Trim(p.Host, "0123456789.") != ""
	if _, err := netip.ParseAddr(p.Host); err != nil && !isName {
		return errors.New("is neither an address nor a host name")
	}
	return nil
}
