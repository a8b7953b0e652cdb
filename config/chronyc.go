package config

// Chronyc is the [chronyc] section: chrony's monitoring protocol.
type Chronyc struct {
	// Listen is a UDP address; empty for none.
	Listen string `toml:"listen" number:"%d" off:""`
}

func (c *Chronyc) check(p *problems) {
	if c.Listen != "" {
		listenAddressWithPort(p, "chronyc.listen", &c.Listen, 323)
	}
}
