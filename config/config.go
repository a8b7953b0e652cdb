// Package config reads the TOML file: its keys, their defaults and their validation.
package config

// Config is the whole file. Every key is optional.
type Config struct {
	StateDir string   `toml:"state_dir"`
	Receiver Receiver `toml:"receiver"`
	PPS      PPS      `toml:"pps"`
	PHC      PHC      `toml:"phc"`
	Clock    Clock    `toml:"clock"`
	Servo    Servo    `toml:"servo"`
	Leap     Leap     `toml:"leap"`
	Peers    Peers    `toml:"peers"`
	NTP      NTP      `toml:"ntp"`
	NTS      NTS      `toml:"nts"`
	PTP      PTP      `toml:"ptp"`
	Refclock Refclock `toml:"refclock"`
	Chronyc  Chronyc  `toml:"chronyc"`
	Status   Status   `toml:"status"`
	Log      Log      `toml:"log"`
	GPSD     GPSD     `toml:"gpsd"`
}

// Default returns what an empty file means.
func Default() Config {
	return Config{
		StateDir: "/var/lib/gnsstime",
		Receiver: defaultReceiver(),
		PPS:      defaultPPS(),
		PHC:      defaultPHC(),
		Clock:    defaultClock(),
		Servo:    defaultServo(),
		Leap:     defaultLeap(),
		Peers:    defaultPeers(),
		NTP:      defaultNTP(),
		NTS:      defaultNTS(),
		PTP:      defaultPTP(),
		Refclock: defaultRefclock(),
		Status:   defaultStatus(),
		Log:      defaultLog(),
	}
}

// check validates every section and puts choices into their canonical spelling.
func (c *Config) check(p *problems) {
	c.Receiver.check(p)
	c.PPS.check(p, c.Receiver.LocalPort())
	c.PHC.check(p)
	c.Clock.check(p)
	c.Servo.check(p)
	c.Peers.check(p)
	c.NTP.check(p)
	c.NTS.check(p)
	c.PTP.check(p)
	c.Refclock.check(p, c.Clock.Mode)
	c.Chronyc.check(p)
	c.Status.check(p)
	c.Log.check(p)
	c.GPSD.check(p)
}
