package terminal

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// headline is the first line of the status, which is all that some monitoring systems keep.
func headline(r overview.Report) string {
	switch {
	case !r.Synced:
		return "Not synchronised: " + plaintext.Clean(string(r.State))
	case r.State == discipline.Holdover:
		return fmt.Sprintf("Synchronised: in holdover for %s, within %s of UTC", elapsed(r.Clock.Coasting), bound(r.ErrorBound))
	}
	return fmt.Sprintf("Synchronised: %s, within %s of UTC", plaintext.Clean(string(r.State)), bound(r.ErrorBound))
}

func (s screen) report(r overview.Report) string {
	style := green
	if !r.Synced {
		style = red
	} else if r.State != discipline.Locked || len(r.Warnings) > 0 {
		style = yellow
	}
	var out strings.Builder
	out.WriteString(s.paint(style, headline(r)) + "\n")
	if r.Reason != "" && !slices.ContainsFunc(r.Warnings, func(w health.Warning) bool { return w.Message == r.Reason }) {
		out.WriteString(s.paragraph("", "", r.Reason))
	}
	for _, w := range r.Warnings {
		out.WriteString("\n" + s.paragraph(yellow, "Warning    ", fmt.Sprintf("%s [%s]", w.Message, w.Code)))
		if w.Remedy != "" {
			out.WriteString(s.paragraph("", "  To do    ", w.Remedy))
		}
	}
	out.WriteString("\n")
	for _, row := range rows(r) {
		if row.text != "" {
			out.WriteString(s.paragraph(bold, fmt.Sprintf("%-11s", row.label), row.text))
		}
	}
	return out.String()
}

type row struct{ label, text string }

func rows(r overview.Report) []row {
	var all []row
	for _, job := range r.Jobs {
		all = append(all, row{"Progress", describeJob(job)})
	}
	all = append(all,
		row{"Time", r.Time.UTC().Format("2006-01-02 15:04:05.000 UTC") + when(!r.Synced, " (not to be trusted)")},
		row{"Clock", describeClock(r)},
		row{"System", list(systemClock[config.ClockMode(r.Clock.Mode)], when(r.Synced, signedInterval(float64(r.Clock.SystemOffset))+" from the served time"))},
		row{"Receiver", describeReceiver(r.Receiver)},
		row{"Sky", describeSky(r.Receiver)},
		row{"Position", describePosition(r.Receiver)},
		row{"Pulses", describePulses(r)},
		row{"Latency", when(r.Pulses.Used > 0, describeLatency(r.Pulses.Latency))},
		row{"Leap", describeLeap(r.Leap)},
		row{"NTP", describeNTP(r.NTP)},
		row{"NTP stamps", when(r.NTP.HardwareReceive > 0, fmt.Sprintf("%d received and %d sent by the card's clock", r.NTP.HardwareReceive, r.NTP.HardwareTransmit))},
	)
	all = slices.Concat(all, cardRows(r.Card), ptpRows(r.PTP))
	all = append(all, sourceRows(r)...)
	for _, feed := range r.Feeds {
		all = append(all, row{"Feed", list(feed.Kind+" "+feed.Target, when(!feed.Connected, "not connected"), count(feed.Samples, "sample"))})
	}
	return append(all, row{"Daemon", list(r.Version, "up "+elapsed(r.Uptime))})
}

var systemClock = map[config.ClockMode]string{config.ModeSystem: "clock steered", config.ModeInternal: "clock left alone"}

var jobNames = map[string]string{
	"detection":     "finding the receiver",
	"configuration": "setting up the receiver",
	"survey":        "surveying the position",
	"edge":          "finding the edge",
	"utc_wait":      "confirming UTC",
}

func describeJob(job status.Job) string {
	name := cmp.Or(jobNames[job.Name], job.Name) + when(job.Done >= 0, " "+progressBar(job.Done))
	return list(name, when(job.Left > 0, elapsed(job.Left)+" left"), job.Detail)
}

func describeClock(r overview.Report) string {
	c, temperature := r.Clock, ""
	if c.Temperature != nil {
		temperature = fmt.Sprintf("%.1f °C", *c.Temperature)
	}
	return list(
		when(r.Stratum > 1, fmt.Sprint("stratum ", r.Stratum)),
		when(r.State == discipline.Locked, "offset "+signedInterval(c.Offset)+", jitter "+interval(c.Jitter)),
		when(r.Synced, fmt.Sprintf("oscillator %+.3f ppm", c.Frequency/1000)),
		temperature)
}

func describeReceiver(r overview.Receiver) string {
	if r.Device == config.DeviceNone {
		return "none"
	}
	if !r.Connected {
		return list(r.Device, "not connected")
	}
	return list(r.Device+when(r.Baud > 0, fmt.Sprintf(" at %d baud", r.Baud)), r.Model,
		strings.TrimSpace(r.Identity.Vendor+" "+r.Identity.Hardware+" "+r.Identity.Firmware),
		when(r.BadFrames > 0, count(r.BadFrames, "bad frame")))
}

var fixNames = map[report.FixMode]string{report.Fix2D: "2D fix", report.Fix3D: "3D fix", report.FixTimeOnly: "time-only fix"}

func describeSky(r overview.Receiver) string {
	if !r.Connected {
		return ""
	}
	strongest := 0
	for _, satellite := range r.Satellites {
		strongest = max(strongest, satellite.Signal)
	}
	return list(cmp.Or(fixNames[r.Fix], "no fix"),
		when(r.Used > 0, count(r.Used, "satellite")+" used"),
		when(len(r.Satellites) > 0, fmt.Sprintf("%d in view", len(r.Satellites))),
		when(strongest > 0, fmt.Sprintf("strongest %d dB-Hz", strongest)),
		when(r.Antenna != "", "antenna "+string(r.Antenna)))
}

func describePosition(r overview.Receiver) string {
	if r.Position == nil {
		return when(r.PositionWithheld, "withheld")
	}
	text := fmt.Sprintf("%.6f°, %.6f°, %.1f m", r.Position.Latitude, r.Position.Longitude, r.Position.Height)
	if r.Survey != nil && r.Survey.Done {
		if text += ", surveyed"; r.Survey.Accuracy > 0 {
			text += fmt.Sprintf(" to %.1f m", r.Survey.Accuracy)
		}
	}
	return text
}

func describePulses(r overview.Report) string {
	p := r.Pulses
	if p.Source == "none" && r.Card != nil && r.Card.Pin != "" {
		return "none from the card"
	} else if p.Source == "none" {
		return "none" + when(r.Receiver.Device != config.DeviceNone, ": the receiver's time rests on serial messages")
	}
	return list(strings.TrimSpace(p.Source+" "+p.Device), fmt.Sprintf("%d used", p.Used), byReason(p.Rejected, "rejected"))
}

func describeLatency(l overview.Latency) string {
	allowed := bound(l.Allowance) + " allowed for"
	if !l.Measured {
		return when(l.Reason != "", allowed+"; not measured: "+l.Reason)
	}
	return list(interval(float64(l.Median))+" measured and subtracted", "spread "+interval(float64(l.Spread)), allowed)
}

func describeLeap(l overview.Leap) string {
	next := "no leap second announced"
	if l.Next != nil {
		next = fmt.Sprintf("a second is %s at the end of %s", cmp.Or(when(l.Change < 0, "removed"), "inserted"),
			l.Next.Add(-time.Second).UTC().Format(time.DateOnly))
	}
	return list(fmt.Sprintf("TAI-UTC %d s", l.TAIOffset), next, when(l.Smearing, "smearing now"),
		when(!l.Expires.IsZero(), "table ends "+l.Expires.UTC().Format(time.DateOnly)))
}

func describeNTP(n status.NTP) string {
	if len(n.Listen) == 0 {
		return "not served"
	}
	return list(strings.Join(n.Listen, " "), when(n.NTSListen != "", "NTS on "+n.NTSListen),
		count(n.Requests, "request"), count(n.Clients, "client"), byReason(n.Dropped, "dropped"))
}

// byReason writes "3 rejected (outlier 2, glitch 1)", or nothing for none.
func byReason(counts map[string]uint64, verb string) string {
	var total uint64
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		total += counts[reason]
		parts = append(parts, when(counts[reason] > 0, fmt.Sprintf("%s %d", reason, counts[reason])))
	}
	return when(total > 0, fmt.Sprintf("%d %s (%s)", total, verb, list(parts...)))
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// list joins the parts that are not empty.
func list(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}
