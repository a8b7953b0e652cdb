package daemon

import (
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
)

// newPTP makes the grandmaster, which shares the NTP server's access lists; nil if none is configured.
func (d *Daemon) newPTP() *ptp.Server {
	if d.cfg.PTP.Interface == "" {
		return nil
	}
	return ptp.New(ptp.Options{
		PTP: d.cfg.PTP, Clock: awakeClock{d}, Card: awakeCard{d}, CardInterface: d.cfg.PHC.Interface,
		OffsetUnsure: d.leapTableExpired, Policy: d.ntp.Policy, RateLimit: d.cfg.NTP.RateLimit, Log: d.log,
	})
}

// leapTableExpired matters to PTP because TAI then rests on a leap count that the receiver may never have given.
func (d *Daemon) leapTableExpired() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.clock.Load().At(hostclock.Now()).UTC > d.leapList.Table.Expires
}
