package scenario

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/cardclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

// cardWorld is a world whose pulse also reaches a network card: 8 ns stamps, a pulse within
// 10 ns of the second, and an oscillator that walks by up to 1 ppb each second.
type cardWorld struct {
	*world
	// width is that of a pulse whose two edges are reported; 0 reports one.
	width time.Duration
	// poll is how often the driver looks for an edge; 0 is at once.
	poll time.Duration
	// A read takes bracket, and latches the card so far through it.
	bracket time.Duration
	latch   float64
	// sawtooth is the most by which the pulse is off as the receiver foretells, in nanoseconds.
	sawtooth   float64
	cardFaults []func(*cardSecond)
	// The card's answers in these seconds are excused: nothing at hand shows the fault yet.
	unseen [2]int
	// stalls has each map judged at the end of its life too.
	stalls bool
}

// cardSecond is one true second of the card, for faults to change.
type cardSecond struct {
	n int
	// gpio says that the host has the pulse too, and pin that the card has.
	gpio, pin bool
	// late delays the card's edges, and held their delivery. strays are other edges, by their place in the second.
	late, held time.Duration
	strays     []time.Duration
	// ppb adds to the error of the card's oscillator. step is added to its time half way through the second.
	ppb  float64
	step time.Duration
	// A read times out, or takes slow.
	timeout bool
	slow    time.Duration
	// noCarrier repeats the last stamp four times a second. lost is the daemon's word on that.
	noCarrier, lost bool

	edges []time.Duration
	// The card reads zero+phase as the second begins, and gains rate ns in it.
	zero        timebase.CardTime
	phase, rate float64
}

func i210(w *cardWorld) { w.width, w.bracket, w.latch = 100*ms, 1200*time.Nanosecond, 0.45 }

// cm5 leaves the host's clock 32 µs fast.
func cm5(w *cardWorld) { w.poll, w.bracket, w.latch = 250*ms, 218*us, 0.5+32.0/218 }

func cardSpell(from, to int, change func(*cardSecond)) func(*cardWorld) {
	return func(w *cardWorld) {
		w.cardFaults = append(w.cardFaults, func(s *cardSecond) {
			if s.n >= from && s.n < to {
				change(s)
			}
		})
	}
}

func withGPIO(w *cardWorld) {
	w.cfg.PPS.Source = config.SourceKernel
	cardSpell(0, forever, func(s *cardSecond) { s.gpio = true })(w)
}

func inWorld(setUps ...func(*world)) func(*cardWorld) {
	return func(w *cardWorld) { all(setUps...)(w.world) }
}

func newCardWorld(seconds int, setUps ...func(*cardWorld)) *cardWorld {
	w := &cardWorld{world: newWorld(protocols[len(protocols)-1].spec)}
	w.seconds, w.cfg.PHC.Interface, w.cfg.PPS.Source = seconds, "eth0", config.SourceNone
	for _, setUp := range setUps {
		setUp(w)
	}
	return w
}

// cardPlay is a run's inputs in order, and the card's true course.
type cardPlay struct {
	*cardWorld
	random *rand.Rand
	course []cardSecond
	// host has the world's own events, by which the host's oscillator is known.
	host, events []event
}

func (w *cardWorld) prepare() *cardPlay {
	p := &cardPlay{cardWorld: w, random: rand.New(rand.NewPCG(w.seed, 2))}
	next := cardSecond{zero: timebase.CardTime(w.start), phase: 0.3}
	walk, foretold := -23_000.0, 0.0
	w.from(0, func(s *second) {
		c := next
		c.n, c.pin, c.edges, c.late = s.n, true, slices.Clone(s.edges), time.Duration(math.Round(foretold))
		for _, f := range w.cardFaults {
			f(&c)
		}
		if !c.gpio && (!c.pin || c.noCarrier) {
			// The ledger must know that no pulse was heard.
			s.edges = nil
		}
		if w.sawtooth != 0 {
			foretold = w.sawtooth * (2*p.random.Float64() - 1)
			s.extra = timePulse(foretold)
		}
		walk += 2*p.random.Float64() - 1
		c.rate = walk + c.ppb
		p.course = append(p.course, c)
		next = cardSecond{zero: c.zero.Add(time.Second + c.step), phase: c.phase + c.rate}
	})
	w.play(func(elapsed time.Duration, in *engine.Input) { p.host = append(p.host, event{elapsed, *in}) })
	for _, e := range p.host {
		if e.input.Pulse {
			e.input.Late = -8 * us
		}
		if !e.input.Pulse || p.at(e.elapsed+time.Second/2).gpio {
			p.events = append(p.events, e)
		}
	}
	p.drive()
	slices.SortStableFunc(p.events, func(a, b event) int { return cmp.Compare(a.input.At, b.input.At) })
	return p
}

// timePulse is u-blox's TIM-TP.
func timePulse(late float64) []byte {
	payload := make([]byte, 16)
	binary.LittleEndian.PutUint32(payload[8:], uint32(int32(-late*1000)))
	return ubx.Append(nil, 0x0D, 0x01, payload)
}

func (p *cardPlay) at(elapsed time.Duration) *cardSecond {
	return &p.course[min(max(int(elapsed/time.Second), 0), len(p.course)-1)]
}

// card is what the card reads so long after the start.
func (p *cardPlay) card(elapsed time.Duration) timebase.CardTime {
	s := p.at(elapsed)
	into := elapsed - time.Duration(s.n)*time.Second
	t := s.zero.Add(into + time.Duration(math.Round(s.phase+s.rate*into.Seconds())))
	if into >= time.Second/2 {
		return t.Add(s.step)
	}
	return t
}

func (p *cardPlay) oscillator(elapsed time.Duration) timebase.Instant {
	i, _ := slices.BinarySearchFunc(p.host, elapsed, func(e event, at time.Duration) int { return cmp.Compare(e.elapsed, at) })
	near := p.host[min(i, len(p.host)-1)]
	since := elapsed - near.elapsed
	return near.input.At.Add(since + time.Duration(p.ppm*1e-6*float64(since)))
}

// drive does as the daemon does: it reads the card after each edge, and now and then without one.
func (p *cardPlay) drive() {
	var readAt time.Duration
	var last timebase.CardTime
	deliver := func(elapsed time.Duration, in engine.Card, read bool) {
		if s := p.at(elapsed); read && !s.timeout {
			took := cmp.Or(s.slow, p.bracket)
			in.Read = &discipline.CardReading{Card: p.card(elapsed + time.Duration(p.latch*float64(took))), Earliest: p.oscillator(elapsed), Latest: p.oscillator(elapsed + took)}
			elapsed += took
		}
		if read {
			readAt = elapsed
		}
		p.events = append(p.events, event{elapsed, engine.Input{At: p.oscillator(elapsed), Card: &in}})
	}
	// An edge can belong to the second before or after its own.
	var edges []time.Duration
	for _, s := range p.course {
		for _, edge := range p.edgesOf(&s) {
			edges = append(edges, time.Duration(s.n)*time.Second+edge)
		}
	}
	slices.Sort(edges)
	for _, s := range p.course[:p.seconds-1] {
		begin := time.Duration(s.n) * time.Second
		due, _ := slices.BinarySearch(edges, begin+time.Second-ms)
		these := edges[:due]
		edges = edges[due:]
		if s.lost {
			deliver(begin, engine.Card{Lost: true}, false)
		}
		if s.noCarrier {
			for into := time.Duration(0); into < time.Second; into += 250 * ms {
				deliver(begin+into, engine.Card{Edge: new(last)}, false)
			}
			continue
		}
		if begin-readAt > 600*ms && len(these) == 0 {
			deliver(begin+600*ms, engine.Card{}, true)
		}
		for _, edge := range these {
			last = p.card(edge) &^ 7
			arrives := max(edge+30*us+s.held, readAt)
			if p.poll != 0 {
				// The driver's timer drifts against the second.
				arrives += p.poll - (arrives+time.Duration(s.n)*3*ms)%p.poll
			}
			deliver(arrives, engine.Card{Edge: new(last)}, true)
		}
	}
}

func (p *cardPlay) edgesOf(s *cardSecond) []time.Duration {
	if !s.pin {
		return nil
	}
	edges := slices.Clone(s.strays)
	for _, edge := range s.edges {
		// A stamp is cut off, which makes it 4 ns early on the whole.
		edge += s.late + 4 + between(p.random, -10, 11)
		if edges = append(edges, edge); p.width != 0 {
			edges = append(edges, edge+p.width)
		}
	}
	return edges
}

// cardSample is the worst of one second's stamps.
type cardSample struct {
	state        discipline.State
	follows      string
	drives       bool
	error, bound time.Duration
}

// cardOutcome is what a run showed of the card, beside the host. The promise is checked for both in every run.
type cardOutcome struct {
	*outcome
	play    *cardPlay
	stamps  []cardSample
	squares [][]float64
	card    discipline.CardStatus
}

// Decided checks the second that the feeds would get, and that their sample is within the allowance for a card.
func (o *cardOutcome) Decided(d discipline.Decision) {
	if d.Pulse.Stamp == discipline.StampCard {
		i, _ := slices.BinarySearchFunc(o.play.host, d.Pulse.At, func(e event, at timebase.Instant) int { return cmp.Compare(e.input.At, at) })
		near := o.play.host[min(i, len(o.play.host)-1)]
		d.Pulse.System = o.world.start.Add(near.elapsed + d.Pulse.At.Sub(near.input.At))
	}
	o.outcome.Decided(d)
}

func judgeCard(t *testing.T, w *cardWorld) *cardOutcome {
	o := &cardOutcome{
		outcome: &outcome{t: t, world: w.world, samples: make([]sample, w.seconds), warned: map[health.Code]bool{}},
		play:    w.prepare(), stamps: make([]cardSample, w.seconds), squares: make([][]float64, w.seconds),
	}
	e := engine.New(w.cfg, w.engineStart(), receivers.NewDecoder(), o)
	for _, event := range o.play.events {
		if e.Handle(&event.input); !event.input.Probe {
			continue
		}
		host := e.Clock().Snapshot()
		o.probe(event.elapsed, event.input.At, &host)
		o.card = e.Clock().CardStatus()
		o.stamp(event, e)
		for _, warning := range o.card.Warnings {
			o.warned[warning.Code] = true
		}
	}
	o.status, o.steps = e.Clock().Status(), e.Clock().Snapshot().Steps
	return o
}

func (o *cardOutcome) stamp(probe event, e *engine.Engine) {
	var clock cardclock.Clock
	m := cardclock.Map{Host: e.Clock().Snapshot()}
	m.Card, m.Then = e.Clock().CardSnapshot()
	clock.Publish(m)
	n, now := int(probe.elapsed/time.Second), probe.input.At
	// So wide a window leaves all to the map.
	r := clock.Served(cardclock.Stamp{Card: o.play.card(probe.elapsed), From: now.Add(-400 * ms), To: now.Add(400 * ms)})
	s := &o.stamps[n]
	if s.state == "" || s.state == discipline.Locked || !r.Synced {
		s.state, s.follows = r.State, o.card.Follows
	}
	if _, s.drives = e.CardDrives(); !r.Synced {
		return
	}
	off := r.UTC.Sub(o.served(probe.elapsed))
	s.error, s.bound = max(s.error, off.Abs()), max(s.bound, r.Bound)
	o.squares[n] = append(o.squares[n], float64(off)*float64(off))
	if unseen := o.play.unseen; off.Abs() > r.Bound && !o.excused(probe.elapsed, off, r.Bound) && (n < unseen[0] || n >= unseen[1]) {
		o.failf("at %v: the card is %s on the %s, off by %v with a bound of %v", probe.elapsed, r.State, o.card.Follows, off, r.Bound)
	}
	// The map must hold if no newer one follows.
	if later := probe.elapsed + 9*time.Second; o.play.stalls && n+10 < len(o.stamps) {
		if r := m.Card.Served(timebase.Instant(o.play.card(later))); r.UTC.Sub(o.served(later)).Abs() > r.Bound {
			o.failf("the map of %v is off by %v at %v, with a bound of %v", probe.elapsed, r.UTC.Sub(o.served(later)), later, r.Bound)
		}
	}
	if host := m.Host.Served(now); r.Bound > time.Duration(o.world.cfg.Clock.MaxError) || r.Leap != host.Leap || r.TAIOffset != host.TAIOffset {
		o.failf("at %v: the card reads %+v, and the host %+v", probe.elapsed, r, host)
	}
}

func (o *cardOutcome) eachStamp(from, to int, want string, ok func(cardSample) bool) {
	o.t.Helper()
	if to == end {
		to = len(o.stamps) - 1
	}
	if i := slices.IndexFunc(o.stamps[from:to], func(s cardSample) bool { return !ok(s) }); i >= 0 {
		o.failf("the card's second %d is %+v; want %s\n  %+v", from+i, o.stamps[from+i], want, o.card)
	}
}

// sharp wants the card locked to its own pulse, within 50 ns, from a second on.
func (o *cardOutcome) sharp(from int) {
	o.t.Helper()
	o.eachStamp(from, end, "locked to the pulse within 50 ns", func(s cardSample) bool {
		return s.state == discipline.Locked && s.follows == "pulse" && s.error <= 50
	})
}

func (o *cardOutcome) cardIn(state discipline.State, follows string, from, to int) {
	o.t.Helper()
	o.eachStamp(from, to, fmt.Sprint(state, " on the ", follows), func(s cardSample) bool { return s.state == state && s.follows == follows })
}

func (o *cardOutcome) cardUnsynced(from, to int) {
	o.t.Helper()
	o.eachStamp(from, to, "not synchronised", func(s cardSample) bool { return !s.state.Synced() })
}

func (o *cardOutcome) cardDrives(drives bool, from, to int) {
	o.t.Helper()
	o.eachStamp(from, to, fmt.Sprint("drives the host: ", drives), func(s cardSample) bool { return s.drives == drives })
}

// rms is in nanoseconds.
func (o *cardOutcome) rms(from int) float64 {
	var sum float64
	squares := slices.Concat(o.squares[from:]...)
	for _, square := range squares {
		sum += square
	}
	return math.Sqrt(sum / float64(len(squares)))
}
