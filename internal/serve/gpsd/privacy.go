package gpsd

import (
	"net/netip"
	"regexp"
	"slices"

	"github.com/gnsstime/gnsstime/receivers/report"
)

func isLocal(remote, own netip.Addr) bool { return remote.IsLoopback() || remote == own }

// shown returns what a client may see. The sky is always shown, as on the status page.
func (s *solution) shown(seesPosition bool) *solution {
	if seesPosition {
		return s
	}
	return &solution{epoch: s.epoch, fix: s.fix, correction: s.correction, dilution: s.dilution, satellites: s.satellites}
}

// placelessSentence checks the fields too. When a line loses bytes, the start of one sentence joins the end
// of another, and one such pair in 256 passes the checksum. No field here has room for a latitude.
var placelessSentence = regexp.MustCompile(`^\$[A-OQ-Z][A-Z](` +
	`GSV(,-?\d{0,3})*(,[A-F])?|` +
	`GSA,[AM]?(,\d{0,3})*(,\d{0,3}(\.\d{1,3})?){0,3}(,[0-9A-F])?|` +
	`ZDA,(\d{6}(\.\d{0,9})?)?,\d{0,2},\d{0,2},\d{0,4}(,[-+]?\d{0,2}){0,2}` +
	`)\*[[:xdigit:]]{2}$`)

// placelessFrames tell the time, the sky in whole degrees or so, or the receiver's health. Surveys and
// settings can hold a position, and one can be worked out from raw measurements.
var placelessFrames = map[report.Protocol][]string{
	report.UBX: {
		"NAV-CLOCK", "NAV-DOP", "NAV-EOE", "NAV-SAT", "NAV-STATUS", "NAV-SVINFO", "NAV-TIMEBDS", "NAV-TIMEGAL", "NAV-TIMEGLO",
		"NAV-TIMEGPS", "NAV-TIMELS", "NAV-TIMEUTC", "TIM-TP", "MON-HW", "MON-RF", "MON-VER",
	},
	report.CASIC: {
		"NAV-BDSINFO", "NAV-DOP", "NAV-GLNINFO", "NAV-GPSINFO", "NAV-STATUS", "NAV-TIMEUTC", "TIM-TP", "MON-HW", "MON-VER",
		"NAV2-DOP", "NAV2-TIMEUTC", "TIM2-LS", "TIM2-TPX",
	},
	report.SiRF: {"MID4", "MID6", "MID7", "MID52"},
	report.TSIP: {"8F-AB", "A1-00"},
}

// placeless says that a frame is known to hold no position.
func placeless(m *report.Message) bool {
	if m.Protocol == report.NMEA {
		return placelessSentence.Match(m.Frame)
	}
	return slices.Contains(placelessFrames[m.Protocol], m.Name)
}
