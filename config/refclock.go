package config

// Refclock is the [refclock] section: feeds for chrony or ntpd.
type Refclock struct {
	SHMUnit *int   `toml:"shm_unit,omitempty"`
	Sock    string `toml:"sock"`
}

func defaultRefclock() Refclock { return Refclock{} }

func (r *Refclock) check(p *problems, mode ClockMode) {
	const conflict = "feeding another daemon needs clock.mode = \"internal\": two programs cannot steer one clock"
	if r.SHMUnit != nil && mode == ModeSystem {
		p.addf("refclock.shm_unit", conflict)
	}
	if r.Sock != "" && mode == ModeSystem {
		p.addf("refclock.sock", conflict)
	}
}
