package config

import (
	"regexp"
	"strings"
)

// Status is the [status] section.
type Status struct {
	// Listen is empty for no HTTP server.
	Listen string `toml:"listen" number:"%d" off:""`
	// Hosts are the public DNS names under which the page may be opened.
	Hosts        []string   `toml:"hosts"`
	ShowPosition Disclosure `toml:"show_position" off:"never"`
	ShowClients  Disclosure `toml:"show_clients" off:"never"`
}

// Disclosure says who may see a private part of the status.
type Disclosure string

// ShowLocal shows it only to requests made on this machine.
const (
	ShowLocal  Disclosure = "local"
	ShowAlways Disclosure = "always"
	ShowNever  Disclosure = "never"
)

// Shows reports whether a reader, on this machine or not, may see.
func (d Disclosure) Shows(local bool) bool { return d == ShowAlways || d == ShowLocal && local }

// Log is the [log] section.
type Log struct {
	Level string `toml:"level"`
	// Statistics is the path of the CSV log; empty for none.
	Statistics string `toml:"statistics"`
	// StatisticsLimitMB caps that log and its rotated files together, in millions of bytes.
	StatisticsLimitMB int `toml:"statistics_limit_mb"`
}

const statusPort = 8323

func defaultStatus() Status {
	return Status{Listen: "127.0.0.1:8323", Hosts: []string{}, ShowPosition: ShowLocal, ShowClients: ShowLocal}
}

func defaultLog() Log { return Log{Level: "info", StatisticsLimitMB: 100} }

var dnsName = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

func (s *Status) check(p *problems) {
	if s.Listen != "" {
		listenAddressWithPort(p, "status.listen", &s.Listen, statusPort)
	}
	for i, host := range s.Hosts {
		s.Hosts[i] = strings.TrimSuffix(strings.ToLower(host), ".")
		if !dnsName.MatchString(s.Hosts[i]) {
			p.addf("status.hosts", "%q is not a bare host name, such as \"time.example.org\"", host)
		}
	}
	choice(p, "status.show_position", &s.ShowPosition, ShowLocal, ShowAlways, ShowNever)
	choice(p, "status.show_clients", &s.ShowClients, ShowLocal, ShowAlways, ShowNever)
}

func (l *Log) check(p *problems) {
	choice(p, "log.level", &l.Level, "debug", "info", "warn", "error")
	within(p, "log.statistics_limit_mb", l.StatisticsLimitMB, 1, 100_000)
}
