// Package driver has what the families' set-up shares: the request, the steps and their retries,
// the budget of the line, and the way of polling and setting that several protocols have in common.
package driver

import (
	"errors"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
)

// Why a setting did not take.
var (
	ErrNoAnswer    = errors.New("no answer")
	ErrRefused     = errors.New("refused")
	ErrNotKept     = errors.New("acknowledged, but read back otherwise")
	ErrNoEffect    = errors.New("the output did not follow")
	ErrUnsupported = errors.New("this receiver has no such setting")
	// ErrSentAsText comes with the reason why a binary command failed.
	ErrSentAsText = errors.New("sent as text instead, which is never acknowledged")

	errEmptyAnswer = errors.New("its poll is acknowledged, but not answered")
	errRemoteBaud  = errors.New("it needs a change of baud rate, which the server at the other end could not follow")
)

// NoPulse stands in place of an edge, and leaves the pulse and the update rate alone.
const NoPulse config.Edge = "none"

// Request is what the user wants of a receiver.
type Request struct {
	config.Receiver
	// Edge is NoPulse if the pulse is not used.
	Edge config.Edge
	// Thrift is how many levels of output to drop beyond what the baud rate calls for.
	Thrift int
}

// Outcome is what became of one setting.
type Outcome struct {
	Setting string
	Err     error
	// Extra marks a setting that many models lack, so that a failure is no fault.
	Extra bool
	// Awaited is the message whose absence is the failure, if that is what it is.
	Awaited serialline.Kind
	// Blind marks a setting that could not be polled, and so was written whole and not read back.
	Blind bool
	// Was is the value that the setting had, if it was read and had to change.
	Was string
	// Unread marks a setting that was sent without its old value being known.
	Unread bool
	// Remark is what the user should know, though it is no failure.
	Remark string
}

// Failed reports whether the user should hear of it.
func (o Outcome) Failed() bool { return o.Err != nil && !o.Extra }

// Result is what came of configuring a receiver.
type Result struct {
	Outcomes []Outcome
	// Deaf says that the receiver answered nothing, so that the later settings were not tried.
	Deaf bool
	// Flowing messages were turned on and come every second; Stopped ones were turned off.
	// A change in either shows that the receiver has lost its settings.
	Flowing, Stopped []serialline.Kind
	// CanThin says that a greater Thrift would make more room on the line.
	CanThin bool
	// WantsFix says that another try may do better once the receiver has a fix.
	WantsFix bool
}

// Step is one setting. Applying it to a receiver that has it already does no harm.
type Step struct {
	Name  string
	Apply func() error
	// Extra marks a setting that many models lack.
	Extra bool
	// ForPulse marks the pulse and the update rate, which are left alone with NoPulse.
	ForPulse bool
	// Shapes marks the one step that sets the pulse's width or polarity. It reads them from the Job each time.
	Shapes Shaping
}

// Driver is what can be done with one family of receivers. A part is nil where no command is documented.
type Driver struct {
	// Steps lists the settings, and may ask the receiver for its version first.
	Steps func(*Job) []Step
	// Restart returns the command for a start, if there is one.
	Restart func(*Job, Start) (command []byte, ok bool)
	// AskIdentity has the receiver state its version, which then shows in the line's summary.
	AskIdentity func(*Job)
	// TellDeaf sends the commands that have no answer to a receiver that gives none.
	TellDeaf func(*Job)
}

// Configure applies every setting in turn, and goes on past those that fail.
func (d *Driver) Configure(line *serialline.Line, want Request, observer Observer) Result {
	j := &Job{Line: line, Want: want, idle: observer.Idle, seemsDeaf: func() { observer.Pulse(PulseSetting{}) }}
	observer.Progress("version", 0)
	var steps []Step
	if d.Steps != nil {
		steps = d.Steps(j)
	} else {
		steps = j.Chosen(Options{})
	}
	steps = slices.DeleteFunc(steps, func(s Step) bool { return s.ForPulse && want.Edge == NoPulse })
	if shaping := slices.IndexFunc(steps, func(s Step) bool { return s.Shapes != Shaping{} }); shaping < 0 {
		observer.Pulse(PulseSetting{})
	} else if rate := slices.IndexFunc(steps, func(s Step) bool { return s.ForPulse }); observer.Idle != nil && rate < shaping {
		// The first lock waits for the test of the edge, so the pulse comes straight after the update rate.
		pulse := steps[shaping]
		steps = slices.Insert(slices.Delete(steps, shaping, shaping+1), rate+1, pulse)
	}
	for i, s := range steps {
		outcome := Outcome{Setting: s.Name, Extra: s.Extra, Err: ErrNoAnswer}
		if !j.deaf() && line.Err() == nil {
			observer.Progress(s.Name, float64(i)/float64(len(steps)))
			j.step = step{}
			outcome.Err = s.Apply()
			outcome.Blind = j.wroteBlind
			outcome.Was, outcome.Unread, outcome.Remark = strings.Join(j.was, "; "), j.sent && !j.read, j.remark
		}
		if missing, ok := errors.AsType[missingOutput](outcome.Err); ok {
			outcome.Awaited = missing.kind
		}
		if s.Shapes != (Shaping{}) && line.Err() == nil {
			observer.Pulse(j.pulseSetting(s, outcome))
		}
		j.Result.Outcomes = append(j.Result.Outcomes, outcome)
	}
	if j.Result.Deaf = j.deaf(); j.Result.Deaf && d.TellDeaf != nil {
		d.TellDeaf(j)
	}
	return j.Result
}

// Start is how much a receiver forgets when it restarts.
type Start string

// Hot forgets nothing, Warm the ephemerides, Cold all that came from the sky, and Factory the saved settings too.
const (
	Hot     Start = "hot"
	Warm    Start = "warm"
	Cold    Start = "cold"
	Factory Start = "factory"
)
