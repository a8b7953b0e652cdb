package config

// GPSD is the [gpsd] section.
type GPSD struct {
	// Listen is empty for no server of gpsd's protocol.
	Listen string `toml:"listen" number:"%d" off:""`
}

func (g *GPSD) check(p *problems) {
	if g.Listen != "" {
		listenAddressWithPort(p, "gpsd.listen", &g.Listen, gpsdDefaultPort)
	}
}
