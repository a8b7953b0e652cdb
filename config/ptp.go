package config

import (
	"math"
	"time"
)

// PTP is the [ptp] section: the grandmaster. It is off until an interface is given.
type PTP struct {
	Interface string `toml:"interface"`
	Domain    int    `toml:"domain"`
	// Among masters the lower priority wins: Priority1 before the clocks' quality is compared, Priority2 after.
	Priority1 int `toml:"priority1"`
	Priority2 int `toml:"priority2"`
	// Each interval is a power of two of seconds. DelayRequestInterval is what clients are asked to keep to.
	AnnounceInterval     Duration `toml:"announce_interval"`
	SyncInterval         Duration `toml:"sync_interval"`
	DelayRequestInterval Duration `toml:"delay_request_interval"`
	// AnnounceTimeout is the number of announce intervals after which a silent master is given up.
	AnnounceTimeout int       `toml:"announce_timeout"`
	Stamps          PTPStamps `toml:"stamps"`
	// SoftwareAllowance is the most by which the kernel's stamp of a packet is taken to differ from its time on the wire.
	SoftwareAllowance Duration `toml:"software_allowance"`
}

// PTPStamps says who stamps the grandmaster's packets.
type PTPStamps string

// PTPStampsAuto is the card where it can, and else the kernel.
const (
	PTPStampsAuto     PTPStamps = "auto"
	PTPStampsHardware PTPStamps = "hardware"
	PTPStampsSoftware PTPStamps = "software"
)

func defaultPTP() PTP {
	return PTP{
		Priority1: 128, Priority2: 128, AnnounceTimeout: 3, Stamps: PTPStampsAuto,
		AnnounceInterval: Duration(2 * time.Second), SyncInterval: Duration(time.Second), DelayRequestInterval: Duration(time.Second),
		SoftwareAllowance: Duration(100 * time.Microsecond),
	}
}

func (t *PTP) check(p *problems) {
	interfaceName(p, "ptp.interface", t.Interface)
	within(p, "ptp.domain", t.Domain, 0, 127)
	within(p, "ptp.priority1", t.Priority1, 0, 255)
	within(p, "ptp.priority2", t.Priority2, 0, 255)
	powerOfTwo(p, "ptp.announce_interval", t.AnnounceInterval, time.Second/8, 16*time.Second)
	powerOfTwo(p, "ptp.sync_interval", t.SyncInterval, time.Second/128, 16*time.Second)
	powerOfTwo(p, "ptp.delay_request_interval", t.DelayRequestInterval, time.Second/128, 64*time.Second)
	within(p, "ptp.announce_timeout", t.AnnounceTimeout, 2, 10)
	choice(p, "ptp.stamps", &t.Stamps, PTPStampsAuto, PTPStampsHardware, PTPStampsSoftware)
	within(p, "ptp.software_allowance", t.SoftwareAllowance, Duration(time.Microsecond), Duration(100*time.Millisecond))
}

// powerOfTwo accepts the intervals that PTP can state.
func powerOfTwo(p *problems, key string, value Duration, shortest, longest time.Duration) {
	if value < Duration(shortest) || value > Duration(longest) {
		within(p, key, value, Duration(shortest), Duration(longest))
		return
	}
	below := Duration(math.Ldexp(float64(time.Second), math.Ilogb(time.Duration(value).Seconds())))
	if value != below {
		p.addf(key, "%v is not a power of two of seconds; the nearest are %q and %q", value, below, 2*below)
	}
}
