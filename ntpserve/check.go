package ntpserve

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/ntpserve/internal/keyexchange"
)

// CheckKeyFile reads ntp.key_file as a server would, and returns its warnings or what would keep it from starting.
func CheckKeyFile(path string) ([]health.Warning, error) {
	_, skipped, err := readKeys(path)
	return skipped, err
}

// CheckCertificate returns what, in the certificate and its key, would keep a server from starting.
func CheckCertificate(settings config.NTS) error {
	_, err := keyexchange.LoadCertificate(settings.Certificate, settings.Key)
	return err
}
