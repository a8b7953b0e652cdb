package discipline

import (
	"cmp"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Pulse is one edge.
type Pulse struct {
	At timebase.Instant
	// Late is the receiver's own estimate of how late the edge was, in nanoseconds.
	Late  float64
	Stamp Stamp
	// System is the system clock at At, or 0. It comes back in the Decision, for those who feed another daemon.
	System timebase.UnixNano
	// Allowance covers the latency that At still has; 0 means Clock.Allowance. It does not come back in the Decision.
	Allowance time.Duration
}

// Decision is the fate of one pulse.
type Decision struct {
	Pulse   Pulse
	Verdict Verdict
	// Second is the nearest whole second of UTC, 23:59:59 again during an inserted one.
	Second timebase.UnixNano
	// Trusted says that the pulse was used, and that Second is beyond doubt.
	Trusted bool
}

// Verdict is Used, or the reason for which a pulse or a message was rejected.
type Verdict string

// Used is the one verdict that is no rejection.
const Used Verdict = "used"

// Tally counts inputs by verdict. Every verdict that can occur has a key.
type Tally map[Verdict]uint64

func tallyOf(counts gnss.Tally) Tally {
	tally := make(Tally, len(counts))
	for verdict, count := range counts {
		tally[Verdict(verdict)] = count
	}
	return tally
}

// Pulse takes an edge, its delay already removed.
func (c *Clock) Pulse(p Pulse) {
	c.card.drives = p.Stamp == StampCard
	c.gnss.Pulse(gnss.Pulse{At: p.At, Late: p.Late, Allowance: cmp.Or(p.Allowance, c.Allowance(p.Stamp)), Stamp: string(p.Stamp), System: p.System})
}

// Allowance is what the bound allows for the latency of such a stamp, unless a pulse brings its own.
func (c *Clock) Allowance(s Stamp) time.Duration { return s.allowance(c.cfg.Servo.LatencyAllowance) }

// receiverObserver passes on what the receiver's source decides.
type receiverObserver struct{ *Clock }

func (c receiverObserver) Jumped(text string) { c.notef(EventJump, "%s", text) }

func (c receiverObserver) Decided(d gnss.Decision) {
	p, second, served := d.Pulse, d.Second, c.snapshot.State.Synced()
	decision := Decision{Pulse: Pulse{At: p.At, Late: p.Late, Stamp: Stamp(p.Stamp), System: p.System}, Verdict: Verdict(d.Verdict)}
	// A clock on messages alone can be more than half a second off.
	if served && !c.snapshot.MessagesOnly {
		second = c.output.Read(p.At).Round()
	}
	if second == 0 {
		decision.Second = timebase.FromTime(c.snapshot.At(p.At).UTC.Time().Round(time.Second))
	} else {
		decision.Second = c.calendar.UTC(second)
	}
	decision.Trusted = d.Verdict == gnss.Used && d.Leads && served && c.choice.Bound.Rivals == 0 && !c.calendar.UnsettledAt(second)
	c.observer.Decided(decision)
}
