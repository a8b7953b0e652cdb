package discipline

import (
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/gnss"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Measurement is a pulse that was used or, where time rests on them alone, a message.
type Measurement struct {
	At timebase.Instant
	// Offset is the clock less the receiver's time, to within Bound.
	Offset, Bound time.Duration
	MessagesOnly  bool
}

// LastMeasurement returns the receiver's latest, whether or not the clock follows it. It does not allocate.
func (c *Clock) LastMeasurement() (m Measurement, ok bool) {
	var latest *account.Account
	for i := range c.accounts {
		a := &c.accounts[i]
		if current := a.ID == gnss.Named || a.Origin == account.Receiver && a.Current; current && (latest == nil || a.ID == c.lead) {
			latest = a
		}
	}
	if latest == nil {
		return m, false
	}
	m = Measurement{At: latest.Measured, Bound: latest.Bound.Total(), MessagesOnly: latest.Kind == account.Messages}
	if c.output.Time == 0 {
		m.Offset = c.snapshot.At(c.decidedAt).UTC.Sub(c.calendar.UTC(latest.Time))
	} else {
		m.Offset = c.output.Read(c.decidedAt).Sub(latest.Time)
	}
	if !m.MessagesOnly {
		// The account is the servo's estimate, which the pulse itself missed by this much.
		m.Offset += time.Duration(c.Scalars().Offset)
	}
	return m, true
}
