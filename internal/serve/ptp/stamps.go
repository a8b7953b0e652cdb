package ptp

import (
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// stampRun is how many Syncs in a row must lack a stamp before that kind is given up, or have one before it is taken back.
	stampRun = 5
	// cardPatience is how long the card's stamps must also have stayed away. One lost stamp blocks
	// igb for 15 s, and a client does better to coast through that than to take the kernel's.
	cardPatience = 20 * time.Second
	// cardGrace is how long the card's clock may lag the host's in becoming synchronised before the kernel's stamps serve meanwhile.
	cardGrace = 30 * time.Second
)

// supply follows whether one kind of transmit stamp is coming.
type supply struct {
	away bool
	// against counts the latest Syncs that contradict away, the first of them at since.
	against int
	since   timebase.Instant
}

func (s *supply) note(came bool, now timebase.Instant, patience time.Duration) {
	if s.against == 0 {
		s.since = now
	}
	if s.against++; came != s.away {
		s.against = 0
	} else if s.against >= stampRun && (came || now.Sub(s.since) >= patience) {
		*s = supply{away: !s.away}
	}
}

// stampChoice picks between the card's stamps and the kernel's. Every Sync asks for both, so each is seen to fail and to return.
type stampChoice struct {
	wanted         config.PTPStamps
	card, software supply
	// cardless says that since cardlessSince the host's clock has been synchronised, and the card's has not.
	cardless      bool
	cardlessSince timebase.Instant
	// overdue says that this has lasted for cardGrace.
	overdue bool
}

// useCard reports whether the card's stamps are the ones to serve, given that it is set to make them.
func (c *stampChoice) useCard(now timebase.Instant, card, software outlook) bool {
	cardless := software.Synced && !card.Synced
	if !cardless || !c.cardless {
		c.cardless, c.cardlessSince = cardless, now
	}
	c.overdue = now.Sub(c.cardlessSince) >= cardGrace
	switch {
	case c.wanted == config.PTPStampsHardware:
		return true
	case c.card.away:
		return false
	case c.software.away:
		return true
	case cardless:
		return !c.overdue
	}
	// A card that has lost its pulse coasts, while the host may have a pulse of its own.
	return !card.holdover || software.holdover || !software.Synced || card.Bound <= software.Bound
}
