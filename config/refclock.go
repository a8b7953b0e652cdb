package config

// Refclock is the [refclock] section: feeds for chrony or ntpd.
type Refclock struct {
	SHMUnit *int `toml:"shm_unit,omitempty"`
	// SHMMode is the permission of a segment that gnsstime creates.
	SHMMode Permission `toml:"shm_mode"`
	Sock    string     `toml:"sock"`
	// TimeBits is the width of the reader's time_t, 32 or 64; 0 finds it out.
	TimeBits int `toml:"time_bits" zero:"auto"`
}

// maxSHMUnit is the last unit that ntpd can address.
const maxSHMUnit = 255

func defaultRefclock() Refclock { return Refclock{SHMMode: Permission{0o600}} }

func (r *Refclock) check(p *problems, mode ClockMode) {
	const conflict = "feeding another daemon needs clock.mode = \"internal\": two programs cannot steer one clock"
	if r.SHMUnit != nil && mode == ModeSystem {
		p.addf("refclock.shm_unit", conflict)
	}
	if r.Sock != "" && mode == ModeSystem {
		p.addf("refclock.sock", conflict)
	}
	if r.SHMUnit != nil {
		within(p, "refclock.shm_unit", *r.SHMUnit, 0, maxSHMUnit)
	}
	checkSocketPath(p, "refclock.sock", r.Sock)
	if r.TimeBits != 0 && r.TimeBits != 32 && r.TimeBits != 64 {
		p.addf("refclock.time_bits", "%d is not 32, 64, or 0 to find it out", r.TimeBits)
	}
}
