package doctor

import (
	"os"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

func TestKeyFile(t *testing.T) {
	b := newBench(t)
	b.cfg.NTP.KeyFile = b.path("/ntp.keys")
	b.examine().want(keysCheck, Fail, "ntp.keys", "no such file")
	b.write("/ntp.keys", "0 M zero\n1 M one\n")
	b.examine().want(keysCheck, Warn, "line 1 is skipped")
	b.write("/ntp.keys", "1 M one\n")
	b.examine().want(keysCheck, Pass, "ntp.keys")

	b.must(os.Chmod(b.cfg.NTP.KeyFile, 0o600))
	b.asStranger()
	b.examine().want(permissionsCheck, Fail, "ntp.keys", "mode 0640")
}

func TestCertificate(t *testing.T) {
	b := newBench(t)
	b.cfg.NTP.Listen = []string{"127.0.0.1:0"}
	b.cfg.NTS.Listen = "127.0.0.1:0"
	certificate, key, err := testpeer.WriteCertificate(t.TempDir(), time.Now())
	b.must(err)
	b.cfg.NTS.Certificate, b.cfg.NTS.Key = key, certificate
	b.examine().want(keysCheck, Fail, "switched")
	b.cfg.NTS.Certificate, b.cfg.NTS.Key = certificate, key
	b.examine().want(keysCheck, Pass, certificate)
}
