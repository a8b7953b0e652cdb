// Package edgefinder decides which edge starts the pulse: by the line's level, or by changing the
// pulse's width and seeing whether the edge moves. It does no I/O and reads no clock.
package edgefinder

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/pps"
	"github.com/gnsstime/gnsstime/receivers"
)

const (
	// widthStep is how much the test changes the width: far more than a stamp's jitter.
	widthStep = 4 * tolerance
	// takesEffect is how long after its acknowledgement a pulse is sure to have a new shape.
	takesEffect = 1200 * time.Millisecond
	// briefestProbe, with the time that a command takes, holds the test's width for a whole second.
	briefestProbe = 900 * time.Millisecond
	// carefulProbe is for a module that seems slow to follow.
	carefulProbe = takesEffect + 2*time.Second
	// longestProbe ends a test whose pulses have stopped, so that the width is put back.
	longestProbe = 10 * time.Second

	// The rest count pulses. levelPatience is for two holds in a row to agree, and witnessPatience for a
	// lock that a witness may confirm. After coastPatience, a lock that is still measured has new pulses.
	levelPatience, witnessPatience, coastPatience = 5, 6, 8
	// giveUpAfter bounds the whole search.
	giveUpAfter = 40
)

// Observation is how things stand at an instant.
type Observation struct {
	Now timebase.Instant
	// Pulse says that an edge was stamped at Now.
	Pulse  bool
	Sight  pps.Sight
	Module receivers.PulseState
	// Right is discipline.Clock.EdgeIsRight.
	Right bool
}

// Action is what to do next, in the order of the fields.
type Action struct {
	// Shape is what the module's pulse should be.
	Shape        receivers.PulseShape
	SwapEdge     bool
	PulseChanged bool
	// Edge is nil if there is nothing new.
	Edge *discipline.Edge
	// Skip says that the edge just stamped is the end of a pulse, and not to be used.
	Skip bool
}

type stage uint8

const (
	// waiting is for pulses, the module's configuration, the level or a witness.
	waiting stage = iota
	// probing has the test's width, and comparing the configured one again.
	probing
	comparing
	concluded
)

// basis is what a conclusion rests on.
type basis struct {
	module receivers.PulseState
	device string
}

// Finder is not safe for concurrent use.
type Finder struct {
	enabled, widthPinned bool
	width                time.Duration
	witnessed            bool

	stage     stage
	seen      basis
	train     train
	pairs     pairs
	action    Action
	announced discipline.Edge
	// conclusion is the last one, and grounds what it rests on.
	conclusion discipline.Finding
	grounds    basis

	// spent counts the pulses of this search, and flipped says that it has turned to the other edge.
	spent   int
	flipped bool
	// doubled says that it has seen two trains, either of which might be the one that moves.
	doubled bool
	// coasting says that the edge was known to be right when the pulse last changed.
	coasting bool
	// beat is the last edge that came on the beat, whatever has changed since.
	beat timebase.Instant
	// probed is when the test began, and reference an edge at the test's width.
	probed, reference timebase.Instant
	// strayed says that an edge has since come as if it had moved. If that does not last, the next test is careful.
	strayed, careful bool
}

// Enabled reports whether cfg leaves the edge to be found. A delay of a
// millisecond is no cable's, and may be there to make up for a trailing edge.
func Enabled(cfg config.Config) bool {
	return cfg.PPS.Source != config.SourceNone &&
		time.Duration(cfg.PPS.Delay).Abs() < min(time.Millisecond, gap(time.Duration(cfg.Receiver.PulseWidth))/2)
}

// gap is how far apart the edges of a pulse are, the shorter way round.
func gap(width time.Duration) time.Duration { return min(width, time.Second-width) }

// New returns a finder whose first Step must come before the first pulse. witnessed says
// that peers or the system clock may confirm the edge, so that a test is worth putting off.
func New(cfg config.Config, witnessed bool) *Finder {
	return &Finder{
		enabled: Enabled(cfg), widthPinned: cfg.Receiver.PinPulseWidth, width: time.Duration(cfg.Receiver.PulseWidth),
		witnessed: witnessed, announced: discipline.Edge{Finding: discipline.EdgeAssumed},
	}
}

// Finding is the last one announced.
func (f *Finder) Finding() discipline.Finding { return f.announced.Finding }

// Activity describes the search, and is empty unless one is under way with pulses to go by.
func (f *Finder) Activity(now timebase.Instant) string {
	switch {
	case f.stage == probing || f.stage == comparing:
		return "changing the pulse's width, to see whether the edge moves"
	case f.enabled && f.stage == waiting && f.spent > 0 && now.Sub(f.train.counted) < longestProbe:
		return "watching the pulse"
	}
	return ""
}

// Step takes each pulse and each new state of the module, and is called once a second besides.
func (f *Finder) Step(o Observation) Action {
	f.action = Action{Shape: f.action.Shape}
	f.notice(o)
	if !f.enabled {
		return f.action
	}
	onBeat := o.Pulse && f.takePulse(o)
	switch {
	case f.stage == concluded:
	case f.spent >= giveUpAfter && f.stage == waiting && !f.awaitsShape(o):
		f.cannotTell(o)
	case f.stage == waiting:
		f.wait(o)
	default:
		f.test(o, onBeat)
	}
	// A trailing edge stays out of use until it is known to be mended.
	if f.stage != concluded && f.Finding() != discipline.EdgeTrailing {
		f.announce(discipline.EdgeTesting)
	}
	return f.action
}

func (f *Finder) takePulse(o Observation) (onBeat bool) {
	// A module that was not set may have a narrow pulse in place of a wide one.
	if !o.Sight.BothEdges && (f.width < time.Second/2 || o.Module.CanWiden) {
		const firstPulses = 3
		if f.action.Skip = f.pairs.ends(o.Now, f.width, f.stage != concluded || f.spent <= firstPulses); f.action.Skip {
			return false
		}
	}
	onBeat, counts := f.train.add(o.Now, o.Sight.Hold)
	if counts {
		f.spent++
	}
	if onBeat {
		f.beat = o.Now
	}
	f.doubled = f.doubled || f.train.doubled
	return onBeat
}

// notice starts afresh when the module or the source is not what it was.
func (f *Finder) notice(o Observation) {
	before, now := f.seen, basis{o.Module, o.Sight.Device}
	f.seen = now
	// That the last device's edge was right says nothing of this one's.
	f.coasting = f.coasting || o.Right && now.device != before.device
	if now.module.Changes != before.module.Changes {
		f.pulseChanged(o)
	}
	switch {
	case now == before:
	case f.stage == concluded, now.module.Found && !before.module.Found:
		f.stage, f.spent, f.flipped, f.doubled, f.action.Shape.Width = waiting, 0, false, false, 0
		f.train = train{since: o.Now}
	case now.device != before.device:
		f.train = train{since: o.Now}
		f.endTest()
	case !now.module.CanWiden:
		f.endTest()
	}
}

func (f *Finder) pulseChanged(o Observation) {
	f.action.PulseChanged, f.coasting = true, o.Right
	f.train, f.conclusion = train{since: o.Now}, ""
}

func (f *Finder) endTest() { f.stage, f.action.Shape.Width = waiting, 0 }

func (f *Finder) awaitsShape(o Observation) bool {
	return o.Module.CanWiden && o.Module.Shape != f.action.Shape
}

func (f *Finder) wait(o Observation) {
	switch {
	case !o.Module.Settled:
	case f.conclusion != "" && f.grounds == f.seen:
		f.conclude(f.conclusion)
	case o.Module.Shape.Inverted != f.action.Shape.Inverted && !o.Module.CanInvert:
		f.action.Shape.Inverted = o.Module.Shape.Inverted
		f.conclude(discipline.EdgeTrailing)
	case f.awaitsShape(o):
	case o.Right && (!f.coasting || f.train.count >= coastPatience), f.pairs.flowing(o.Now):
		f.conclude(discipline.EdgeLeading)
	// The width test need not wait to see the beat again after a change.
	case f.train.beating(o.Now), f.beat != 0 && o.Now.Sub(f.beat) <= longestBeat && !o.Sight.BothEdges && f.testable(o):
		f.examine(o)
	}
}

func (f *Finder) testable(o Observation) bool {
	return o.Module.CanWiden && !f.widthPinned && !f.doubled
}

// examine goes by the level if that tells, and otherwise starts the test.
func (f *Finder) examine(o Observation) {
	level := discipline.EdgeAssumed
	if o.Sight.BothEdges {
		hold, agreed := f.train.hold()
		if !agreed && f.train.count < levelPatience {
			return
		}
		level = byLevel(hold, f.width)
	}
	switch {
	case level == discipline.EdgeLeading:
		f.conclude(level)
	case level == discipline.EdgeAssumed && !f.testable(o):
		f.cannotTell(o)
	case f.coasting && f.train.count < coastPatience:
	case f.witnessed && o.Module.CanWiden && !f.flipped && f.train.count < witnessPatience:
	case level == discipline.EdgeTrailing:
		f.flip(o)
	case f.width < time.Second/2:
		f.stage, f.probed, f.action.Shape.Width = probing, o.Now, f.width+widthStep
	default:
		f.stage, f.probed, f.action.Shape.Width = probing, o.Now, f.width-widthStep
	}
}

// LongHoldIsTrailing is false for a wide pulse, whose leading edge the source takes for a trailing one.
func LongHoldIsTrailing(cfg config.Config) bool {
	return byLevel(pps.HoldLong, time.Duration(cfg.Receiver.PulseWidth)) == discipline.EdgeTrailing
}

// byLevel judges an edge by its hold, for a pulse that is meant to have this width. A short hold
// is never taken for the rest after a wide pulse: the module may not have the width that it was given.
func byLevel(hold pps.Hold, width time.Duration) discipline.Finding {
	narrow, wide := width < pps.ShortHold, width > time.Second-pps.ShortHold
	switch {
	case narrow && hold == pps.HoldShort, wide && hold == pps.HoldLong:
		return discipline.EdgeLeading
	case narrow && hold == pps.HoldLong:
		return discipline.EdgeTrailing
	}
	return discipline.EdgeAssumed
}

// test compares an edge at the test's width with one at the configured width. In that order,
// the pulses that end the test also begin the lock.
func (f *Finder) test(o Observation, onBeat bool) {
	applied, age := o.Module.Shape == f.action.Shape, o.Now.Sub(f.train.since)
	switch {
	case f.doubled, f.pairs.flowing(o.Now), o.Now.Sub(max(f.probed, f.train.since)) > longestProbe:
		f.endTest()
	case !o.Pulse:
	case f.stage == probing:
		// An edge that is where it was need not be seen twice. If the module is only slow, it moves later.
		unmoved := !f.careful && age >= briefestProbe && offBeat(o.Now.Sub(f.beat)) <= tolerance
		if applied && (unmoved || onBeat && age >= takesEffect && (!f.careful || age >= carefulProbe)) {
			f.stage, f.reference, f.strayed, f.action.Shape.Width = comparing, o.Now, false, 0
		}
	default:
		f.compare(o, applied && onBeat && age >= takesEffect+time.Second)
	}
}

func (f *Finder) compare(o Observation, last bool) {
	shift := offBeat(o.Now.Sub(f.reference))
	moved := (shift - widthStep).Abs() <= tolerance
	if f.strayed = f.strayed || moved; !last {
		return
	}
	f.endTest()
	switch {
	case moved:
		f.flip(o)
	case shift <= tolerance && (!f.strayed || f.careful):
		f.conclude(discipline.EdgeLeading)
	default:
		f.careful = true
	}
}

// flip turns from the trailing edge to the other, which is then examined in its turn.
// It prefers the edge watched, as that leaves the module alone.
func (f *Finder) flip(o Observation) {
	switch {
	case f.flipped:
		f.conclude(discipline.EdgeTrailing)
	case o.Sight.BothEdges:
		f.action.SwapEdge = true
		f.pulseChanged(o)
	case o.Module.CanInvert:
		f.action.Shape.Inverted = !f.action.Shape.Inverted
	default:
		f.conclude(discipline.EdgeTrailing)
	}
	f.flipped = true
}

// cannotTell takes the configuration at its word.
func (f *Finder) cannotTell(o Observation) {
	if o.Sight.Substitute && !o.Module.Shape.Inverted {
		f.conclude(discipline.EdgeTrailing)
	} else {
		f.conclude(discipline.EdgeAssumed)
	}
}

func (f *Finder) conclude(finding discipline.Finding) {
	f.stage, f.action.Shape.Width = concluded, 0
	f.conclusion, f.grounds = finding, f.seen
	f.announce(finding)
}

func (f *Finder) announce(finding discipline.Finding) {
	edge := discipline.Edge{Finding: finding}
	if module := f.seen.module; module.CanWiden {
		edge.Width = gap(f.width)
		// The test's width is the nearer to half a second, but may pass it.
		if f.stage == probing || f.stage == comparing {
			edge.Width = min(edge.Width, time.Second/2-widthStep)
		}
	}
	if edge != f.announced {
		f.announced, f.action.Edge = edge, &edge
	}
}
