package scenario

import (
	"fmt"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/leap"
)

func panel(follow bool, peers ...peer) func(*world) {
	return func(w *world) { w.cfg.Peers.Follow = follow; w.withPanel(peers...) }
}

func crystal(ppm float64) func(*world) { return func(w *world) { w.ppm = ppm } }

var anyReceiver = only("nmea")

func TestFollowingPeers(t *testing.T) {
	follows := func(from, stratum int) func(*outcome) {
		return func(o *outcome) { o.synced(from, end, 5*ms); o.bounded(from, end, stratum, 40*ms); o.stepsAre(1) }
	}
	alone := func(w *world) { w.cfg.Receiver.Device = config.DeviceNone; w.from(0, silence) }
	runAll(t, []scenario{
		{"no receiver", anyReceiver, hour, all(noReceiver, bootIn1970, following), follows(140, 2)},
		{"with a crystal 1,500 ppm off", anyReceiver, hour, all(noReceiver, following, crystal(1500)), follows(400, 2)},
		{"a falseticker", anyReceiver, hour, all(noReceiver, panel(true, peer{wrong: 200 * ms, stated: 5 * ms}, peer{}, peer{})), follows(140, 2)},
		{"one whose bound touches the others'", anyReceiver, hour, all(noReceiver, panel(true, peer{wrong: 28 * ms, stated: 20 * ms}, peer{}, peer{})), follows(140, 2)},
		{"one that hides within them", anyReceiver, hour, all(noReceiver, panel(true, peer{wrong: 6 * ms, stated: ms}, peer{}, peer{})), func(o *outcome) { o.synced(140, end, 10*ms) }},
		{"one peer, further down", anyReceiver, hour, all(noReceiver, panel(true, peer{stratum: 3})), follows(400, 4)},
		{"replies that wait in queues", anyReceiver, 2 * hour, all(noReceiver, panel(true, peer{queued: 150 * ms})), func(o *outcome) { o.synced(900, end, 6*ms) }},
		{"a sharp peer among vague ones", anyReceiver, hour, all(noReceiver, panel(true, peer{wrong: 300 * ms, stated: time.Second}, peer{}, peer{stated: time.Second})), follows(400, 2)},
		{"two that disagree", anyReceiver, 900, all(noReceiver, panel(true, peer{}, peer{wrong: time.Second})), func(o *outcome) { o.unsynced(0, end) }},
		{"one stray reply", anyReceiver, 900, all(noReceiver, panel(true, peer{wrong: time.Hour}), spell(10, forever, peersSilent)), func(o *outcome) { o.unsynced(0, end) }},
		{"nobody who follows us", anyReceiver, 900, all(noReceiver, panel(true, peer{followsUs: true, stratum: 2})), func(o *outcome) { o.unsynced(0, end) }},
		{"nor one at stratum 15", anyReceiver, 900, all(noReceiver, panel(true, peer{stratum: 15})), func(o *outcome) { o.unsynced(0, end) }},
		{"they fall silent", anyReceiver, 9 * hour, all(noReceiver, following, spell(3*hour, forever, peersSilent, warm(3*hour, 600, 4000))), func(o *outcome) {
			o.in(discipline.Holdover, 3*hour+300, 5*hour)
			o.unsynced(8*hour+1800, end)
		}},
		{"the antenna is down for two days", only("nmea", "ublox"), 49 * hour, all(following, spell(600, 48*hour, noFix)), func(o *outcome) {
			o.synced(5, end, 5*ms)
			o.bounded(15, 1800, 1, 10*ms)
			o.bounded(2*hour, 48*hour, 2, 30*ms)
			o.steady(48*hour + 60)
		}},
		{"peers that only vote do not take over", anyReceiver, 8 * hour, all(panel(false, peer{}, peer{}), spell(600, forever, noFix)), func(o *outcome) {
			o.bounded(15, 4*hour, 1, 100*ms)
			o.unsynced(7*hour, end)
		}},
		{"a pulse alone", anyReceiver, 900, all(alone, bootIn1970, following), func(o *outcome) { tightFrom(90)(o); o.stepsAre(1); o.neverWarns(health.NoTimeMessages) }},
		{"a pulse alone, and peers that only name it", anyReceiver, 900, all(alone, bootIn1970, panel(false, peer{})), tightFrom(90)},
		{"a pulse alone outlasts the peers", anyReceiver, 8 * hour, all(alone, bootIn1970, following, spell(300, forever, peersSilent)), tightFrom(90)},
		{"a pulse alone among strays", anyReceiver, 900, all(alone, following, always(strays(3))), tightFrom(90)},
		{"a pulse alone, on the wrong edge", anyReceiver, 900, all(alone, following, always(movePulses(100*ms))), follows(140, 2)},
		{"a pulse alone that moves a little", anyReceiver, 900, all(alone, following, spell(300, forever, movePulses(5*ms))), func(o *outcome) { o.synced(90, end, ms) }},
		{"a pulse alone in a paused guest", anyReceiver, 900, all(alone, following, virtualMachine, always(pause(600, 700*ms)), deceived(600, 610)), tightFrom(710)},
		{"a pulse whose receiver is silent may be running free", anyReceiver, hour, all(following, always(silence, runOn(0, 2*us))), follows(140, 2)},
	})
}

func TestPeersAtALeap(t *testing.T) {
	// One round of replies falls in the inserted second.
	const replyAt = 56*64 + 1
	through := func(o *outcome) { o.synced(400, end, 6*ms); o.stepsAre(1) }
	runAll(t, []scenario{
		{"their warning is passed on", anyReceiver, 2 * hour, all(leapIn(replyAt, +1), noReceiver, panel(true, peer{warns: true}, peer{warns: true})), func(o *outcome) {
			through(o)
			o.indicates(leap.Insert, 400, replyAt)
		}},
		{"without a warning, it is waited out", anyReceiver, 2 * hour, all(leapIn(hour, +1), noReceiver, following), func(o *outcome) { o.synced(hour+400, end, 6*ms) }},
		{"a new year without one", anyReceiver, 2 * hour, all(leapIn(hour, 0), noReceiver, following), func(o *outcome) { o.synced(hour+70, end, 6*ms); o.stepsAre(1) }},
		{"they are seen not to smear", anyReceiver, 30 * hour, all(leapIn(16*hour, +1, listed), noReceiver, following), through},
		{"smearing ones are not followed off UTC", anyReceiver, 30 * hour, all(leapIn(16*hour, +1, listed), noReceiver, panel(true, peer{smears: true}, peer{smears: true})), func(o *outcome) {
			o.synced(29*hour, end, 6*ms)
		}},
		{"one that is a second out confirms nothing", only("nmea"), 600, all(leapIn(hour, +1, listed), bootIn1970, always(jump(time.Second)), panel(false, peer{}, peer{wrong: time.Second}, peer{})), func(o *outcome) {
			o.unsynced(0, end)
		}},
		{"nor do they outvote the receiver", only("nmea", "ublox"), 2 * hour, all(leapIn(hour, +1, listed), panel(true, peer{smears: true}, peer{smears: true})), steadyFrom(15)},
	})
}

func TestVoting(t *testing.T) {
	wrongEdge := always(movePulses(300*ms), delay(500*ms))
	sharp, liar := peer{stated: 2 * ms}, peer{wrong: 5 * time.Second}
	var cases []scenario
	for _, follow := range []bool{false, true} {
		// The wrong pulse is never served. With peers.follow, the right peer is.
		overruled := func(o *outcome) {
			if o.warns(health.PeersDisagree); follow {
				o.bounded(140, end, 2, 20*ms)
			} else {
				o.unsynced(0, end)
			}
		}
		for _, s := range []scenario{
			{"an unsynchronised peer agrees, against a wrong one that locked first", vouching, 300, panel(follow, liar, peer{unsynchronised: true}), tightFrom(15)},
			{"an unsynchronised peer cannot be against", nil, 300, panel(follow, peer{wrong: time.Hour, unsynchronised: true}), steadyFrom(15)},
			{"nor confirm", notVouching, 300, all(bootIn1970, panel(follow, peer{unsynchronised: true})), neverSynced(health.UTCUnconfirmed)},
			{"one stray reply, then silence", nil, 1200, all(panel(follow, peer{}), spell(300, 330, func(s *second) { s.peers = []peer{liar} }), spell(330, forever, peersSilent)), steadyFrom(321 + 4*64)},
			{"a stray reply in holdover", nil, 1200, all(panel(follow, peer{}), spell(200, forever, noFix), spell(300, 330, func(s *second) { s.peers = []peer{liar} }), spell(330, forever, peersSilent)), func(o *outcome) {
				o.synced(321+4*64, end, ms)
			}},
			{"a wrong peer loses its vote within 8 polls", nil, 1200, all(panel(follow, liar), spell(600, forever, peersSilent), deceived(0, 600+4*64)), tightFrom(600 + 4*64)},
			{"a vote from before the first fix", nil, 300, all(spell(0, 57, noFix), always(movePulses(100*ms)), panel(follow, sharp)), overruled},
			{"a coarse precision", nil, 300, panel(follow, peer{wrong: 14 * ms, stated: 16 * ms}), steadyFrom(15)},
			{"a vague peer has no vote", nil, 300, all(wrongEdge, panel(follow, sharp, peer{stated: 10 * time.Second})), overruled},
			{"nor one that fits both times", nil, 300, all(wrongEdge, panel(follow, sharp, peer{stated: time.Second}, peer{stated: time.Second})), overruled},
			{"nor one that follows this server", nil, 300, all(wrongEdge, panel(follow, sharp, peer{wrong: -300 * ms, followsUs: true})), overruled},
			{"a vague peer confirms no second", only("nmea"), 300, all(bootIn1970, always(coldStart(1)), panel(follow, peer{stated: 1200 * ms})), func(o *outcome) { o.unsynced(0, end) }},
			{"a sharp liar among vaguer peers is covered", nil, 300, panel(follow, peer{wrong: 12 * ms, stated: ms}, peer{stated: 20 * ms}, peer{stated: 20 * ms}), func(o *outcome) {
				o.bounded(15, end, 1, 20*ms)
			}},
			{"liars who differ outvote nobody", nil, 300, panel(follow, liar, peer{wrong: time.Minute}, peer{}), steadyFrom(15)},
		} {
			s.name = fmt.Sprintf("%s, follow %v", s.name, follow)
			cases = append(cases, s)
		}
	}
	runAll(t, cases)
}

func TestFallingBackOnMessages(t *testing.T) {
	few := only("nmea", "ublox")
	dies := spell(600, forever, noPulses)
	runAll(t, []scenario{
		{"the pulse dies", few, 8 * hour, all(always(delay(500*ms)), dies), func(o *outcome) {
			o.synced(5, end, 20*ms)
			o.bounded(5, 5*hour, 1, 100*ms)
			o.bounded(5, end, 1, time.Second)
			o.in(discipline.Locked, 6*hour, end)
			o.warns(health.NoPulses)
			o.stepsAre(1)
		}},
		{"and the delay then changes", few, 8 * hour, all(spell(0, 7*hour, delay(900*ms)), dies), func(o *outcome) { o.synced(5, end, time.Second) }},
		{"and it comes back", few, 8 * hour, spell(600, 7*hour, noPulses), func(o *outcome) { o.synced(5, end, 20*ms); o.steady(7*hour + 60) }},
		{"after days", few, 31 * hour, spell(600, 30*hour, noPulses), func(o *outcome) { o.synced(5, end, 20*ms); o.steady(30*hour + 60) }},
		{"not if the pulse is required", few, 8 * hour, all(pulseRequired, dies), func(o *outcome) { o.unsynced(7*hour, end) }},
		{"nor below the default clock.max_error", few, 8 * hour, all(dies, func(w *world) { w.cfg.Clock.MaxError = config.Duration(99 * ms) }), func(o *outcome) { o.unsynced(7*hour, end) }},
		{"there never was one", nil, 600, always(noPulses), func(o *outcome) { o.bounded(100, end, 1, time.Second); o.stepsAre(1) }},
		{"only strays", few, 600, always(noPulses, strays(3)), func(o *outcome) { o.bounded(100, end, 1, time.Second); o.warns(health.Unpaired) }},
		{"it is slow to start", nil, 200, spell(0, 60, noPulses), steadyFrom(75)},
		{"it starts late", nil, 400, spell(0, 300, noPulses), func(o *outcome) { o.synced(100, end, 200*ms); tightFrom(315)(o) }},
		{"and shows that the second was wrong", only("nmea"), 400, all(always(jump(time.Second), delay(800*ms)), spell(0, 300, noPulses)), func(o *outcome) { o.unsynced(305, end) }},
		{"a fast crystal", few, 2 * hour, all(dongle, crystal(400)), func(o *outcome) { o.synced(10, end, 200*ms) }},
		{"the worst crystals", few, hour, all(dongle, crystal(-2000)), func(o *outcome) { o.synced(10, end, 300*ms) }},
		{"a slow crystal loses the fix", few, hour, all(dongle, crystal(-1065), spell(1200, forever, noFix)), func(o *outcome) { o.synced(10, 1800, 250*ms) }},
		{"before its rate is learnt", few, hour, all(dongle, crystal(2000), spell(30, forever, noFix)), func(o *outcome) { o.synced(10, 300, time.Second); o.unsynced(600, end) }},
		{"a jump outlasts its holdover", few, 5 * hour, all(dongle, spell(600, forever, jump(2*time.Second)), deceived(4*hour+600, forever)), func(o *outcome) {
			o.unsynced(3*hour+600, 4*hour+600)
			o.warns(health.TimeJump)
		}},
		{"so does a backlog", few, 2 * hour, all(dongle, crystal(1900), spell(300, hour, fallBehind(300, 30*ms, 3*time.Second))), func(o *outcome) { o.synced(hour+900, end, time.Second) }},
		{"a growing delay is not the crystal", few, 3 * hour, all(dongle, always(fallBehind(0, ms, 600*ms)), spell(600, forever, noFix)), func(o *outcome) { o.synced(10, 1000, time.Second) }},
		{"a jump ahead that a delay hides", few, 900, all(dongle, spell(300, forever, jump(time.Second)), spell(300, 400, delay(900*ms))), func(o *outcome) { o.bounded(10, end, 1, 1400*ms) }},
	})
}

// The pulse was 100 ms late at first, so there are two accounts of one second. Messages fit both, and must settle nothing.
func TestMessagesAloneDoNotChooseBetweenPulses(t *testing.T) {
	var scenarios []scenario
	for seed := range uint64(6) {
		scenarios = append(scenarios, scenario{fmt.Sprint(seed), only("sirf"), 2600, all(
			func(w *world) { w.seed, w.wall = seed, -time.Hour }, deceived(0, 70),
			spell(0, 60, movePulses(100*ms)), spell(960, 2460, jump(2*time.Second)), spell(960, 2500, noPulses),
		), func(o *outcome) { o.warns(health.TimeJump) }})
	}
	runAll(t, scenarios)
}
