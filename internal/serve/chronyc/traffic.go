package chronyc

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/internal/status"
)

// serverStats picks the layout by the room that the request leaves, since chronyc takes only that of its own version.
// The exporters leave more room than any needs, and all of them know the third.
func serverStats(ntp status.NTP, commands, commandsDropped uint64, room int) reply {
	limited := ntp.Dropped["rate_limited"]
	// The zeros are not counted here: key exchanges and records of clients that were dropped, and the figures of timestamps.
	counts := [21]uint64{ntp.Requests, ntp.KeyExchanges, commands, limited, 0, commandsDropped, 0, ntp.NTS + ntp.Keyed, ntp.Interleaved}
	if since44 := replyOf(layoutServerStats4, counts); len(since44.body) == room {
		return since44
	}
	var narrow [11]uint32
	for i := range narrow {
		narrow[i] = uint32(counts[i])
	}
	switch room / 4 {
	case 5:
		return replyOf(layoutServerStats1, [5]uint32{uint32(ntp.Requests), uint32(commands), uint32(limited), uint32(commandsDropped)})
	case 8:
		return replyOf(layoutServerStats2, [8]uint32(narrow[:]))
	}
	return replyOf(layoutServerStats3, narrow)
}

// The services of which a client's row tells.
const (
	serviceNTP      = 0
	serviceCommands = 2
)

type clientRow struct {
	Address     address
	Hits, Drops [3]uint32
	Intervals   [4]int8
	Ages        [3]uint32
}

// clientRows joins the clients of NTP and of these commands, in an order that changes little from page to page.
func clientRows(ntp, commands []status.Client) []clientRow {
	const unmeasured = math.MaxInt8
	var rows []clientRow
	places := map[string]int{}
	for service, list := range [...][]status.Client{serviceNTP: ntp, serviceCommands: commands} {
		for _, client := range list {
			if _, known := places[client.Address]; !known {
				// A distant IPv6 client is a whole /64.
				first, _, _ := strings.Cut(client.Address, "/")
				addr, _ := netip.ParseAddr(first)
				places[client.Address] = len(rows)
				rows = append(rows, clientRow{
					Address: addressOf(addr), Intervals: [4]int8{unmeasured, unmeasured, unmeasured, unmeasured}, Ages: [3]uint32{never, never, never},
				})
			}
			row := &rows[places[client.Address]]
			row.Hits[service], row.Drops[service], row.Ages[service] = uint32(client.Requests), uint32(client.Limited), wholeSeconds(client.Idle)
		}
	}
	slices.SortFunc(rows, func(a, b clientRow) int { return slices.Compare(a.Address.Bytes[:], b.Address.Bytes[:]) })
	return rows
}

// clientsPage lists up to eight clients.
func clientsPage(q request, all func() []clientRow) reply {
	var asked struct{ First, Count, LeastHits, Reset uint32 }
	var page struct {
		Total, Next, Count uint32
		Rows               [8]clientRow
	}
	if _, err := binary.Decode(q.arguments, binary.BigEndian, &asked); err != nil {
		return refusal(badLength)
	}
	if asked.Reset != 0 {
		return refusal(unauthorised)
	}
	rows := all()
	page.Total, page.Next = uint32(len(rows)), asked.First
	for ; page.Next < page.Total && page.Count < min(asked.Count, uint32(len(page.Rows))); page.Next++ {
		if row := rows[page.Next]; slices.Max(row.Hits[:]) >= asked.LeastHits {
			page.Rows[page.Count] = row
			page.Count++
		}
	}
	return replyOf(layoutClients, page)
}
