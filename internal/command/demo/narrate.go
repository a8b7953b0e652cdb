package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/daemon"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

const (
	dateAndTime = "2006-01-02 15:04:05 UTC"
	// After a change of state there is a line a second for closeWatch seconds, then one in slowWatch.
	closeWatch, slowWatch = 10, 30
)

// narrate prints until ctx ends. It fails if out does.
func narrate(ctx context.Context, out io.Writer, d *daemon.Daemon, source feeder, news <-chan string, options Options) error {
	text := source.introduce() + directions(d.Report().NTP.Listen[0], d.StatusAddress(), d.Report().GPSD.Listen[0], options)
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for n := (narrator{source: source, warned: map[health.Code]bool{}}); ; {
		if _, err := io.WriteString(out, text); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case line := <-news:
			text = line + "\n"
		case <-ticker.C:
			text = n.next(d.Report())
		}
	}
}

func directions(ntp, web, gpsd string, options Options) string {
	end := "Ctrl-C stops it."
	if options.Duration > 0 {
		end = fmt.Sprintf("It stops after %v.", options.Duration)
	}
	return fmt.Sprintf(`The real daemon serves on loopback, and leaves the system clock alone. %[4]s

  NTP     %[1]s
  Status  http://%[2]s/
  Try     %[3]s query %[1]s
          %[3]s status --address %[2]s
          cgps %[5]s

`, ntp, web, plaintext.Clean(options.Program), end, gpsd)
}

// Program returns the command that starts the binary at path. One made by `go run` is gone by the time it is needed.
func Program(path string) string {
	if strings.Contains(path, "/go-build") {
		return "go run ./cmd/gnsstime"
	}
	return path
}

// narrator turns a report each second into the lines that are worth printing.
type narrator struct {
	source   feeder
	state    discipline.State
	since    int
	receiver string
	warned   map[health.Code]bool
}

func (n *narrator) next(r overview.Report) string {
	var lines []string
	if found := describeReceiver(r.Receiver); found != n.receiver {
		n.receiver, lines = found, append(lines, found)
	}
	if n.since++; r.State != n.state {
		n.state, n.since = r.State, 0
	}
	if n.since < closeWatch || n.since%slowWatch == 0 {
		lines = append(lines, fmt.Sprintf("%4.0f s  %-14s %s", r.Uptime.Seconds(), r.State, n.detail(r)))
	}
	// In other states the reason tells of the trouble.
	for _, w := range r.Warnings {
		if r.State == discipline.Locked && !n.warned[w.Code] {
			n.warned[w.Code], lines = true, append(lines, "Warning: "+w.Message)
		}
	}
	var text strings.Builder
	for _, line := range lines {
		if line != "" {
			text.WriteString(plaintext.Clean(line) + "\n")
		}
	}
	return text.String()
}

func describeReceiver(r overview.Receiver) string {
	if r.Model == "" || r.Model == "auto" {
		return ""
	}
	return fmt.Sprintf("Found the model %s at %d baud.", r.Model, r.Baud)
}

func (n *narrator) detail(r overview.Report) string {
	if !r.Synced {
		return r.Reason
	}
	unit, name := float64(time.Microsecond), "µs"
	if r.ErrorBound >= 10*time.Millisecond {
		unit, name = float64(time.Millisecond), "ms"
	}
	text := fmt.Sprintf("%s  bound %6.1f %s  oscillator %+7.3f ppm",
		r.Time.UTC().Format(time.DateTime), float64(r.ErrorBound)/unit, name, r.Clock.Frequency/1000)
	if off, known := n.source.trueError(r.Clock.SystemOffset); known {
		text += fmt.Sprintf("  true error %+.1f %s", float64(off)/unit, name)
	}
	return text
}
