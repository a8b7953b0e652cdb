package peers

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const (
	maxRootsFile    = 1 << 20
	maxCertificates = 10
)

// LoadRoots reads peers.nts_roots. For an empty path it returns nil, which stands for the system's roots.
func LoadRoots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	text, err := textfile.Read(path, maxRootsFile)
	if err != nil {
		return nil, fmt.Errorf("cannot read peers.nts_roots: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("cannot read peers.nts_roots: %s holds no PEM certificate", path)
	}
	return roots, nil
}

// period is when all the certificates of a chain are valid.
type period struct{ from, until time.Time }

func periodOf(chain ...*x509.Certificate) period {
	return period{
		slices.MaxFunc(chain, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) }).NotBefore,
		slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter,
	}
}

// validity has a period for each chain that leads to a root.
type validity []period

func (v validity) check(t time.Time) error {
	err := errors.New("certificate not verified")
	for _, p := range v {
		switch {
		case t.Before(p.from):
			err = fmt.Errorf("certificate not valid until %s", p.from.Format(time.DateOnly))
		case t.After(p.until):
			err = fmt.Errorf("certificate expired on %s", p.until.Format(time.DateOnly))
		default:
			return nil
		}
	}
	return err
}

// verify checks the chain and the name, and never reads the system clock. Until the daemon's
// clock is synchronised, it accepts a chain that is valid at any time since the floor (RFC 8915, section 8.5).
func (c *Client) verify(presented []*x509.Certificate, host string, roots *x509.CertPool) (validity, error) {
	if len(presented) == 0 || len(presented) > maxCertificates {
		return nil, fmt.Errorf("the server sent %d certificates; the limit is %d", len(presented), maxCertificates)
	}
	options := x509.VerifyOptions{DNSName: host, Roots: roots, Intermediates: x509.NewCertPool()}
	for _, intermediate := range presented[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	var valid validity
	var refusal error
	for _, options.CurrentTime = range c.possibleDates(presented) {
		chains, err := presented[0].Verify(options)
		refusal = cmp.Or(refusal, certificateProblem(err, options))
		for _, chain := range chains {
			valid = append(valid, periodOf(chain...))
		}
	}
	if len(valid) == 0 {
		return nil, refusal
	}
	return valid, nil
}

// possibleDates returns the present or, if that is unknown, the dates at which
// the chain's validity may start or end. The one whose failure says most comes first.
func (c *Client) possibleDates(presented []*x509.Certificate) []time.Time {
	if now, synchronised := c.options.Clock(); synchronised {
		return []time.Time{now.Time()}
	}
	floor := c.options.Floor.Time()
	dates := []time.Time{periodOf(presented...).from, floor}
	for _, certificate := range presented {
		dates = append(dates, certificate.NotBefore, certificate.NotAfter)
	}
	return slices.DeleteFunc(dates, floor.After)
}

func certificateProblem(err error, options x509.VerifyOptions) error {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return cmp.Or(validity{periodOf(invalid.Cert)}.check(options.CurrentTime), err)
	}
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return fmt.Errorf("certificate not for %s", options.DNSName)
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return errors.New("certificate not signed by a trusted authority; see peers.nts_roots")
	}
	return err
}
