package replay

import (
	"bufio"
	"encoding/json"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/leap"
)

type probeLine struct {
	At     timebase.Instant  `json:"t"`
	Probe  bool              `json:"probe"`
	Synced bool              `json:"synced"`
	Time   timebase.UnixNano `json:"unix_ns"`
	Leap   leap.Indicator    `json:"leap"`
	Bound  time.Duration     `json:"error_bound_ns"`
	State  discipline.State  `json:"state"`
	// Stratum is 0 when the answer is not synchronised, as on the wire.
	Stratum int `json:"stratum"`
}

type eventLine struct {
	At      timebase.Instant     `json:"t"`
	Event   discipline.EventKind `json:"event"`
	Message string               `json:"message"`
}

type summaryLine struct {
	eventLine
	Pulses   discipline.Tally `json:"pulses"`
	Messages discipline.Tally `json:"messages"`
	Warnings []health.Warning `json:"warnings"`
	CutOff   int              `json:"cut_off_line,omitempty"`
	Card     discipline.Tally `json:"card_edges,omitempty"`
}

// jsonPrinter leaves write errors in out, which keeps the first.
type jsonPrinter struct{ out *bufio.Writer }

func (p *jsonPrinter) Decided(discipline.Decision) {}

func (p *jsonPrinter) Noted(e discipline.Event) {
	_ = json.NewEncoder(p.out).Encode(eventLine{e.At, e.Kind, e.Text})
}

func (p *jsonPrinter) probe(at timebase.Instant, snapshot *discipline.Snapshot) {
	r := snapshot.Served(at)
	line := probeLine{at, true, r.Synced, r.UTC, r.Leap, r.Bound, snapshot.StateAt(at), 0}
	if r.Synced {
		line.Stratum = snapshot.Stratum()
	}
	_ = json.NewEncoder(p.out).Encode(line)
}

func (p *jsonPrinter) summary(end timebase.Instant, status discipline.Status, cutOff int) {
	var card discipline.Tally
	if status.Card != nil {
		card = status.Card.Edges
	}
	_ = json.NewEncoder(p.out).Encode(summaryLine{
		eventLine{end, "end", status.Reason}, status.Pulses, status.Messages, health.Causes(status.Warnings), cutOff, card,
	})
}
