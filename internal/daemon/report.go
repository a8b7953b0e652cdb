package daemon

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/leapfile"
	"github.com/gnsstime/gnsstime/internal/latency"
	"github.com/gnsstime/gnsstime/internal/peers"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// view is the engine's side of a report, copied under the lock.
type view struct {
	discipline.Status
	snapshot                *discipline.Snapshot
	receiver                report.Summary
	latency                 latency.Estimate
	temperature             *float64
	leapList                leapfile.List
	servers                 []string
	asked                   []peers.Status
	reloading               []health.Warning
	sensorErr, recordingErr error
}

func (d *Daemon) view() view {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.noticeSleepLocked()
	v := view{
		Status: d.engine.Clock().Status(), snapshot: d.clock.Load(), receiver: d.engine.Receiver(), latency: d.engine.Latency(),
		temperature: d.temperature, leapList: d.leapList, sensorErr: d.sensorErr,
		servers: d.applied.Peers.Servers, asked: d.peers.Status(), reloading: d.reloadWarnings(),
	}
	if d.recorder != nil {
		v.recordingErr = d.recorder.Err()
	}
	return v
}

// Clients lists the recent NTP clients.
func (d *Daemon) Clients() []status.Client { return d.ntp.Clients() }

// Report describes the daemon now.
func (d *Daemon) Report() overview.Report {
	v, link, source := d.view(), d.link.Status(), d.pulses.Status()
	now := hostclock.Read()
	reading := v.snapshot.At(now.At)
	var edgeJobs []status.Job
	edgeJobs, source.Warnings = d.edgeReport(now.At, source)
	r := overview.Report{
		Synced: reading.Synced, State: v.snapshot.StateAt(now.At), Time: reading.UTC.Time(), ErrorBound: reading.Bound,
		Jobs:    slices.Concat(link.Jobs, edgeJobs, d.utcWait(v)),
		Version: d.options.Version, Uptime: now.At.Sub(d.origin),
		Clock:    d.clockReport(v, now.System.Sub(reading.UTC)),
		Pulses:   overview.Pulses{Source: string(source.Source), Device: source.Device, Tally: tally(v.Pulses, source.Dropped), Latency: latencyReport(v.latency, d.pulses.Timing().Obstacle)},
		Messages: tally(v.Messages, nil),
		Receiver: overview.Receiver{Device: link.Device, Connected: link.Connected, Model: string(link.Model), Baud: link.Baud, Summary: v.receiver},
		Leap:     v.leapReport(now.At),
		NTP:      d.ntp.Status(),
		PTP:      d.ptp.Status(),
		Feeds:    d.feeds.Status(),
		GPSD:     d.gpsdReport(),
	}
	if r.Sources, r.Peers = sourceReports(v.Sources), v.peerReports(); r.Synced {
		r.Stratum = v.snapshot.Stratum()
	}
	if d.cfg.Receiver.Device == config.DeviceNone && d.cfg.PPS.Source == config.SourceAuto && r.Pulses.Used == 0 {
		// A server without a receiver may well have no pulse either.
		source.Warnings = nil
	}
	source.Warnings = d.reportCard(&r, now.At, source)
	if r.State == discipline.Acquiring {
		r.Time, r.Clock.SystemOffset = now.System.Time(), 0
	}
	r.Warnings = health.Causes(slices.Concat(
		withProblems(v.warnings(reading.UTC), r.Peers), link.Warnings, source.Warnings, d.steerer.Warnings(),
		d.ntp.Warnings(), d.ptp.Warnings(), d.feeds.Warnings(), d.statistics.Warnings(), d.store.warnings(), d.control.warnings(),
	))
	if r.State != discipline.Locked {
		r.Reason = cmp.Or(v.Reason, "the engine has stalled")
		// The engine only sees that input is missing; the devices know why.
		if i := slices.IndexFunc(r.Warnings, func(w health.Warning) bool { return w.Code.StopsInput() }); i >= 0 {
			r.Reason = r.Warnings[i].Message
		}
	}
	d.blameCard(&r, source)
	return r
}

func (v view) warnings(now timebase.UnixNano) []health.Warning {
	all := slices.Concat(v.Warnings, v.leapList.Warnings(now), v.reloading)
	if antenna := v.receiver.Antenna; antenna == report.AntennaOpen || antenna == report.AntennaShort {
		all = append(all, health.Warnf(health.AntennaFault, "the receiver reports its antenna as %s", antenna))
	}
	if v.sensorErr != nil {
		all = append(all, health.Warnf(health.Storage, "%v", v.sensorErr).
			WithRemedy(`Correct the sensor's path, or set servo.temperature_sensor = "auto"; then restart gnsstime.`))
	}
	if v.recordingErr != nil {
		all = append(all, health.Warnf(health.Storage, "%v", v.recordingErr).
			WithRemedy("To record again, make room or raise --record-limit, and restart gnsstime."))
	}
	return all
}

func (d *Daemon) utcWait(v view) []status.Job {
	wait := time.Duration(d.cfg.Clock.UTCWait)
	if !slices.ContainsFunc(v.Warnings, func(w health.Warning) bool { return w.Code == health.UTCUnconfirmed }) || v.Waited >= wait {
		return nil
	}
	return []status.Job{{Name: "utc_wait", Detail: "waiting until the receiver must have its leap-second data", Done: float64(v.Waited) / float64(wait), Left: wait - v.Waited}}
}

func (d *Daemon) clockReport(v view, systemOffset time.Duration) overview.Clock {
	clock := overview.Clock{
		Mode: string(d.cfg.Clock.Mode), Offset: v.Servo.Offset, Jitter: v.Servo.Jitter,
		Frequency: float64(v.Servo.Frequency), Wander: float64(v.Servo.Wander), Temperature: v.temperature,
		SystemOffset: systemOffset, Coasting: v.Coasting, Steps: v.snapshot.Steps, ConfirmedBy: string(v.ConfirmedBy),
	}
	for _, point := range v.Servo.Allan {
		clock.Allan = append(clock.Allan, overview.AllanPoint{Tau: point.Tau, Deviation: point.Deviation})
	}
	if v.Servo.TemperatureLearnt {
		clock.TemperatureCoefficient = &v.Servo.TemperatureCoefficient
	}
	return clock
}

// latencyReport prefers the source's obstacle: the engine only sees that polls are missing.
func latencyReport(known latency.Estimate, obstacle string) overview.Latency {
	l := overview.Latency{Measured: known.Reason == "", Reason: known.Reason, Median: known.Latency, Spread: known.Spread, Allowance: known.Allowance}
	if !l.Measured {
		l.Reason = cmp.Or(obstacle, l.Reason)
	}
	return l
}

func (v view) leapReport(now timebase.Instant) overview.Leap {
	reading := v.snapshot.At(now)
	l := overview.Leap{TAIOffset: reading.TAIOffset, Smearing: v.snapshot.Served(now).Smeared, Source: "built-in", Expires: v.TableExpires.Time()}
	if v.leapList.FromFile {
		l.Source = "file"
	}
	if next := v.snapshot.Leap; next.Change != 0 && reading.UTC < next.Midnight {
		l.Next, l.Change = new(next.Midnight.Time()), next.Change
		if !v.LeapListed {
			l.Source = "receiver"
		}
	}
	return l
}

// tally adds the inputs that never reached the engine to those that it judged.
func tally(judged discipline.Tally, dropped map[string]uint64) overview.Tally {
	t := overview.Tally{Used: judged[discipline.Used], Rejected: map[string]uint64{}}
	maps.Copy(t.Rejected, dropped)
	for verdict, count := range judged {
		if verdict != discipline.Used {
			t.Rejected[string(verdict)] += count
		}
	}
	return t
}
