package session

import (
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
)

// commonRates has the factory rates first.
var commonRates = []int{9600, 115200, 38400, 4800, 57600, 19200, 230400, 460800, 921600, 1000000, 14400, 500000}

// oddRates are those at which receivers use odd parity.
var oddRates = []int{9600, 115200, 38400, 4800, 57600, 19200}

// mode is a rate and a parity.
type mode struct {
	baud int
	odd  bool
}

func (m mode) String() string {
	if m.odd {
		return fmt.Sprintf("%d baud, odd parity", m.baud)
	}
	return fmt.Sprintf("%d baud", m.baud)
}

const (
	// A rate gets long enough to hear a second's messages, and, if a whole sweep found none, two seconds'.
	quickDwell   = 1200 * time.Millisecond
	patientDwell = 2400 * time.Millisecond
	// garbageLimit is how many bytes without a frame rule a rate out on the first sweep. Two sentences are shorter.
	garbageLimit = 200
	// silenceLimit is how long a line may be dead before that is a fault, and other rates are tried.
	silenceLimit = 4 * time.Second
	glance       = 50 * time.Millisecond
	// burstGap is a pause that ends a second's messages.
	burstGap = 100 * time.Millisecond
)

// rates lists the rates to try, starting with the one that the port has.
func (s *Session) rates() []int {
	candidates := []int{s.Baud(), s.want.Baud, s.want.TargetBaud}
	if s.want.Baud == 0 {
		candidates = append(candidates, commonRates...)
	}
	var rates []int
	for _, baud := range candidates {
		if baud != 0 && !slices.Contains(rates, baud) {
			rates = append(rates, baud)
		}
	}
	return rates
}

// modes starts with the port's own. Odd parity comes last, so that it delays no receiver without it.
func (s *Session) modes(rates []int) []mode {
	modes := []mode{{s.Baud(), s.OddParity()}}
	for _, odd := range []bool{false, true} {
		for _, baud := range rates {
			if m := (mode{baud, odd}); m != modes[0] && (!odd || slices.Contains(oddRates, baud)) {
				modes = append(modes, m)
			}
		}
	}
	return modes
}

// FindBaud tries each rate and parity until frames arrive, at most sweeps times over, and reports whether they did.
// It never leaves a rate at which they do, and ends at the rate that it began with if there is none.
func (s *Session) FindBaud(sweeps int) bool {
	if s.want.IsRemote() {
		return s.awaitRemote(sweeps)
	}
	rates := s.rates()
	modes := s.modes(rates)
	s.found, s.hushed = false, false
	defer s.setJob(nil)
	for sweep := 0; sweep < sweeps && s.Err() == nil; sweep++ {
		if s.found = s.sweep(rates, modes, sweep > 0); s.found {
			s.Trouble = nil
			return true
		}
	}
	s.moveTo(modes[0])
	return false
}

func (s *Session) sweep(rates []int, modes []mode, patient bool) bool {
	before := s.BytesHeard()
	silent := func() bool { return s.BytesHeard() == before }
	for i := 0; i < len(modes) && s.Err() == nil; i++ {
		// Parity makes a silent line speak only through a query, and that is too rare for the quick sweep.
		if i > 0 && modes[i].odd && silent() && (!patient || !s.want.Configure) {
			break
		}
		s.CheckDevice()
		s.moveTo(modes[i])
		s.setJob(&status.Job{Name: "detection", Detail: "listening at " + modes[i].String(), Done: -1})
		if len(rates) == 1 && i == 0 {
			s.relay()
		}
		wasSilent, heard := silent(), s.Bytes
		// A receiver may have all its output off. Queries are kept off a live line, where they would be garbage too.
		if s.hushed && s.want.Configure {
			queries, _ := s.options.Families.Queries()
			s.Send(queries)
		}
		if s.dwell(i == 0, patient) {
			return true
		}
		s.hushed = s.Bytes == heard
		switch {
		case silent():
			s.warn(health.ReceiverSilent, "nothing arrives on %s", s.want.Device)
		case wasSilent && i > 1:
			// It has just woken, and the likeliest rates were tried before it did.
			i, s.Trouble = -1, nil
		}
	}
	// A glance at one rate may have fallen inside one long frame.
	if !silent() && (patient || len(rates) > 2) {
		s.warn(health.ReceiverGarbled, "bytes arrive on %s, but form no message at %s", s.want.Device, describeRates(rates))
	}
	return false
}

func describeRates(rates []int) string {
	if len(rates) == 1 {
		return fmt.Sprintf("%d baud", rates[0])
	}
	return fmt.Sprintf("any rate tried from %d to %d baud", slices.Min(rates), slices.Max(rates))
}

// dwell listens at the line's rate. The first rate, being the likeliest, is not given up for a short silence.
func (s *Session) dwell(first, patient bool) bool {
	began, before := time.Now(), s.Bytes
	limit := quickDwell
	if patient {
		limit = patientDwell
	}
	deadline := began.Add(limit)
	for time.Now().Before(deadline) && s.Err() == nil {
		if s.Await(glance, serialline.Sound) {
			return true
		}
		switch heard := s.Bytes - before; {
		case heard >= garbageLimit && !patient:
			return false
		case heard == 0 && first && time.Since(began) < silenceLimit-limit:
			deadline = time.Now().Add(limit)
		}
	}
	return false
}

func (s *Session) moveTo(m mode) {
	if m.baud != s.Baud() {
		s.bytesHeard += s.Bytes
		s.SetBaud(m.baud)
	}
	s.SetOddParity(m.odd)
}

func (s *Session) warn(code health.Code, format string, args ...any) {
	warning := s.options.warning(code, format, args...)
	s.Trouble = &warning
}
