package replay

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// textPrinter tells the story: the events, and a summary in place of each probe.
type textPrinter struct {
	out            *bufio.Writer
	probes, synced int
	last           discipline.Reading
}

func (p *textPrinter) Decided(discipline.Decision) {}

func (p *textPrinter) Noted(e discipline.Event) { p.line(e.At, e.Text) }

func (p *textPrinter) line(at timebase.Instant, text string) {
	// out keeps the first error.
	_, _ = fmt.Fprintf(p.out, "%12.3f s  %s\n", time.Duration(at).Seconds(), text)
}

func (p *textPrinter) probe(at timebase.Instant, snapshot *discipline.Snapshot) {
	p.probes++
	if reading := snapshot.Served(at); reading.Synced {
		p.synced, p.last = p.synced+1, reading
	}
}

func (p *textPrinter) summary(end timebase.Instant, status discipline.Status, cutOff int) {
	if cutOff > 0 {
		p.line(end, fmt.Sprintf("line %d is cut off, and was skipped", cutOff))
	}
	p.line(end, "pulses: "+describe(status.Pulses))
	if status.Card != nil {
		p.line(end, "the card's edges: "+describe(status.Card.Edges))
	}
	p.line(end, "messages: "+describe(status.Messages))
	p.line(end, fmt.Sprintf("probes: %d of %d synchronised", p.synced, p.probes))
	if p.synced > 0 {
		p.line(end, fmt.Sprintf("the last of them: %s ± %v", p.last.UTC.Time().Format(time.RFC3339Nano), p.last.Bound))
	}
	for _, w := range health.Causes(status.Warnings) {
		p.line(end, fmt.Sprintf("warning %s: %s", w.Code, w.Message))
	}
}

func describe(tally discipline.Tally) string {
	parts := []string{fmt.Sprintf("%d used", tally[discipline.Used])}
	for _, verdict := range slices.Sorted(maps.Keys(tally)) {
		if verdict != discipline.Used && tally[verdict] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", tally[verdict], verdict))
		}
	}
	return strings.Join(parts, ", ")
}
