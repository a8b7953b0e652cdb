package terminal

import (
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func TestTheCardAndPTPAreShownOnlyIfConfigured(t *testing.T) {
	shown := func(r overview.Report) string {
		var out strings.Builder
		for _, row := range rows(r) {
			out.WriteString(when(row.text != "", row.label+": "+row.text+"\n"))
		}
		return out.String()
	}
	var r overview.Report
	if text := shown(r); strings.Contains(text, "Card") || strings.Contains(text, "PTP") || strings.Contains(text, "stamps") {
		t.Error(text)
	}
	r.NTP.HardwareReceive, r.NTP.HardwareTransmit = 8, 7
	r.Card = &overview.Card{
		Interface: "eth0", Device: "/dev/ptp0", Pin: "SDP0", Carrier: true, Synced: true, State: discipline.Locked, Follows: "pulse",
		ErrorBound: 1231, Offset: -3, Jitter: 6, Frequency: 23_000, Bracket: 218 * time.Microsecond, PulseWidth: 100 * time.Millisecond,
		Edges: overview.Tally{Used: 60, Rejected: map[string]uint64{"trailing": 61, "stale": 0}},
	}
	r.PTP = &ptp.Status{Interface: "eth0", State: ptp.Master, Reason: "serving", Class: 6, Accuracy: 2500, Syncs: 9, Clients: 1, Dropped: map[ptp.Drop]uint64{ptp.DropDenied: 2}}
	want := `NTP stamps: 8 received and 7 sent by the card's clock
Card: eth0 /dev/ptp0, read within 218 µs
Card clock: locked on its own pulse, within 1.24 µs, offset -3 ns, jitter 6 ns, oscillator +23.000 ppm
Card pin: SDP0, both edges of 100 ms, 60 used, 61 rejected (trailing 61)
PTP: master on eth0, domain 0, class 6, accuracy 2.50 µs: serving
PTP counts: 9 Syncs, 0 delay responses, 1 client, 2 dropped (denied 2)
`
	if text := shown(r); !strings.Contains(text, want) {
		t.Error(text)
	}
	r.Card = &overview.Card{Interface: "eth0", State: discipline.Unsynchronised, Reason: "why", ErrorBound: time.Second}
	if text := shown(r); !strings.Contains(text, "Card: eth0, no carrier\nCard clock: unsynchronised: why\nPTP") {
		t.Error(text)
	}
}
