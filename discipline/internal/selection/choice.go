// Package selection decides which time to believe. Its one rule: the bound covers
// every credible account that the evidence has not ruled out.
package selection

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
)

// MaxAccounts is how many accounts can be weighed, single peers apart.
const MaxAccounts = 10

// Rules are the user's settings.
type Rules struct {
	MaxError, UTCWait, JumpWait time.Duration
	// RemoteReceiver says that the messages cross a network.
	RemoteReceiver bool
}

// Choice is the outcome of Select, and all its memory. The zero value has chosen nothing.
type Choice struct {
	// Chosen is the account to serve; zero if none is credible and may steer.
	Chosen account.ID
	// Bound is the chosen account's, widened to cover Rival if that is not zero.
	Bound account.Bound
	Rival account.ID
	// Limit is the widest bound with which it may be called synchronised.
	Limit time.Duration

	// HostDrifted says that better evidence has shown the host's clock to be wrong. It is ignored from then on.
	HostDrifted bool

	verdicts [MaxAccounts]Verdict
	count    int
	// round counts the calls of Select.
	round uint64
}

// Verdict is what the evidence makes of one account.
type Verdict struct {
	account.ID
	account.Grade
	// RuledOut says that Against outweighs the account. Otherwise Against, unless zero, contradicts it and must be covered.
	RuledOut bool
	Against  account.ID
	// PeersConfirm says that a fit peer now agrees with this second and with no rival.
	PeersConfirm bool
	// EdgeConfirmed says that a witness has been sharp enough to show that the pulse's edge is the right one.
	EdgeConfirmed bool

	// earned is the standing that stays when its witnesses fall silent, since the round establishedIn if it is Established.
	earned        account.Grade
	establishedIn uint64
	// stoodFrom is the account's Stood when another origin last contradicted it.
	stoodFrom time.Duration
	// hostExposes is remembered, since it takes a sharp account to see it.
	hostExposes bool
}

// Stands reports whether the account is credible, and not ruled out.
func (v Verdict) Stands() bool { return v.Standing > account.Unproven && !v.RuledOut }

// Uncontested is how much of stood counts toward clock.jump_wait.
func (v Verdict) Uncontested(stood time.Duration) time.Duration { return stood - v.stoodFrom }

// Verdict returns the verdict on an account; the zero value for a single peer, or one that was not offered.
func (c *Choice) Verdict(id account.ID) Verdict {
	for i := range c.count {
		if c.verdicts[i].ID == id {
			return c.verdicts[i]
		}
	}
	return Verdict{}
}

// Within reports whether an account was chosen whose bound, rivals included, is within the limit.
func (c *Choice) Within() bool { return c.Chosen != account.ID{} && c.Bound.Total() < c.Limit }

// Obsolete reports whether an established account of the same origin has replaced this one.
func (c *Choice) Obsolete(id account.ID) bool {
	v := c.Verdict(id)
	return v.RuledOut && v.Against.Origin == id.Origin && c.Verdict(v.Against).Standing == account.Established
}
