package scenario

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
)

// anyCardWorld adds a card and its faults to an episode of the campaign.
func anyCardWorld(seed uint64) *cardWorld {
	r := rand.New(rand.NewPCG(seed, 4))
	w := &cardWorld{world: anyStart(seed)}
	w.cfg.PHC.Interface = "eth0"
	pick(r, i210, cm5)(w)
	if w.cfg.PPS.Source != config.SourceNone && r.IntN(2) == 0 {
		withGPIO(w)
	}
	for from := calm; from < w.seconds; from += r.IntN(20 * minute) {
		ppb := (r.Float64()*2 - 1) * 1000
		cardSpell(from, from+pick(r, 1, 3, 20, 200, 1500), pick(r, noPin, noGPIO,
			func(s *cardSecond) { s.timeout = true },
			func(s *cardSecond) { s.slow = time.Duration(s.n%2) * 73 * ms },
			func(s *cardSecond) { s.held = 400 * ms },
			func(s *cardSecond) { s.ppb = ppb },
			func(s *cardSecond) { s.strays = []time.Duration{between(r, ms, 900*ms)} },
			func(s *cardSecond) { s.noCarrier, s.lost = true, true },
		))(w)
	}
	return w
}

// In 69 each edge has an echo. In 99 pulses return to a clock that messages have taken over half a second off.
func TestEpisodesWithACard(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{69, 99} {
		judgeCard(t, anyCardWorld(seed))
	}
}

// judgeCard checks the promise at every probe.
func TestCampaignWithACard(t *testing.T) {
	t.Parallel()
	for i := range uint64(max(*campaignHours/episodeHours/8, 1)) {
		t.Run(fmt.Sprint(*campaignSeed+i), func(t *testing.T) {
			t.Parallel()
			judgeCard(t, anyCardWorld(*campaignSeed+i))
		})
	}
}
