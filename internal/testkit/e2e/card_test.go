package e2e

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/gnsstime/gnsstime/internal/health"
)

func TestAnAbsentCardIsShownAndTimeGoesOn(t *testing.T) {
	t.Parallel()
	const absent = "gnsstime-absent"
	b, r := openBrowser(t), newRig(t)
	r.config.PHC.Interface, r.config.PTP.Interface = absent, absent
	r.simulate(farAway())
	s := r.run()

	perform(b, chromedp.Navigate("http://"+s.http+"/"))
	b.awaitText("#state", "Locked")
	b.awaitRemedy(health.CardUnavailable)
	b.awaitText("#details section", "the network card cannot be used: "+absent)
	b.awaitText("#details section", absent+", domain 0")
	if console := b.console.String(); console != "" {
		t.Errorf("the console holds:\n%s", console)
	}
}
