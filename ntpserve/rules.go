package ntpserve

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/ntpserve/internal/symkey"
)

// rules say who is served, and how. They are replaced whole, so that workers read them without a lock.
type rules struct {
	config.NTP
	policy *access.Policy
	keys   symkey.Keys
	// skippedKeys warns of the key file's unusable lines.
	skippedKeys []health.Warning
}

// Reload reads the key file again, and puts all of settings but Listen in force. If it fails, nothing has changed.
func (s *Server) Reload(settings config.NTP) error {
	s.ruling.Lock()
	defer s.ruling.Unlock()
	attached, err := access.Attached()
	if err != nil {
		s.options.Log.Warn("cannot list the attached networks; name them in ntp.allow", "error", err)
	}
	next := rules{NTP: settings}
	if next.policy, err = access.New(settings.Allow, settings.Deny, attached); err != nil {
		return err
	}
	if settings.KeyFile != "" {
		if next.keys, next.skippedKeys, err = readKeys(settings.KeyFile); err != nil {
			return err
		}
		s.options.Log.Info("read the key file", "file", settings.KeyFile, "keys", len(next.keys))
	}
	s.clients.SetRate(settings.RateLimit)
	s.rules.Store(&next)
	return nil
}

// Policy returns the access lists that are in force.
func (s *Server) Policy() *access.Policy { return s.rules.Load().policy }

// followNetworks keeps "local" up with the networks that are attached.
func (s *Server) followNetworks() {
	s.ruling.Lock()
	defer s.ruling.Unlock()
	attached, err := access.Attached()
	if err != nil {
		return
	}
	next := *s.rules.Load()
	if next.policy, err = access.New(next.Allow, next.Deny, attached); err == nil {
		s.rules.Store(&next)
	}
}
