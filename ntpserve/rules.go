package ntpserve

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/serve/access"
	"github.com/gnsstime/gnsstime/ntpserve/internal/symkey"
)

// rules say who is served, and how. They are replaced whole, so that workers read them without a lock.
type rules struct {
	config.NTP
	policy *access.Policy
	keys   symkey.Keys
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
		if next.keys, err = readKeys(settings.KeyFile); err != nil {
			return err
		}
		if lacked := next.keys.Lacked(); len(lacked) > 0 {
			s.options.Log.Warn("ntp.key_file has keys of a type that gnsstime lacks; requests that use them are refused", "count", len(lacked), "first", lacked[0])
		}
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
