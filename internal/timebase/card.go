package timebase

import "time"

// CardTime is a reading of a network card's clock (PHC) in nanoseconds from an arbitrary origin.
// gnsstime never steps or steers that clock, so it is an oscillator and no time scale.
type CardTime int64

// Add returns the reading d after c.
func (c CardTime) Add(d time.Duration) CardTime { return c + CardTime(d) }

// Sub returns the card's time from earlier to c.
func (c CardTime) Sub(earlier CardTime) time.Duration { return time.Duration(c - earlier) }
