package draft

import (
	"strings"

	"github.com/gnsstime/gnsstime/receivers/report"
)

// The vendors that name themselves in more than one protocol.
const (
	VendorCASIC = "CASIC"
	VendorSiRF  = "SiRF"
	VendorSony  = "Sony"
	VendorUBlox = "u-blox"
)

// SetNotice sets the text of an NMEA TXT or a UBX INF, and reads in it the
// antenna's state and the banner that a receiver prints when it starts.
func (d *Draft) SetNotice(text []byte) {
	d.Text = d.String(text)
	key, value, found := strings.Cut(d.Text, "=")
	if !found {
		key, value, _ = strings.Cut(d.Text, " ")
		key = d.Text[:min(len(key)+1, len(d.Text))]
	}
	switch key {
	case "ANTENNA ", "ANTSTATUS":
		d.Antenna = antennaWords[value]
	case "MA":
		d.Restarted = true
		d.SetIdentity(report.Identity{Vendor: value})
	case "u-blox ":
		d.Restarted = strings.HasSuffix(value, "www.u-blox.com")
		d.SetIdentity(report.Identity{Vendor: VendorUBlox})
	case "IC", "HW", "HW ", "MOD":
		d.SetIdentity(report.Identity{Hardware: strings.TrimSpace(value)})
	case "SW", "FWVER":
		d.SetIdentity(report.Identity{Firmware: value})
	case "ROM ", "EXT ":
		if strings.HasPrefix(value, "CORE") {
			d.SetIdentity(report.Identity{Firmware: d.Text})
		}
	}
}

var antennaWords = map[string]report.Antenna{"OK": report.AntennaOK, "OPEN": report.AntennaOpen, "SHORT": report.AntennaShort}
