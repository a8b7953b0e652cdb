package receiver

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/receivers"
)

func newTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

// Show writes f for a person or, as one line of JSON, for a program.
func (f Findings) Show(w io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(f)
	}
	table := newTable(w)
	row := func(name, value string) {
		if value != "" {
			fmt.Fprintf(table, "%s\t%s\n", name, plaintext.Clean(value))
		}
	}
	if f.Baud == 0 {
		row("Port", f.Device)
	} else {
		row("Port", fmt.Sprintf("%s at %d baud", f.Device, f.Baud))
	}
	row("Model", string(f.Model))
	row("Vendor", f.Identity.Vendor)
	row("Hardware", f.Identity.Hardware)
	row("Firmware", f.Identity.Firmware)
	row("Fix", string(f.Fix))
	if len(f.Satellites) > 0 {
		row("Satellites", fmt.Sprintf("%d used, %d in view", f.Used, len(f.Satellites)))
	} else if f.Used > 0 {
		row("Satellites", fmt.Sprintf("%d used", f.Used))
	}
	if p := f.Position; p != nil {
		row("Position", fmt.Sprintf("latitude %.7f, longitude %.7f, height %.1f m", p.Latitude, p.Longitude, p.Height))
	}
	if s := f.Survey; s != nil && (s.Active || s.Done) {
		state := "under way"
		if s.Done {
			state = "done"
		}
		progress := fmt.Sprintf("within %.1f m after %d s", s.Accuracy, s.Seconds)
		if s.Percent > 0 {
			progress = fmt.Sprintf("%d%%", s.Percent)
		}
		row("Survey", state+": "+progress)
	}
	row("Antenna", cmp.Or(string(f.Antenna), "not reported"))
	row("Messages", fmt.Sprintf("%d good, %d damaged", f.Frames, f.BadFrames))
	return table.Flush()
}

func writeOutcomes(w io.Writer, setup receivers.Setup) error {
	table := newTable(w)
	fmt.Fprintf(table, "Found a %s receiver at %d baud.\n", setup.Model, setup.Baud)
	if len(setup.Outcomes) == 0 {
		fmt.Fprintln(table, "It has no documented settings; nothing was changed.")
	}
	for _, o := range setup.Outcomes {
		switch {
		case o.Err == nil && o.Blind:
			fmt.Fprintf(table, "ok\t%s: acknowledged, but it cannot be read back\n", o.Setting)
		case o.Err == nil:
			fmt.Fprintf(table, "ok\t%s\n", o.Setting)
		case o.Failed:
			fmt.Fprintf(table, "FAILED\t%s: %v\n", o.Setting, o.Err)
		default:
			fmt.Fprintf(table, "skipped\t%s: %v\n", o.Setting, o.Err)
		}
		if o.Was != "" {
			fmt.Fprintf(table, "\t  was: %s\n", o.Was)
		}
		if o.Remark != "" {
			fmt.Fprintf(table, "\t  %s\n", o.Remark)
		}
	}
	return table.Flush()
}
