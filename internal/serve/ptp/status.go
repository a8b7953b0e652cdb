package ptp

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// State says whether the grandmaster serves, or why not.
type State string

// Only a Master announces itself.
const (
	Unavailable    State = "unavailable"    // the interface or the ports cannot be used
	Unsynchronised State = "unsynchronised" // there is no time to serve
	Listening      State = "listening"      // for other masters, before it speaks
	Passive        State = "passive"        // a better master is heard
	Faulty         State = "faulty"         // its Syncs are not being stamped
	Master         State = "master"
)

// States lists every state.
func States() []State {
	return []State{Unavailable, Unsynchronised, Listening, Passive, Faulty, Master}
}

// Stamps says where the times of packets come from.
type Stamps string

// The kinds of stamp, best first.
const (
	Hardware        Stamps = "hardware"          // the card's, which also has the pulse
	HardwareViaHost Stamps = "hardware_via_host" // the card's, carried to the host's clock
	Software        Stamps = "software"          // the kernel's
)

// Drop is why a packet that came was not used.
type Drop string

// The reasons.
const (
	kept            Drop = ""
	DropDenied      Drop = "denied"       // by the access lists
	DropMalformed   Drop = "malformed"    // too short for its type or its stated length, or on the wrong port
	DropVersion     Drop = "version"      // not PTP 2
	DropDomain      Drop = "other_domain" // or another standards body's profile
	DropOwn         Drop = "own"          // from this clock, or about it
	DropForClients  Drop = "for_clients"  // another master's Sync, Follow_Up or Delay_Resp
	DropUnsupported Drop = "unsupported"  // peer delay, signalling or management
	DropUnqualified Drop = "unqualified"  // an Announce that the standard disregards
	DropNotMaster   Drop = "not_master"   // a request while this port is silent
	DropRateLimited Drop = "rate_limited" // over one client's limit
	DropOverload    Drop = "overload"     // over the limit for all together
	DropUnstamped   Drop = "unstamped"    // a request without a stamp that is good enough
	DropBound       Drop = "bound"        // its time was not certainly within the accuracy announced
)

var drops = [...]Drop{
	DropDenied, DropMalformed, DropVersion, DropDomain, DropOwn, DropForClients, DropUnsupported,
	DropUnqualified, DropNotMaster, DropRateLimited, DropOverload, DropUnstamped, DropBound,
}

// Status is the grandmaster's part of the report.
type Status struct {
	Interface string `json:"interface"`
	Domain    int    `json:"domain"`
	// Identity is the clock's, as ptp4l writes it; empty until the interface has been seen.
	Identity string `json:"identity"`
	State    State  `json:"state"`
	// Reason says in plain words why it is in that state.
	Reason string `json:"reason"`
	// Stamps is empty while Unavailable.
	Stamps Stamps `json:"stamps"`
	// Class, Accuracy and UTCOffset, which is TAI-UTC in seconds, are as last announced; zero unless it is Master.
	Class     int           `json:"class"`
	Accuracy  time.Duration `json:"accuracy_ns"`
	UTCOffset int           `json:"utc_offset"`
	// Bound is that of a packet's time now; zero unless synchronised.
	Bound time.Duration `json:"bound_ns"`
	// BetterMaster is the identity of the grandmaster to which it gives way.
	BetterMaster string `json:"better_master"`
	Clients      int    `json:"clients"`

	Announces      uint64 `json:"announces"`
	Syncs          uint64 `json:"syncs"`
	FollowUps      uint64 `json:"follow_ups"`
	DelayResponses uint64 `json:"delay_responses"`
	// MissingStamps counts the Syncs whose stamp never came, and Withheld those whose time was not certainly within the accuracy.
	MissingStamps uint64 `json:"missing_stamps"`
	Withheld      uint64 `json:"withheld"`
	SendErrors    uint64 `json:"send_errors"`
	// Dropped has every reason.
	Dropped map[Drop]uint64 `json:"dropped"`
}

// requestMemory is how long a warning about unstamped requests outlasts the last of them.
const requestMemory = 3 * time.Minute

// record is all that is reported. The serving goroutine keeps it, and hands out copies.
type record struct {
	identity  protocol.ClockIdentity
	state     State
	stamps    Stamps
	announced claim
	bound     time.Duration
	better    foreignMaster
	choice    stampChoice

	// unavailable is why there is no session, cardErr why a card that could stamp does not, and announceErr the last Announce's.
	unavailable, cardErr, announceErr error
	// usesCard says that the session asks for the card's stamps.
	usesCard bool
	// minor is the last request of a later minor version that the card did not stamp. unstamped follows those of version 2.0.
	minor, unstamped sighting
	requests         supply

	announces, syncs, followUps, delayResponses, missingStamps, withheld, sendErrors uint64
	dropped                                                                          [len(drops)]uint64
}

type sighting struct {
	from netip.Addr
	at   timebase.Instant
}

func (s sighting) recent(now timebase.Instant) bool {
	return s.from.IsValid() && now.Sub(s.at) < requestMemory
}

func (r *record) drop(why Drop) {
	for i, reason := range drops {
		if reason == why {
			r.dropped[i]++
		}
	}
}

func (r *record) note(p *port, serving scale, choice stampChoice, now timebase.Instant) {
	r.identity, r.state, r.stamps, r.announced, r.choice = p.identity.ClockIdentity, p.state, serving.kind(), p.announced, choice
	r.bound, r.better = 0, foreignMaster{}
	if present := serving.at(now); present.Synced {
		r.bound = present.Bound
	}
	if p.better != nil {
		r.better = *p.better
	}
}

func (r *record) noteRequest(stamped bool, minorVersion uint8, from netip.Addr, now timebase.Instant) {
	if !stamped && minorVersion > 0 {
		r.minor = sighting{from, now}
		return
	}
	if r.requests.note(stamped, now, 0); !stamped {
		r.unstamped = sighting{from, now}
	}
}

func (r *record) status(cfg config.PTP) *Status {
	s := &Status{
		Interface: plaintext.Clean(cfg.Interface), Domain: cfg.Domain, State: r.state, Reason: plaintext.Clean(r.reason()),
		Announces: r.announces, Syncs: r.syncs, FollowUps: r.followUps, DelayResponses: r.delayResponses,
		MissingStamps: r.missingStamps, Withheld: r.withheld, SendErrors: r.sendErrors, Dropped: map[Drop]uint64{},
	}
	for i, reason := range drops {
		s.Dropped[reason] = r.dropped[i]
	}
	if r.identity != 0 {
		s.Identity = r.identity.String()
	}
	if r.state != Unavailable {
		s.Stamps, s.Bound = r.stamps, r.bound
	}
	if r.state == Master && r.announced != (claim{}) {
		s.Class, s.Accuracy, s.UTCOffset = int(r.announced.class), limitOf(r.announced.accuracy), int(r.announced.utcOffset)
	}
	if r.state == Passive {
		s.BetterMaster = r.better.GrandmasterIdentity.String()
	}
	return s
}

func (r *record) reason() string {
	switch r.state {
	case Unavailable:
		if r.unavailable == nil {
			return "starting"
		}
		return r.unavailable.Error()
	case Unsynchronised:
		if r.stamps != Software {
			return "silent until the card's clock is synchronised"
		}
		return "silent until the clock is synchronised"
	case Listening:
		return "listening for other masters"
	case Passive:
		return fmt.Sprintf("silent, because %v at %v is a better master (priority %d, class %d)", r.better.GrandmasterIdentity,
			r.better.address, r.better.GrandmasterPriority1, r.better.GrandmasterClockQuality.ClockClass)
	case Faulty:
		return "silent, because its Syncs are not being stamped"
	}
	switch r.stamps {
	case Hardware:
		return "serving with the card's stamps"
	case HardwareViaHost:
		return "serving with the card's stamps, which are only as good as the host's clock because the pulse is not on the card"
	}
	return "serving with the kernel's stamps, which are good to tens of microseconds at best"
}

func (r *record) warnings(cfg config.PTP, now timebase.Instant) (warnings []health.Warning) {
	warn := func(code health.Code, format string, args ...any) {
		warnings = append(warnings, health.Warnf(code, format, args...))
	}
	switch {
	case r.state == Unavailable:
		if r.unavailable != nil {
			warn(health.PTPUnavailable, "PTP is not served: %v", r.unavailable)
		}
		return warnings
	case r.state == Master && r.announceErr != nil:
		warn(health.PTPUnavailable, "PTP cannot send on %s: %v", cfg.Interface, r.announceErr)
	case r.state == Faulty:
		warn(health.PTPStamps, "PTP is not served: the Syncs sent on %s get no usable stamp", cfg.Interface)
	case r.cardErr != nil:
		warn(health.PTPStamps, "PTP uses the kernel's stamps: %v", r.cardErr)
	case r.usesCard && r.choice.card.away && r.stamps == Software:
		warn(health.PTPStamps, "PTP uses the kernel's stamps: %s has stopped stamping the Syncs that it sends", cfg.Interface)
	case r.choice.overdue:
		warn(health.PTPStamps, "PTP cannot use the card's stamps: the host's clock is synchronised, but that of %s is not", cfg.Interface)
	case r.requests.away && r.unstamped.recent(now):
		warn(health.PTPStamps, "%s does not stamp the PTP requests that it receives, such as those from %v", cfg.Interface, r.unstamped.from)
	}
	if r.minor.recent(now) {
		warn(health.PTPMinorVersion, "%v sends requests of PTP 2.1, which %s does not stamp", r.minor.from, cfg.Interface)
	}
	return warnings
}
