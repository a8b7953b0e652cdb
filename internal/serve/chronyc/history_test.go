package chronyc

import (
	"math"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/timebase"
)

const someTime = timebase.UnixNano(1_800_000_000e9)

func second(n float64) timebase.Instant { return timebase.Instant(n * 1e9) }

func TestStatisticsFindTheLine(t *testing.T) {
	// The source runs at the oscillator's rate with ±1 µs of noise. The clock runs 2 ppm faster, and is now 5 ms ahead.
	var h History
	for n := range 100 {
		noise := time.Duration(n%2*2-1) * time.Microsecond
		h.Add(Sample{At: second(float64(n)), Time: someTime.Add(time.Duration(n)*time.Second + noise), Error: time.Millisecond, Offset: -7 * time.Second})
	}
	s := h.Statistics(Clock{Now: second(109), Time: someTime.Add(109*time.Second + 5*time.Millisecond), Rate: 2000})
	if s.Samples != 64 || s.Runs != 64 || s.Span != 63*time.Second || s.Age != 10*time.Second || s.Interval != time.Second ||
		s.Measured != -7*time.Second || s.RMSOffset != 7*time.Second || s.Adjusted != 4979*time.Microsecond {
		t.Errorf("%+v", s)
	}
	if math.Abs(float64(s.Frequency-2000)) > 2 || math.Abs(float64(s.Skew-20.6)) > 0.2 ||
		(s.Offset-5*time.Millisecond).Abs() > 100 || (s.Deviation-1016).Abs() > 2 || s.OffsetError < time.Millisecond {
		t.Errorf("%+v", s)
	}
	h.Add(Sample{At: second(100), Time: someTime.Add(101 * time.Second)})
	if s := h.Statistics(Clock{}); s.Samples != 1 {
		t.Errorf("%d samples span a jump", s.Samples)
	}
}

func TestReachOfAPulse(t *testing.T) {
	var h History
	if reach := h.ReachEachSecond(second(3), time.Second); reach != 0 {
		t.Errorf("%o without samples", reach)
	}
	for _, n := range []float64{1, 2, 3, 4.0001, 5, 6.9999, 8, 9, 10} {
		h.Add(Sample{At: second(n), Time: someTime + timebase.UnixNano(second(n))})
	}
	for now, want := range map[float64]uint8{10: 0b11101111, 11.9: 0b11101111, 13: 0b10111100, 19: 0} {
		if got := h.ReachEachSecond(second(now), time.Second); got != want {
			t.Errorf("at %v: %08b, want %08b", now, got, want)
		}
	}
}
