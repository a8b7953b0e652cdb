package ntpserve

import (
	"errors"
	"sync/atomic"

	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/ntpserve/internal/wire"
)

// drop is a reason for which a packet got no time. Some of them earn a kiss.
type drop uint8

const (
	dropMalformed drop = iota
	dropVersion
	dropControl
	dropMode
	dropTooLong
	dropNotUnicast
	dropDenied
	dropRateLimited
	dropBadMAC
	dropBadNTS
	dropSendFailed
	dropQueueFull
	dropReasons
)

// dropNames are stable: monitoring depends on them.
var dropNames = [dropReasons]string{
	dropMalformed:   "malformed",
	dropVersion:     "bad_version",
	dropControl:     "control_mode",
	dropMode:        "not_client_mode",
	dropTooLong:     "too_long",
	dropNotUnicast:  "not_unicast",
	dropDenied:      "denied",
	dropRateLimited: "rate_limited",
	dropBadMAC:      "bad_mac",
	dropBadNTS:      "bad_nts",
	dropSendFailed:  "send_failed",
	dropQueueFull:   "queue_full",
}

func dropFor(parseError error) drop {
	switch {
	case errors.Is(parseError, wire.ErrVersion):
		return dropVersion
	case errors.Is(parseError, wire.ErrControl):
		return dropControl
	case errors.Is(parseError, wire.ErrMode):
		return dropMode
	}
	return dropMalformed
}

// counters belong to one worker, so that cores do not fight over them.
type counters struct {
	requests, replies               atomic.Uint64
	nts, keyed, interleaved, kisses atomic.Uint64
	cardReceive, cardTransmit       atomic.Uint64
	dropped                         [dropReasons]atomic.Uint64
}

func (c *counters) addTo(report *status.NTP) {
	// In the reverse of the order of counting, so that no part exceeds its whole.
	report.HardwareTransmit += c.cardTransmit.Load()
	report.HardwareReceive += c.cardReceive.Load()
	report.NTS += c.nts.Load()
	report.Keyed += c.keyed.Load()
	report.Interleaved += c.interleaved.Load()
	report.Kisses += c.kisses.Load()
	report.Replies += c.replies.Load()
	for reason, name := range dropNames {
		report.Dropped[name] += c.dropped[reason].Load()
	}
	report.Requests += c.requests.Load()
}
