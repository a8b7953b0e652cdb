package scenario

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/store/recording"
	"github.com/gnsstime/gnsstime/receivers"
)

type cardSetUp = func(*cardWorld)

type cardScenario struct {
	name    string
	seconds int
	setUps  []cardSetUp
	check   func(*cardOutcome)
}

func with(setUps ...cardSetUp) []cardSetUp { return setUps }

var (
	anyCard  = map[string]cardSetUp{"i210": i210, "cm5": cm5}
	onlyI210 = map[string]cardSetUp{"i210": i210}
	onlyCM5  = map[string]cardSetUp{"cm5": cm5}
)

func runCards(t *testing.T, cards map[string]cardSetUp, scenarios []cardScenario) {
	t.Parallel()
	for _, s := range scenarios {
		for name, card := range cards {
			t.Run(s.name+"/"+name, func(t *testing.T) {
				s.check(judgeCard(t, newCardWorld(s.seconds, append(with(card), s.setUps...)...)))
			})
		}
	}
}

func sharpFrom(second int) func(*cardOutcome) { return func(o *cardOutcome) { o.sharp(second) } }

// calmCard takes out of the bound the term that would hide all the others.
func calmCard(w *cardWorld) { w.cfg.PHC.MaxWanderPPM = 0.001 }

func noPin(s *cardSecond)  { s.pin = false }
func noGPIO(s *cardSecond) { s.gpio = false }

func hum(s *second) {
	s.edges = nil
	for i := range 6 {
		s.edges = append(s.edges, time.Duration(47+100*i)*ms)
	}
}

func pulseWidth(actual, configured time.Duration) cardSetUp {
	return func(w *cardWorld) { w.width, w.cfg.Receiver.PulseWidth = actual, config.Duration(configured) }
}

func TestCardReachesNanoseconds(t *testing.T) {
	t.Parallel()
	for name, card := range anyCard {
		for seed := range uint64(6) {
			o := judgeCard(t, newCardWorld(400, card, func(w *cardWorld) { w.seed = seed }))
			o.sharp(30)
			o.cardDrives(true, 10, end)
			if rms := o.rms(60); rms > 8 {
				t.Errorf("%s, seed %d: %.1f ns RMS", name, seed, rms)
			} else {
				t.Logf("%s, seed %d: %.1f ns RMS, bound %v; the host is %v off", name, seed, rms, o.stamps[300].bound, o.samples[300].error)
			}
		}
	}
}

func TestCardPulses(t *testing.T) {
	runCards(t, anyCard, []cardScenario{
		{"the sawtooth is taken off", 200, with(func(w *cardWorld) { w.sawtooth = 90 }), sharpFrom(40)},
		{"the sawtooth of an edge that comes after the next one's", 200,
			with(func(w *cardWorld) { w.sawtooth = 90 }, cardSpell(0, forever, func(s *cardSecond) { s.held = 600 * ms })), sharpFrom(40)},
		{"the cable's delay is taken off", 100, with(func(w *cardWorld) { w.cfg.PPS.CableDelay = 400 }, cardSpell(0, forever, func(s *cardSecond) { s.late = 400 })), sharpFrom(40)},
		{"late messages", 100, with(inWorld(always(delay(900 * ms)))), sharpFrom(40)},
		{"pulses go missing", 300, with(inWorld(spell(40, forever, losePulses(0.1)))), func(o *cardOutcome) { o.eachStamp(40, end, "within 200 ns", within(200)) }},
		{"stray edges", 200, with(cardSpell(0, forever, func(s *cardSecond) { s.strays = []time.Duration{time.Duration(s.n*s.n%97+1) * 9 * ms} })), func(o *cardOutcome) {
			o.eachStamp(40, end, "within 200 ns", within(200))
			o.counted(o.card.Edges, "stray", 100)
		}},
		{"noise in place of the pulse", 3000, with(inWorld(spell(60, forever, noPulses, strays(15)))), func(o *cardOutcome) { o.eachStamp(40, end, "within 200 µs", within(200*us)) }},
		{"a few edges after a long gap", 1100, with(calmCard, inWorld(spell(60, forever, noPulses)), cardSpell(1000, 1003, func(s *cardSecond) { s.edges = []time.Duration{5 * ms} })), func(o *cardOutcome) {
			o.eachStamp(67, end, "in holdover", func(s cardSample) bool { return s.state == discipline.Holdover })
		}},
		{"each edge has a late echo", 200, with(inWorld(spell(60, forever, ring(6*ms)))), sharpFrom(80)},
		{"reads time out", 200, with(cardSpell(60, 160, func(s *cardSecond) { s.timeout = s.n%10 < 6 })), func(o *cardOutcome) {
			o.sharp(40)
			o.synced(40, end, 100*us)
		}},
		{"reads take 73 ms", 200, with(cardSpell(60, 160, func(s *cardSecond) { s.slow = time.Duration(s.n%3/2) * 73 * ms })), func(o *cardOutcome) {
			o.sharp(40)
			o.bounded(40, end, 1, 400*us)
		}},
		{"the search finds no other pulse", 100, with(func(w *cardWorld) { w.cfg.PPS.Source = config.SourceAuto }), sharpFrom(40)},
		{"the peers name the second", 200, with(inWorld(following, always(silence), func(w *world) { w.cfg.Receiver.Device = config.DeviceNone })), sharpFrom(80)},
	})
}

func within(limit time.Duration) func(cardSample) bool {
	return func(s cardSample) bool { return s.state.Synced() && s.error <= limit }
}

func TestCardBound(t *testing.T) {
	runCards(t, anyCard, []cardScenario{
		{"a fixed offset", 40, with(calmCard, cardSpell(0, forever, func(s *cardSecond) { s.late = 190 })), func(o *cardOutcome) {
			o.eachStamp(30, end, "190 ns off, within 500 ns", func(s cardSample) bool { return s.state.Synced() && s.error > 150 && s.bound < 500 })
		}},
		{"the same for the host", 40, with(func(w *cardWorld) {
			w.bracket, w.poll, w.cfg.Servo.MaxWanderPPM, w.cfg.PHC.Allowance = 0, 0, 0.001, 5000
		},
			cardSpell(0, forever, func(s *cardSecond) { s.late = 4900 })), func(o *cardOutcome) { o.bounded(30, end, 1, 9*us) }},
		{"the pulse moves", 200, with(calmCard, cardSpell(100, forever, func(s *cardSecond) { s.late = 20 * us }), unseen(100, 101)), func(o *cardOutcome) {
			o.eachStamp(190, end, "followed, and covered", func(s cardSample) bool { return s.state == discipline.Locked && s.error > 19*us })
		}},
		{"the pulse moves by less than a microsecond", 400, with(calmCard, cardSpell(100, forever, func(s *cardSecond) { s.late = 900 }), unseen(100, 101)), func(o *cardOutcome) {
			o.eachStamp(200, end, "followed, and covered", func(s cardSample) bool { return s.state == discipline.Locked && s.error > 800 })
		}},
		{"the card's frequency moves in holdover", 300, with(inWorld(spell(100, forever, noFix)), cardSpell(100, forever, func(s *cardSecond) { s.ppb = 4800 })), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 107, end)
			o.eachStamp(290, end, "nearly at its bound", func(s cardSample) bool { return s.error > s.bound*9/10 })
		}},
		{"and the pulses return", 250, with(inWorld(spell(100, 140, noFix)), cardSpell(100, forever, func(s *cardSecond) { s.ppb = 400 })), sharpFrom(165)},
		{"it drifts as fast as it may", 500, with(func(w *cardWorld) { w.cfg.PHC.MaxDrift, w.stalls = 50, true }, inWorld(spell(100, forever, noFix)),
			cardSpell(100, forever, func(s *cardSecond) { s.ppb = min(48*float64(s.n-99), 4800) })), func(o *cardOutcome) {
			o.eachStamp(40, 100, "a bound under 2 µs", func(s cardSample) bool { return s.state == discipline.Locked && s.bound < 2*us })
			o.eachStamp(150, end, "nearly at its bound", func(s cardSample) bool { return s.error > s.bound*8/10 })
		}},
		{"holdover ends", 200, with(inWorld(spell(60, forever, noFix)), cardSpell(60, forever, func(s *cardSecond) { s.timeout = true }), func(w *cardWorld) { w.cfg.Clock.MaxError, w.cfg.PHC.MaxWanderPPM = config.Duration(ms), 20 }), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 67, 105)
			o.cardUnsynced(110, end)
			o.synced(110, 150, ms)
		}},
		{"the host's bracket is all on one side", 100, with(func(w *cardWorld) { w.bracket, w.latch = 218*us, 1 }), func(o *cardOutcome) {
			o.sharp(40)
			o.each(40, end, "half a bracket off", func(s sample) bool { return s.state == discipline.Locked && s.error > 100*us })
		}},
		{"a map by the host has the bracket", 100, with(withGPIO, cardSpell(0, forever, noPin), func(w *cardWorld) { w.bracket, w.latch = 218*us, 1 }), func(o *cardOutcome) {
			o.cardIn(discipline.Locked, "host", 40, end)
			o.eachStamp(40, end, "half a bracket off", func(s cardSample) bool { return s.error > 100*us })
		}},
		{"a map by the host has the host's error", 100, with(withGPIO, cardSpell(0, forever, noPin), inWorld(always(movePulses(400*us)), func(w *world) {
			w.cfg.Servo.LatencyAllowance = config.Duration(500 * us)
		})), func(o *cardOutcome) {
			o.eachStamp(40, end, "as far off as the host", func(s cardSample) bool { return s.state == discipline.Locked && s.error > 300*us })
		}},
		{"a map by the host has the host's wander", 300, with(withGPIO, calmCard, cardSpell(0, forever, noPin), cardSpell(200, forever, func(s *cardSecond) { s.timeout = true }),
			inWorld(spell(60, forever, noFix, func(s *second) { s.ppb = 4500 }))), func(o *cardOutcome) { o.cardIn(discipline.Holdover, "host", 70, end) }},
		{"a rival is covered", 200, with(inWorld(bootIn1970, always(movePulses(30*ms)), spell(100, forever, movePulses(-30*ms)), deceived(0, 108))), func(o *cardOutcome) {
			o.eachStamp(108, end, "synchronised, over both times", func(s cardSample) bool { return s.state.Synced() && s.bound > 30*ms })
		}},
	})
}

func unseen(from, to int) cardSetUp { return func(w *cardWorld) { w.unseen = [2]int{from, to} } }

func TestCardHasTheHostsTrust(t *testing.T) {
	runCards(t, anyCard, []cardScenario{
		{"no fix, and the pulse runs on", 200, with(inWorld(spell(60, 120, func(s *second) { s.fix = false }, movePulses(us)))), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 67, 120)
			o.counted(o.card.Edges, "no_fix", 50)
			o.sharp(150)
		}},
		{"the same beside a GPIO pulse", 200, with(withGPIO, inWorld(spell(60, 120, func(s *second) { s.fix = false }, movePulses(us)))), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 67, 120)
			o.counted(o.card.Edges, "no_fix", 50)
		}},
		{"spoofing", 200, with(inWorld(spell(60, 120, flagsSpoofing, movePulses(ms)))), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 67, 120)
			o.eachStamp(40, end, "within 5 µs", within(5*us))
		}},
		{"a jump is not followed", 200, with(inWorld(synchronisedHost, spell(60, 120, jump(time.Second), movePulses(300*ms)))), func(o *cardOutcome) {
			o.cardIn(discipline.Holdover, "pulse", 67, 120)
			o.sharp(160)
		}},
		{"a jump that the peers confirm", 200, with(inWorld(spell(0, 60, jump(time.Second)), following, spell(0, 60, peersSilent), deceived(0, 66))), sharpFrom(100)},
		{"a cold start", 200, with(inWorld(spell(0, 100, coldStart(2)))), func(o *cardOutcome) {
			o.cardUnsynced(0, 100)
			o.sharp(140)
		}},
		{"the peers rule the receiver out", 200, with(inWorld(always(movePulses(40*ms)), following, spell(0, 60, peersSilent), deceived(0, 67))), func(o *cardOutcome) {
			o.eachStamp(100, end, "by the host", func(s cardSample) bool { return s.follows == "host" && s.error < 10*ms })
		}},
		{"pulses return to a clock that has fallen back on messages", 400, with(func(w *cardWorld) { w.cfg.Servo.MaxWanderPPM = 500 }, inWorld(spell(0, 60, delay(800*ms)), spell(60, 300, noPulses))), sharpFrom(340)},
		{"an inserted second", 200, with(inWorld(leapIn(100, 1, listed))), sharpFrom(40)},
		{"a deleted second", 200, with(inWorld(leapIn(100, -1, listed))), sharpFrom(40)},
		{"a smear", 200, with(inWorld(leapIn(100, 1, listed), func(w *world) { w.cfg.Leap.Smear = true })), sharpFrom(40)},
		{"a leap that nobody announced", 200, with(inWorld(leapIn(100, 1, unannounced), func(w *world) { w.spec = protocols[0].spec })), sharpFrom(105)},
	})
}

func TestCardLosesItsTime(t *testing.T) {
	var scenarios []cardScenario
	for _, step := range []time.Duration{-era, -time.Second, 4800 * us, time.Second, 37 * time.Second} {
		stepped := with(cardSpell(60, 61, func(s *cardSecond) { s.step = step }), unseen(60, 62))
		scenarios = append(scenarios, cardScenario{fmt.Sprint("stepped by ", step), 150, stepped, func(o *cardOutcome) {
			o.warns(health.CardStepped)
			o.synced(30, end, 100*us)
			o.sharp(90)
		}})
	}
	runCards(t, anyCard, append(scenarios, []cardScenario{
		{"stepped by less than a bracket", 200, with(calmCard, cardSpell(60, 61, func(s *cardSecond) { s.step = 5 * us }), unseen(60, 62)), sharpFrom(150)},
		{"steered", 200, with(cardSpell(60, forever, func(s *cardSecond) { s.ppb = 80_000 }), unseen(60, 62)), func(o *cardOutcome) {
			o.eachStamp(150, end, "within 50 ns", within(50))
		}},
		{"the carrier goes, unnoticed at first", 200, with(
			cardSpell(60, 90, func(s *cardSecond) { s.noCarrier, s.lost = true, s.n == 62 }),
			cardSpell(70, 71, func(s *cardSecond) { s.step = -era }),
		), func(o *cardOutcome) {
			o.cardUnsynced(62, 90)
			o.in(discipline.Holdover, 67, 90)
			o.counted(o.card.Edges, "repeated", 120)
			o.neverWarns(health.CardStepped)
			o.sharp(120)
		}},
		{"the card comes late", 150, with(cardSpell(0, 50, func(s *cardSecond) { s.noCarrier = true })), sharpFrom(80)},
	}...))
}

func TestCardBesideAGPIOPulse(t *testing.T) {
	runCards(t, anyCard, []cardScenario{
		{"each has its own", 100, with(withGPIO), func(o *cardOutcome) {
			o.cardDrives(false, 0, end)
			o.sharp(30)
			o.bounded(30, end, 1, 50*us)
		}},
		{"the GPIO pulse dies and returns", 300, with(withGPIO, cardSpell(60, 160, noGPIO)), func(o *cardOutcome) {
			o.cardDrives(true, 64, 160)
			o.cardDrives(false, 164, end)
			o.sharp(30)
			o.synced(30, end, 40*us)
			o.in(discipline.Locked, 80, 160)
			o.in(discipline.Locked, 190, end)
		}},
		{"the card's pulse dies and returns", 300, with(withGPIO, cardSpell(60, 160, noPin)), func(o *cardOutcome) {
			o.in(discipline.Locked, 30, end)
			o.cardIn(discipline.Locked, "host", 100, 160)
			o.eachStamp(30, end, "within 50 µs", within(50*us))
			o.sharp(190)
		}},
		{"the GPIO wire comes off, and hums", 200, with(withGPIO, cardSpell(60, forever, func(s *cardSecond) { s.edges = []time.Duration{0} }), inWorld(spell(60, forever, hum))), func(o *cardOutcome) {
			o.cardDrives(true, 65, end)
			o.in(discipline.Locked, 100, end)
			o.sharp(30)
		}},
		{"both die", 200, with(withGPIO, inWorld(spell(60, forever, noPulses))), func(o *cardOutcome) { o.cardIn(discipline.Holdover, "pulse", 67, end) }},
		{"the GPIO pulse is the wrong edge, for good", 100, with(withGPIO, inWorld(found(1, discipline.EdgeTrailing, false), found(15, discipline.EdgeAssumed, false))), func(o *cardOutcome) {
			o.cardDrives(true, 10, end)
			o.sharp(50)
		}},
	})
}

func TestCardWithOneEdge(t *testing.T) {
	wrongEdge := func(by time.Duration) cardSetUp { return cardSpell(0, forever, func(s *cardSecond) { s.late = by }) }
	neverItsPulse := func(o *cardOutcome) {
		o.eachStamp(0, end, "not by its pulse", func(s cardSample) bool { return s.follows != "pulse" || s.bound > ms })
	}
	runCards(t, onlyCM5, []cardScenario{
		{"the wrong edge, and then no other", 1500, with(withGPIO, wrongEdge(5*ms), cardSpell(60, forever, noGPIO)), func(o *cardOutcome) {
			neverItsPulse(o)
			o.warns(health.CardNoPulses)
			o.cardDrives(false, 0, end)
		}},
		{"the wrong edge of a narrow pulse", 100, with(withGPIO, wrongEdge(ms), unseen(0, 30)), neverItsPulse},
		{"an edge under test", 100, with(inWorld(found(1, discipline.EdgeTesting, false), found(50, discipline.EdgeLeading, false))), func(o *cardOutcome) {
			o.cardUnsynced(0, 49)
			o.sharp(52)
		}},
	})
}

func TestCardWithBothEdges(t *testing.T) {
	unclear := func(o *cardOutcome) {
		o.eachStamp(0, end, "no pulse used", func(s cardSample) bool { return s.follows != "pulse" && !s.drives })
		o.warns(health.CardEdgeUnclear)
	}
	var scenarios []cardScenario
	for _, width := range []time.Duration{us, 10 * us, ms, 2 * ms, 20 * ms, 100 * ms, 200 * ms, 480 * ms, 500 * ms, 520 * ms, 800 * ms, 900 * ms} {
		add := func(name string, check func(*cardOutcome), setUps ...cardSetUp) {
			// The first edge that is seen may be either.
			for _, late := range []time.Duration{0, 990 * ms} {
				first := cardSpell(0, 1, func(s *cardSecond) { s.pin = late == 0 || width < ms })
				if late != 0 && width >= ms {
					first = cardSpell(0, 1, func(s *cardSecond) { s.edges, s.strays = nil, []time.Duration{width} })
				}
				scenarios = append(scenarios, cardScenario{fmt.Sprint(width, " ", name), 90, append(with(first), setUps...), check})
			}
		}
		add("beside a GPIO pulse", sharpFrom(50), pulseWidth(width, 100*ms), withGPIO)
		if width == 500*ms {
			add("as configured", unclear, pulseWidth(width, width))
		} else {
			add("as configured", sharpFrom(30), pulseWidth(width, max(width, ms)))
		}
		switch {
		case width <= 100*ms:
			add("by default", sharpFrom(30), pulseWidth(width, 100*ms))
		case width != 900*ms:
			add("by default", unclear, pulseWidth(width, 100*ms))
			fallthrough
		default:
			add("with a synchronised host", sharpFrom(30), pulseWidth(width, 100*ms), inWorld(synchronisedHost))
		}
	}
	runCards(t, onlyI210, append(scenarios, []cardScenario{
		{"the peers correct a wrong choice", 200,
			with(pulseWidth(900*ms, 100*ms), inWorld(panel(false, peer{}, peer{}, peer{}), spell(0, 60, peersSilent), deceived(0, 67))), sharpFrom(110)},
		{"what a GPIO pulse showed outlasts it", 200, with(pulseWidth(900*ms, 100*ms), withGPIO, cardSpell(60, forever, noGPIO)), sharpFrom(50)},
		{"half a second wide, after a gap", 200, with(pulseWidth(500*ms, 100*ms), withGPIO, cardSpell(60, forever, noGPIO), cardSpell(90, 110, noPin)), sharpFrom(140)},
		{"a jump by the pulse's width is not hidden", 100, with(inWorld(bootIn1970, spell(0, 60, movePulses(100*ms)), deceived(0, 68))), func(o *cardOutcome) {
			o.cardUnsynced(68, end)
		}},
	}...))
}

type deaf struct{}

func (deaf) Decided(discipline.Decision) {}
func (deaf) Noted(discipline.Event)      {}

func TestARecordingReproducesTheCardsMap(t *testing.T) {
	t.Parallel()
	w := newCardWorld(120, i210, pulseWidth(800*ms, 800*ms), func(w *cardWorld) { w.sawtooth, w.cfg.PHC.Allowance = 20, 333 },
		cardSpell(40, 45, func(s *cardSecond) { s.noCarrier, s.lost = true, s.n == 41 }), cardSpell(80, 82, func(s *cardSecond) { s.timeout = true }))
	path := filepath.Join(t.TempDir(), "card.jsonl")
	writer, err := recording.Create(path, recording.Header{Config: w.cfg, Start: w.engineStart()}, 1<<24)
	if err != nil {
		t.Fatal(err)
	}
	maps := func(e *engine.Engine) [2]discipline.Snapshot {
		card, _ := e.Clock().CardSnapshot()
		return [2]discipline.Snapshot{e.Clock().Snapshot(), card}
	}
	var want [][2]discipline.Snapshot
	live := engine.New(w.cfg, w.engineStart(), receivers.NewDecoder(), deaf{})
	for _, event := range w.prepare().events {
		writer.Write(&event.input)
		live.Handle(&event.input)
		want = append(want, maps(live))
	}
	if err := writer.Close(); err != nil || maps(live)[1].State != discipline.Locked {
		t.Fatalf("%v, %+v", err, maps(live))
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader, err := recording.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	replayed := engine.New(reader.Header.Config, reader.Header.Start, receivers.NewDecoder(), deaf{})
	var in engine.Input
	for i := range want {
		if err := reader.Next(&in); err != nil {
			t.Fatal(err)
		}
		if replayed.Handle(&in); maps(replayed) != want[i] {
			t.Fatalf("input %d gives\n%+v, want\n%+v", i, maps(replayed), want[i])
		}
	}
	if err := reader.Next(&in); !errors.Is(err, io.EOF) {
		t.Errorf("the recording goes on: %v", err)
	}
}
