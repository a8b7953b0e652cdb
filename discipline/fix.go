package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	// sameEpoch is long enough for a kind of message to come round again.
	sameEpoch = 1500 * time.Millisecond
	// longestSilence between valid messages still counts as an unbroken fix.
	longestSilence = 10 * time.Second
	// denialMemory outlasts a spell of line noise, and ends if the messages that tell of the fix are turned off.
	denialMemory = 10 * time.Minute
	// enoughAgreeing messages are more than a glitch.
	enoughAgreeing = 3
)

// fixState follows the receiver's fix across the kinds of time message that it sends.
type fixState struct {
	// best is the last valid message of the best kind.
	best     sighting
	bestRank report.Rank
	// deniedAt is when a time message last said that there is no fix, unless one has been reported since.
	deniedAt timebase.Instant
	// since is the start of the unbroken fix.
	since timebase.Instant
	lost  bool
	// assured counts the latest messages in which the receiver vouched for its UTC.
	assured   int
	assuredAt timebase.Instant
	heardAt   timebase.Instant
}

type sighting struct {
	kind string
	at   timebase.Instant
}

func newFixState() fixState {
	return fixState{best: sighting{at: never}, deniedAt: never, assuredAt: never, heardAt: never}
}

// admit returns Used for a valid message of the best kind on the line.
func (f *fixState) admit(now timebase.Instant, kind string, said *report.Time) Verdict {
	f.heardAt = now
	if said.Assurance == report.Unconfirmed {
		f.assured = 0
	}
	if !said.Valid {
		f.lost = f.lost || kind == f.best.kind || now.Sub(f.best.at) > sameEpoch
		return noFix
	}
	switch {
	case said.Rank == report.RankFlagged && now.Sub(f.deniedAt) < denialMemory:
		// Some flags only say that the receiver's own clock is still set.
		f.lost = true
		return noFix
	case said.Rank < f.bestRank && now.Sub(f.best.at) < sameEpoch:
		return redundant
	case f.lost || now.Sub(f.best.at) > longestSilence:
		f.since, f.assured = now, 0
	}
	f.best, f.bestRank = sighting{kind, now}, said.Rank
	if said.Assurance == report.Confirmed {
		f.assured, f.assuredAt = f.assured+1, now
	}
	return Used
}

// note takes what any frame says of the fix itself. A time can be void for want of leap data alone.
func (f *fixState) note(now timebase.Instant, frame *report.Message) {
	if frame.Restarted {
		f.since = now
	}
	ownStatus := frame.Time != nil && frame.Time.Rank == report.RankRMC
	switch {
	case frame.Fix != nil && frame.Fix.Mode != report.NoFix, ownStatus && frame.Time.Valid:
		f.deniedAt = never
	case ownStatus, frame.Fix != nil && frame.Time != nil:
		f.deniedAt = now
	}
}

// takeLoss reports whether the fix was lost since the last call.
func (f *fixState) takeLoss() bool {
	lost := f.lost
	f.lost = false
	return lost
}

// lostAt reports whether the receiver had said, by at, that it has no fix.
func (f *fixState) lostAt(at timebase.Instant) bool { return f.lost && at > f.best.at }

// unbroken is how long the fix has lasted.
func (f *fixState) unbroken(now timebase.Instant) time.Duration {
	if f.lost || now.Sub(f.best.at) > longestSilence {
		return 0
	}
	return now.Sub(f.since)
}

func (f *fixState) vouches(now timebase.Instant) bool {
	return f.assured >= enoughAgreeing && now.Sub(f.assuredAt) < sameEpoch
}
