package selection

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
)

// A clock that has drifted lands within wholeTolerance of a whole second once in 25 times.
const wholeTolerance = 20 * time.Millisecond

// testimony is what the host's clock says of a receiver's account.
type testimony struct {
	supports account.Grade
	// contradicts keeps the account from being established by standing alone; exposes also rules it out.
	contradicts, exposes bool
}

func (c *court) askHost(a *account.Account, exposedBefore bool) (t testimony) {
	host := c.host
	if host == nil {
		return t
	}
	near := func(a *account.Account) bool { return nearHost(host, a) }
	agrees := func(a *account.Account) bool { return near(a) && (!host.Vouched || !Disagree(host, a)) }
	if near(a) {
		// Whatever else is in dispute, the second is confirmed.
		t.supports = account.Graded(account.Credible, account.BySystemClock)
		// Unless it is synchronised, it cannot tell two times within one second apart.
		fitsRival := func(rival *account.Account) bool {
			return agrees(rival) || !host.Vouched && apart(a, rival) < time.Second/2
		}
		if agrees(a) && !c.supportsRival(a, fitsRival) {
			t.supports.Standing = account.Established
		}
		if echo := host.Echo; echo != nil {
			t.supports = account.Grade{Standing: min(t.supports.Standing, echo.Standing), Route: echo.Route, Ground: account.ByEcho}
		}
	}
	// A receiver vouches for what it sends, not for how long a network keeps that.
	maybeDelayed := c.rules.RemoteReceiver && a.Time < host.Time && apart(host, a) < calendar.Era/2
	if (!a.Vouched || maybeDelayed) && !outdated(host, a) && (host.Echo == nil || host.Echo.Standing == account.Established) {
		t.exposes = offByEras(host, a) || exposedBefore
		if a.Bound.Total() < wholeTolerance && host.Bound.Estimate < 5*wholeTolerance {
			t.exposes = offByEras(host, a) || offBySeconds(host, a)
		}
	}
	t.contradicts = t.exposes || host.Vouched && contradicts(host, a)
	return t
}

// nearHost reports whether the host's clock names a's second.
func nearHost(host, a *account.Account) bool {
	ahead := a.Time.Sub(host.Time)
	if a.Kind == account.Messages && ahead < 0 {
		// A message can be a second late, which puts a right account further behind than that.
		ahead = min(ahead+time.Second/4, 0)
	}
	// The stated error of a synchronised clock makes it no worse a witness than one that states none.
	return ahead.Abs() <= time.Second/2-host.Bound.Estimate
}

func offByEras(host, a *account.Account) bool {
	d := apart(host, a)
	return d > calendar.Era/2 && (d-d.Round(calendar.Era)).Abs() <= 24*time.Hour
}

func offBySeconds(host, a *account.Account) bool {
	d := apart(host, a)
	return !host.JustBooted && isWhole(d) && d > time.Second/2 && d.Round(time.Second) <= calendar.LargestCountError
}

func isWhole(d time.Duration) bool { return calendar.Fraction(d).Abs() <= wholeTolerance }

// showsDrift reports whether a shows that the host's clock is wrong. One that is off
// by whole seconds may be the right one, unless the peers say otherwise.
func (c *court) showsDrift(a *account.Account, v Verdict) bool {
	host := c.host
	return host != nil && v.Standing == account.Established && !v.RuledOut && !nearHost(host, a) && Disagree(host, a) &&
		(v.PeersConfirm || !isWhole(apart(a, host)) && a.Bound.Total() < wholeTolerance)
}
