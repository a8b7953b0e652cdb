package config

// NTP is the [ntp] section.
type NTP struct {
	Listen []string `toml:"listen"`
	// RateLimit is in requests a second for each client; 0 turns it off.
	RateLimit float64 `toml:"rate_limit"`
}

// NTS is the [nts] section. It is off until a certificate is given.
type NTS struct {
	Listen      string `toml:"listen"`
	Certificate string `toml:"certificate"`
	Key         string `toml:"key"`
}

func defaultNTP() NTP { return NTP{Listen: []string{":123"}, RateLimit: 64} }

func defaultNTS() NTS { return NTS{Listen: ":4460"} }

func (n *NTP) check(p *problems) { within(p, "ntp.rate_limit", n.RateLimit, 0, 1e6) }

func (n *NTS) check(p *problems) {
	if n.Certificate != "" && n.Key == "" {
		p.addf("nts.certificate", "needs nts.key too")
	}
}
