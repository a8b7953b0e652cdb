package terminal

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// interval writes nanoseconds with three digits, in the unit that suits them.
func interval(ns float64) string {
	value, unit := ns, "ns"
	for _, larger := range []string{"µs", "ms", "s"} {
		if math.Abs(value) < 999.5 {
			break
		}
		value, unit = value/1000, larger
	}
	places := 0
	if size := math.Abs(value); unit != "ns" && size < 9.995 {
		places = 2
	} else if unit != "ns" && size < 99.95 {
		places = 1
	}
	return strconv.FormatFloat(value, 'f', places, 64) + " " + unit
}

func signedInterval(ns float64) string {
	if ns < 0 {
		return interval(ns)
	}
	return "+" + interval(ns)
}

// bound is interval, rounded up: the figure is a promise.
func bound(d time.Duration) string {
	step := time.Duration(1)
	for d/step >= 1000 {
		step *= 10
	}
	return interval(math.Ceil(float64(d)/float64(step)) * float64(step))
}

// elapsed writes the two largest parts of d.
func elapsed(d time.Duration) string {
	switch s := int64(d.Round(time.Second) / time.Second); {
	case s < 60:
		return fmt.Sprintf("%d s", s)
	case s < 3600:
		return fmt.Sprintf("%d min %d s", s/60, s%60)
	case s < 86400:
		return fmt.Sprintf("%d h %d min", s/3600, s%3600/60)
	default:
		return fmt.Sprintf("%d d %d h", s/86400, s%86400/3600)
	}
}

func count[N int | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// progressBar is ASCII, for serial consoles. done runs from 0 to 1.
func progressBar(done float64) string {
	const cells = 20
	done = min(max(done, 0), 1)
	full := int(done * cells)
	return fmt.Sprintf("[%s%s] %d%%", strings.Repeat("#", full), strings.Repeat("-", cells-full), int(done*100))
}
