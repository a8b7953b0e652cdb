package servo

import "math"

// allanTaus are in seconds.
var allanTaus = [...]int{1, 4, 16, 64, 256, 1024, 4096}

const (
	// allanMemory is the number of differences in each deviation, and minAllan the fewest that are shown.
	allanMemory, minAllan = 512.0, 3.0
	// allanSlack is the part of a tau by which missing pulses may stretch it.
	allanSlack = 0.1
)

// AllanPoint is the Allan deviation over Tau seconds, of the oscillator
// against the pulses. At short Tau it shows the pulses' jitter.
type AllanPoint struct {
	Tau       int
	Deviation float64
}

// allan keeps the non-overlapping Allan variance at each tau.
type allan [len(allanTaus)]struct {
	// chain counts the pulses in a row that were one tau apart, up to 2.
	chain    int
	last     sample
	rate     float64
	variance average
}

func (a *allan) observe(p sample) {
	for i := range a {
		level, tau := &a[i], float64(allanTaus[i])
		dt := float64(p.at-level.last.at) * 1e-9
		if level.chain > 0 && dt < tau-0.5 {
			continue
		}
		if level.chain == 0 || dt > tau*(1+allanSlack)+0.5 {
			level.chain, level.last = 1, p
			continue
		}
		rate := (p.phase - level.last.phase) / dt
		if level.chain == 2 {
			level.variance.add(square(rate-level.rate)/2, allanMemory)
		}
		level.chain, level.last, level.rate = 2, p, rate
	}
}

// interrupt keeps a jump of phase out of the variances.
func (a *allan) interrupt() {
	for i := range a {
		a[i].chain = 0
	}
}

func (a *allan) points() []AllanPoint {
	points := make([]AllanPoint, 0, len(a))
	for i := range a {
		if v := a[i].variance; v.count >= minAllan {
			points = append(points, AllanPoint{Tau: allanTaus[i], Deviation: math.Sqrt(v.mean) * 1e-9})
		}
	}
	return points
}
