package servo

// loop is one PI loop. It predicts the next pulse; Kp times the miss corrects
// its phase, and Ki times the miss corrects its rate, which is the integrator.
type loop struct{ phase, rate float64 }

// predict moves the loop dt ahead, along with what the temperature adds.
func (l *loop) predict(dt float64, b bend) {
	l.phase += l.rate*dt + b.phase
	l.rate += b.rate
}

func (l *loop) correct(miss, kp, ki float64) {
	l.phase += kp * miss
	l.rate += ki * miss
}

// schedule gives a loop its gains. Pulse after pulse they settle at about
// Kp = √2·width and Ki = width². They are larger after a start or a gap, by
// just what the loop's own uncertainty calls for: this is the Kalman recursion,
// with variances in units of the jitter's.
type schedule struct {
	// wander is the variance that the rate gains each second: width to the fourth.
	wander float64
	covariance
}

// covariance is the uncertainty of a phase and a rate.
type covariance struct{ phase, cross, rate float64 }

// after returns the uncertainty dt later.
func (s *schedule) after(dt float64) covariance {
	walk := s.wander * dt
	return covariance{
		phase: s.phase + dt*(2*s.cross+dt*(s.rate+walk/3)),
		cross: s.cross + dt*(s.rate+walk/2),
		rate:  s.rate + walk,
	}
}

// next returns the gains for a pulse that comes dt after the last.
func (s *schedule) next(dt float64) (kp, ki float64) {
	c := s.after(dt)
	kp, ki = c.phase/(c.phase+1), c.cross/(c.phase+1)
	s.covariance = covariance{phase: kp, cross: ki, rate: c.rate - ki*c.cross}
	return kp, ki
}
