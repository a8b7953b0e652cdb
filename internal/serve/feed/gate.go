package feed

import "github.com/gnsstime/gnsstime/internal/host/hostclock"

// NewGate returns the feeds' own check, for another way of handing on trusted pulses. It holds back
// a sample near a leap second or across a step of the system clock, and serves one goroutine.
func NewGate() (admits func(Sample) bool) {
	g := gate{clocks: hostclock.ReadAll()}
	return func(s Sample) bool { return g.admits(s, hostclock.ReadAll()) }
}
