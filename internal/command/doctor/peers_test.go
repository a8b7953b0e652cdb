package doctor

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

func TestNoReceiver(t *testing.T) {
	b := newBench(t)
	b.cfg.Receiver.Device, b.cfg.PPS.Source = config.DeviceNone, config.SourceNone
	b.examine().want(portCheck, Fail, "peers.follow")
	b.cfg.NTP.LocalStratum = 10
	b.examine().want(portCheck, Warn, "ntp.local_stratum")
	b.cfg.Peers.Servers, b.cfg.Peers.Follow = []string{"127.0.0.1"}, true
	b.examine().want(portCheck, Skip, "the peers name the second").want(pulsesCheck, Skip, "peers alone").
		quiet(portCheck, dataCheck, permissionsCheck, holdersCheck)
}

func TestNTSRoots(t *testing.T) {
	b := newBench(t)
	certificate, key, err := testpeer.WriteCertificate(t.TempDir(), time.Now())
	b.must(err)
	b.cfg.Peers.NTSRoots = b.path("/absent.pem")
	b.examine().want(peersCheck, Fail, "absent.pem", "no such file")
	b.cfg.Peers.NTSRoots = key
	b.examine().want(peersCheck, Fail, "no PEM certificate")
	b.cfg.Peers.NTSRoots = certificate
	b.examine().want(peersCheck, Pass, certificate)
	b.Account = Account{Name: "gnsstime", UID: "64999", Service: true}
	b.examine().want(permissionsCheck, Fail, certificate)
}
