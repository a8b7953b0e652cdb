package doctor

import (
	"errors"
	"io/fs"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/ntpserve"
)

// checkKeys reads the files without which the NTP server does not start.
func (e *exam) checkKeys() (found Results) {
	if path := e.cfg.NTP.KeyFile; path != "" {
		skipped, err := ntpserve.CheckKeyFile(path)
		r := keysCheck.onFile(err, path+" has no unusable line", `Name the file of symmetric keys in ntp.key_file, or set it to "" for none.`)
		if len(skipped) > 0 {
			e.takeWarning(health.KeySkipped)
			r = keysCheck.result(Warn, "%s", skipped[0].Message).remedy(skipped[0].Remedy)
		}
		found = append(found, r)
	}
	if nts := e.cfg.NTS; nts.Certificate != "" && len(e.cfg.NTP.Listen) > 0 {
		found = append(found, keysCheck.onFile(ntpserve.CheckCertificate(nts), nts.Certificate+" holds a certificate that fits its key",
			"Name the PEM chain in nts.certificate and its private key, without a passphrase, in nts.key; or take both out to turn NTS off."))
	}
	return found
}

// onFile judges the outcome of reading a file. Whether the daemon's user may read it is another check's.
func (c Check) onFile(err error, fine, remedy string) Result {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return c.result(Skip, "%v; sudo may", err)
	case err != nil:
		return c.result(Fail, "%v", err).remedy(remedy)
	}
	return c.result(Pass, "%s", fine)
}
