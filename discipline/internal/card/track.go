package card

import (
	"math"
	"time"

	"github.com/gnsstime/gnsstime/discipline/internal/account"
	"github.com/gnsstime/gnsstime/discipline/internal/calendar"
	"github.com/gnsstime/gnsstime/discipline/internal/servo"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// largestMove is how far beyond its bound a track is left to its servo. Further off, a sample is of another time.
const largestMove = 2 * time.Millisecond

// Sample says what the time was, by the account Of, when the card read Card.
type Sample struct {
	Card timebase.CardTime
	Time calendar.Time
	// Late is added to Time, in nanoseconds.
	Late float64
	Of   account.ID
	// Error covers what the samples may all have in common, and Growth how fast that may change.
	Error  time.Duration
	Growth timebase.PPB
}

// Track maps the card's time to the calendar's, with the servo and the bound of the host's clock.
type Track struct {
	settings servo.Settings
	// servo is nil until the first sample. Its instants count from first, which keeps fractions of a nanosecond in its phases.
	servo       *servo.Servo
	first, last Sample
	// usedAt is when the servo last believed a sample.
	usedAt timebase.Instant
	// residual is that of the last sample, and runaway how fast it grew if that sample was not believed.
	residual time.Duration
	runaway  timebase.PPB
}

// NewTrack returns a track that has had no sample.
func NewTrack(settings servo.Settings) Track { return Track{settings: settings} }

// Forget is for when the card's time may have been lost, and its frequency changed.
func (k *Track) Forget() { *k = NewTrack(k.settings) }

// Last is the latest sample; zero if there is none.
func (k *Track) Last() Sample { return k.last }

// Live reports whether a sample has been believed lately.
func (k *Track) Live(now timebase.Instant) bool {
	return k.servo != nil && now.Sub(k.usedAt) < account.LiveFor
}

// Take reports whether the servo believed s, which comes at the host's instant now, and is later than the last.
func (k *Track) Take(now timebase.Instant, s Sample) (believed bool) {
	var residual time.Duration
	if a, ok := k.Account(now, s.Card); ok {
		gate := largestMove
		if s.Of == k.last.Of {
			gate += a.Bound.Total() + s.Error
		}
		if residual = s.Time.Sub(a.Time); residual.Abs() > min(gate, time.Second/2) {
			k.Forget()
		}
	}
	if k.servo == nil {
		k.servo, k.first = servo.New(k.settings, servo.Memory{}), s
	}
	elapsed := s.Card.Sub(k.first.Card)
	if believed = !k.servo.Pulse(timebase.Instant(elapsed), float64(s.Time.Sub(k.first.Time)-elapsed)+s.Late); believed {
		k.usedAt, k.runaway = now, 0
	} else {
		// Unlike the host's oscillator, a card can be steered by another program, by any amount at once.
		k.runaway = timebase.PPB(float64((residual - k.residual).Abs()) / s.Card.Sub(k.last.Card).Seconds())
	}
	k.last, k.residual = s, residual
	return believed
}

// Temperature takes a reading of the board's sensor, from when the card read about t.
func (k *Track) Temperature(t timebase.CardTime, reading timebase.Celsius) {
	if k.servo != nil {
		k.servo.Temperature(timebase.Instant(t.Sub(k.first.Card)), reading)
	}
}

// Account says what the time is when the card reads t. Its Rate is against the card's clock.
func (k *Track) Account(now timebase.Instant, t timebase.CardTime) (a account.Account, ok bool) {
	if k.servo == nil {
		return a, false
	}
	elapsed := t.Sub(k.first.Card)
	e := k.servo.Estimate(timebase.Instant(elapsed))
	unseen := k.last.Growth + k.runaway
	return account.Account{
		ID: k.last.Of, Time: k.first.Time.Add(elapsed + time.Duration(math.Round(e.Phase))), Rate: e.Rate, Growth: e.Growth + unseen,
		Bound: account.Bound{
			Estimate: time.Duration(math.Ceil(e.Bound)),
			Latency:  k.last.Error + time.Duration(unseen.Over(t.Sub(k.last.Card).Abs())),
		},
		Jitter: time.Duration(k.servo.Scalars().Jitter), Measured: k.usedAt, Live: k.Live(now),
	}, true
}

// Scalars are the servo's; zero if there has been no sample.
func (k *Track) Scalars() servo.Scalars {
	if k.servo == nil {
		return servo.Scalars{}
	}
	return k.servo.Scalars()
}
