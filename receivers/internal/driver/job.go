package driver

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/receivers/internal/serialline"
	"github.com/gnsstime/gnsstime/receivers/report"
)

const (
	attempts = 3
	// AnswerWait allows for an answer that queues behind a second's output. On a full line it queues
	// behind the receiver's whole transmit buffer: six seconds at 9600 baud on a CASIC.
	AnswerWait     = 1500 * time.Millisecond
	transmitBuffer = 6000
	// OutputWait is how long a message of every second may take to start.
	OutputWait = 4 * time.Second
	// OneEpoch is long enough to hear each message of every second.
	OneEpoch = 1600 * time.Millisecond
	// digestTime lets a receiver act on a command that it does not acknowledge.
	digestTime = 300 * time.Millisecond
	// deafAfter is how many requests may go unanswered, with none answered, before the rest are dropped.
	deafAfter = 3 * attempts
)

// Job is one run of requests, of which one at a time is in flight.
type Job struct {
	*serialline.Line
	Want   Request
	Result Result

	// tally counts all requests, and Packets those in CASIC or UBX: a port may take text alone.
	tally
	Packets tally
	// polls counts the polls of settings that were not refused. Only the setting itself is an answer.
	polls tally
	// seemsDeaf, if set, is called when the first few requests have all gone unanswered.
	seemsDeaf func()
	// idle is Observer.Idle.
	idle func()
	step
}

// step is what the step under way has for its Outcome.
type step struct {
	wroteBlind, sent, read bool
	was                    []string
	remark                 string
}

// Read notes that the receiver has told the value of the setting under way.
func (j *Job) Read() { j.read = true }

// Changing notes the old value of what is about to be written.
func (j *Job) Changing(was string) {
	if j.Read(); !slices.Contains(j.was, was) {
		j.was = append(j.was, was)
	}
}

// Remark gives the user a word on the setting under way.
func (j *Job) Remark(text string) { j.remark = text }

// Send writes a request.
func (j *Job) Send(request []byte) {
	j.sent = true
	j.Line.Send(request)
}

type tally struct{ Answered, unanswered int }

func (t *tally) deaf() bool { return t.Answered == 0 && t.unanswered >= deafAfter }

// count passes on whether a request was answered.
func (t *tally) count(answered bool) bool {
	if answered {
		t.Answered++
	} else {
		t.unanswered++
	}
	return answered
}

// Ask sends a request once, and reports whether its answer came.
func (j *Job) Ask(request []byte, answer serialline.Match) bool {
	if j.idle != nil {
		j.idle()
	}
	wait := AnswerWait
	if j.Crowded() {
		wait += j.TimeToSend(transmitBuffer)
	}
	j.Send(request)
	answered := j.count(j.Await(j.TimeToSend(len(request))+wait, answer))
	if j.seemsDeaf != nil && j.Answered == 0 && j.unanswered == attempts && j.Err() == nil {
		j.seemsDeaf()
	}
	return answered
}

// Tell sends a command that has no answer.
func (j *Job) Tell(command []byte) {
	j.Send(command)
	j.Listen(j.TimeToSend(len(command)) + digestTime)
}

// Retry returns nil as soon as try does, and otherwise its last error.
func Retry(try func() error) (err error) {
	for range attempts {
		if err = try(); err == nil || errors.Is(err, ErrUnsupported) {
			break
		}
	}
	return err
}

// missingOutput is an ErrNoEffect that ends when the message comes.
type missingOutput struct{ kind serialline.Kind }

func (missingOutput) Error() string { return ErrNoEffect.Error() }
func (missingOutput) Unwrap() error { return ErrNoEffect }

// TurnOn enables a message of every second, and waits for it: an acknowledgement does not prove that it will come.
func (j *Job) TurnOn(kind serialline.Kind, enable func() error) error {
	began := time.Now()
	err := enable()
	if j.Heard(kind).After(began) || j.Await(OutputWait, kind.Match) {
		j.Result.Flowing = append(j.Result.Flowing, kind)
		return nil
	}
	if err != nil {
		return err
	}
	return missingOutput{kind}
}

// ConfirmOff waits for a message of every second to stop.
func (j *Job) ConfirmOff(kind serialline.Kind) error {
	for range attempts {
		if !j.Await(OneEpoch, kind.Match) {
			j.Result.Stopped = append(j.Result.Stopped, kind)
			return nil
		}
	}
	return ErrNoEffect
}

// SwitchLine sends a command that changes the receiver's rate or protocol, and follows it to baud.
// If the awaited messages do not come there, it goes back to the old rate.
func (j *Job) SwitchLine(command []byte, baud int, awaited serialline.Match) error {
	old := j.Baud()
	if baud != old && j.Want.IsRemote() {
		return errRemoteBaud
	}
	if baud != old {
		j.Changing(fmt.Sprintf("%d baud", old))
	}
	return Retry(func() error {
		j.Tell(command)
		if j.SetBaud(baud); j.Await(OutputWait, awaited) {
			return nil
		}
		if baud == old {
			return ErrNoEffect
		}
		if j.SetBaud(old); j.Await(OutputWait, serialline.Sound) {
			return ErrNoEffect
		}
		// Not at the old rate either: it may have been slow to move.
		if j.SetBaud(baud); j.Await(OutputWait, awaited) {
			return nil
		}
		j.SetBaud(old)
		return ErrNoAnswer
	})
}

// MoveBaud takes the receiver to the target rate with a command that says so.
func (j *Job) MoveBaud(command []byte) error {
	if j.Baud() == j.Want.TargetBaud {
		return nil
	}
	return j.SwitchLine(command, j.Want.TargetBaud, serialline.Sound)
}

// Speaks matches any message in a protocol.
func Speaks(protocol report.Protocol) serialline.Match {
	return func(m *serialline.Message) bool { return m.Protocol == protocol }
}

// Options are the settings that are applied only when asked for. Each is nil where a family lacks it.
type Options struct {
	Baud, Constellations, TimingMode, Save func() error
}

// Chosen puts the options that the user asked for around the steps that every receiver of a family gets.
// The baud rate comes first, as the output is fitted to it, and saving comes last.
func (j *Job) Chosen(o Options, always ...Step) []Step {
	option := func(wanted bool, name string, apply func() error) []Step {
		if !wanted {
			return nil
		}
		if apply == nil {
			apply = func() error { return ErrUnsupported }
		}
		return []Step{{Name: name, Apply: apply}}
	}
	// A receiver with no timing mode is always mobile.
	mode := j.Want.TimingMode
	modeWanted := j.Want.holdsPosition() || mode == config.TimingMobile && o.TimingMode != nil
	baud := j.Want.TargetBaud
	return slices.Concat(
		option(baud != 0 && baud != j.Baud(), fmt.Sprintf("baud rate %d", baud), o.Baud),
		always,
		option(modeWanted, fmt.Sprintf("timing mode %s", mode), o.TimingMode),
		option(len(j.Want.Constellations) > 0, "constellations", o.Constellations),
		option(j.Want.Save, "saving the settings", o.Save),
	)
}
