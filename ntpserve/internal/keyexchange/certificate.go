package keyexchange

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const maxPEMSize = 64 << 10

// Certificate is a chain and its private key, which may be renewed on disk.
type Certificate struct {
	chainPath, keyPath string
	// chainPEM and keyPEM are what current was made from.
	chainPEM, keyPEM []byte
	current          atomic.Pointer[tls.Certificate]
}

// LoadCertificate reads two PEM files.
func LoadCertificate(chainPath, keyPath string) (*Certificate, error) {
	c := &Certificate{chainPath: chainPath, keyPath: keyPath}
	_, err := c.Reload()
	return c, err
}

// Reload is for one goroutine. After an error, the last good pair stays in use.
func (c *Certificate) Reload() (renewed bool, err error) {
	chain, err := textfile.Read(c.chainPath, maxPEMSize)
	if err != nil {
		return false, fmt.Errorf("nts.certificate: %w", err)
	}
	key, err := textfile.Read(c.keyPath, maxPEMSize)
	if err != nil {
		return false, fmt.Errorf("nts.key: %w", err)
	}
	if c.current.Load() != nil && bytes.Equal(chain, c.chainPEM) && bytes.Equal(key, c.keyPEM) {
		return false, nil
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return false, fmt.Errorf("nts.certificate %s and nts.key %s: %w", c.chainPath, c.keyPath, err)
	}
	c.chainPEM, c.keyPEM = chain, key
	c.current.Store(&pair)
	return true, nil
}

// Check fails if the certificate in use is not valid at now, or is overdue for renewal.
func (c *Certificate) Check(now time.Time) error {
	const date = "2006-01-02 15:04 MST"
	leaf := c.current.Load().Leaf
	notice := min(7*24*time.Hour, leaf.NotAfter.Sub(leaf.NotBefore)/6)
	switch {
	case now.Before(leaf.NotBefore):
		return fmt.Errorf("%s is not valid until %s", c.chainPath, leaf.NotBefore.Format(date))
	case now.After(leaf.NotAfter):
		return fmt.Errorf("%s expired on %s", c.chainPath, leaf.NotAfter.Format(date))
	case now.Add(notice).After(leaf.NotAfter):
		return fmt.Errorf("%s expires on %s", c.chainPath, leaf.NotAfter.Format(date))
	}
	return nil
}
