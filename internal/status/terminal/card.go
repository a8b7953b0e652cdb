package terminal

import (
	"fmt"
	"strings"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

var cardFollows = map[string]string{"pulse": " on its own pulse", "host": " on the host's clock"}

func cardRows(c *overview.Card) []row {
	if c == nil {
		return nil
	}
	return []row{
		{"Card", list(strings.TrimSpace(c.Interface+" "+c.Device), when(!c.Carrier, "no carrier"),
			when(c.Bracket > 0, "read within "+bound(c.Bracket)), when(c.ReadFailures > 0, count(c.ReadFailures, "failed read")), when(c.Steps > 0, count(c.Steps, "jump")))},
		{"Card clock", list(string(c.State)+cardFollows[c.Follows], when(c.Synced, "within "+bound(c.ErrorBound)),
			when(c.State == discipline.Locked, "offset "+signedInterval(c.Offset)+", jitter "+interval(c.Jitter)),
			when(c.Synced, fmt.Sprintf("oscillator %+.3f ppm", c.Frequency/1000))) + when(c.Reason != "", ": "+c.Reason)},
		{"Card pin", when(c.Pin != "" || c.Edges.Used > 0, list(c.Pin, when(c.PulseWidth > 0, "both edges of "+interval(float64(c.PulseWidth))),
			fmt.Sprintf("%d used", c.Edges.Used), byReason(c.Edges.Rejected, "rejected")))},
	}
}

func ptpRows(p *ptp.Status) []row {
	if p == nil {
		return nil
	}
	dropped := map[string]uint64{}
	for reason, n := range p.Dropped {
		dropped[string(reason)] = n
	}
	return []row{
		{"PTP", list(fmt.Sprintf("%s on %s", p.State, p.Interface), fmt.Sprint("domain ", p.Domain), p.Identity,
			when(p.Class != 0, fmt.Sprint("class ", p.Class)), when(p.Accuracy > 0, "accuracy "+bound(p.Accuracy))) + when(p.Reason != "", ": "+p.Reason)},
		{"PTP counts", list(count(p.Syncs, "Sync"), count(p.DelayResponses, "delay response"), count(p.Clients, "client"),
			when(p.MissingStamps > 0, count(p.MissingStamps, "missing stamp")), when(p.Withheld > 0, fmt.Sprintf("%d withheld", p.Withheld)),
			when(p.SendErrors > 0, count(p.SendErrors, "failed send")), byReason(dropped, "dropped"))},
	}
}
