// Package daemon wires the engine to the devices, the clocks and the network.
package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/leapfile"
	"github.com/gnsstime/gnsstime/internal/host/sysclock"
	"github.com/gnsstime/gnsstime/internal/host/thermal"
	"github.com/gnsstime/gnsstime/internal/peers"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/serve/gpsd"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status/statlog"
	"github.com/gnsstime/gnsstime/internal/status/web"
	"github.com/gnsstime/gnsstime/internal/store/recording"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/ntpserve"
	"github.com/gnsstime/gnsstime/pps"
	"github.com/gnsstime/gnsstime/receivers"
)

// DefaultRecordLimit holds a day or more of a typical receiver.
const DefaultRecordLimit = 256 << 20

// Options are what the configuration file does not say.
type Options struct {
	Log     *slog.Logger
	Version string
	// Record is the path of a recording to make, of at most RecordLimit bytes; 0 means the default.
	Record      string
	RecordLimit int64
	// Reload, if set, lets a running daemon take new settings.
	Reload Reload
	// Ready, if set, is called once the sockets are bound. It must return.
	Ready func(*Daemon)
	// Slept, if set, stands in for hostclock.Slept.
	Slept func() time.Duration
	// Machine, if set, stands in for hostclock.Describe.
	Machine func() hostclock.Machine

	// cardHost, if set, stands in for this machine's network cards.
	cardHost cardHost
}

// Daemon is a running server. Its methods are safe for concurrent use.
type Daemon struct {
	cfg     config.Config
	options Options
	log     *slog.Logger
	// origin is the oscillator at the engine's instant 0.
	origin timebase.Instant
	boot   string
	clock  atomic.Pointer[discipline.Snapshot]
	// slept is the machine's sleep that clock allows for, in nanoseconds. woke, under mu, is when the last was noticed.
	slept atomic.Int64
	woke  timebase.Instant

	link       *receivers.Link
	pulses     *pps.Watcher
	ntp        *ntpserve.Server
	ptp        *ptp.Server
	web        *web.Server
	gpsd       *gpsd.Server
	steerer    *sysclock.Steerer
	feeds      *feed.Feeds
	statistics *statlog.Log
	store      *store
	recorder   *recording.Writer
	edge       edgeSearch
	control    controlSocket
	card       card

	// mu puts the inputs in order, and guards all below.
	mu     sync.Mutex
	engine *engine.Engine
	peers  *peers.Client
	// applied is the configuration as last loaded. Only its reloadable keys are in force; for the others, see cfg.
	applied     config.Config
	reloadErr   error
	needRestart []string
	published   discipline.Snapshot
	samples     samples
	temperature *float64
	sensorErr   error
	leapList    leapfile.List
}

// Run serves until ctx ends, and then returns nil. It fails only if it cannot
// start or a listener breaks: trouble with devices and files is a warning.
func Run(ctx context.Context, cfg config.Config, options Options) error {
	if options.Slept == nil {
		options.Slept = hostclock.Slept
	}
	if options.Machine == nil {
		options.Machine = func() hostclock.Machine { return hostclock.Describe(os.DirFS("/")) }
	}
	d := &Daemon{cfg: cfg, applied: cfg, options: options, log: options.Log}
	start := d.assemble()
	defer d.feeds.Close()
	defer d.statistics.Close()

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	// The sockets come first: a second daemon must fail before it touches a device or a file.
	err := d.listen(ctx, group, start.Floor)
	if err == nil {
		err = d.record(start)
	}
	if err != nil {
		stop()
		_ = group.Wait() // err is the cause
		return err
	}
	d.openControl(ctx, group)
	d.findEdge(hostclock.Now(), false)
	d.startWorkers(ctx, group)
	if options.Ready != nil {
		options.Ready(d)
	}
	err = group.Wait()
	d.finish()
	return err
}

func (d *Daemon) assemble() discipline.Start {
	d.store = openStore(d.cfg.StateDir)
	d.leapList = leapfile.Read(d.cfg.Leap.File)
	machine, now := d.options.Machine(), hostclock.Read()
	start := discipline.Start{Wall: now.System, Floor: d.store.state.Floor, Table: d.leapList.Table, Memory: d.store.state.Memory}
	if floor := d.cfg.Clock.NotBefore.Midnight; !floor.IsZero() {
		start.Floor = timebase.FromTime(floor)
	}
	d.describeHost(&start, machine, d.store.state.Kept)
	if start.Kept == nil {
		d.store.state.Kept = nil
	}
	d.origin, d.boot = now.At, machine.Boot
	d.engine = engine.New(d.cfg, start, receivers.NewDecoder(), observer{d})
	d.publish()

	d.link = receivers.NewLink(d.cfg.Receiver, receivers.PulseEdge(d.cfg.WithCardPulse().PPS), d.log)
	d.pulses = pps.NewWatcher(d.cfg.PPS, d.cfg.Receiver.LocalPort(), d.log)
	if engine.WhyNotMeasured(d.cfg.PPS) == "" {
		d.pulses.MeasureLatency()
	}
	d.assembleEdgeSearch(start)
	d.assembleCard()
	d.steerer = sysclock.New(d.log)
	d.feeds = feed.Open(d.cfg.Refclock, d.log)
	d.statistics = statlog.Open(d.cfg.Log, d.log)
	return start
}

func (d *Daemon) listen(ctx context.Context, group *errgroup.Group, floor timebase.UnixNano) (err error) {
	d.ntp, err = ntpserve.Listen(ntpserve.Options{
		NTP: d.cfg.NTP, NTS: d.cfg.NTS, StateDir: d.cfg.StateDir, Log: d.log,
		Clock: &d.clock, Stepped: d.noticeSleep, Card: d.ntpCard(), CardInterface: d.cfg.PHC.Interface,
	})
	if err != nil {
		return err
	}
	group.Go(func() error { return d.ntp.Serve(ctx) })
	d.ptp = d.newPTP()
	d.peers = peers.New(peers.Options{Peers: d.cfg.Peers, Listen: d.ntp.Status().Listen, Floor: floor, Clock: d.readClock, Deliver: d.peerRound})
	if err = d.listenChronyc(ctx, group); err != nil {
		return err
	}
	if err = d.listenGPSD(ctx, group); err != nil {
		return err
	}
	if d.cfg.Status.Listen == "" {
		return nil
	}
	if d.web, err = web.Listen(d.cfg.Status, d, d.log); err != nil {
		return err
	}
	group.Go(func() error { return d.web.Serve(ctx) })
	return nil
}

func (d *Daemon) record(start discipline.Start) (err error) {
	if d.options.Record == "" {
		return nil
	}
	limit := d.options.RecordLimit
	if limit == 0 {
		limit = DefaultRecordLimit
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.recorder, err = recording.Create(d.options.Record, recording.Header{Config: d.cfg, Start: start}, limit); err != nil {
		return fmt.Errorf("cannot record: %w", err)
	}
	return nil
}

func (d *Daemon) startWorkers(ctx context.Context, group *errgroup.Group) {
	d.log.Info("started", "version", d.options.Version, "clock", d.cfg.Clock.Mode, "ntp", d.ntp.Status().Listen, "status", d.StatusAddress())
	d.logAdvice(d.cfg)
	workers := []func(){
		func() { d.pulses.Run(ctx, d.pulse) },
		func() { d.followSettings(ctx) },
		func() { d.beat(ctx) },
		func() { d.keepState(ctx) },
		func() { every(ctx, leapListInterval, d.reloadLeapList) },
	}
	if d.cfg.Receiver.Device != config.DeviceNone {
		workers = append(workers, func() { d.link.Run(ctx, d.serial) })
	}
	if d.ptp != nil {
		workers = append(workers, func() { d.ptp.Run(ctx) })
	}
	if d.card.watcher != nil {
		workers = append(workers, func() { d.card.watcher.run(ctx) })
	}
	if d.cfg.Clock.Mode == config.ModeSystem {
		workers = append(workers, func() { d.steerer.Run(ctx, awakeClock{d}.Load) }, func() { d.keepDate(ctx) })
	}
	if sensor := thermal.Open(d.cfg.Servo.Sensor); sensor != nil {
		workers = append(workers, func() { every(ctx, beatInterval, func() { d.sensed(sensor.Read()) }) })
	}
	for _, work := range workers {
		group.Go(func() error { work(); return nil })
	}
}

func (d *Daemon) finish() {
	d.handle(hostclock.Now(), engine.Input{Probe: true})
	d.save(d.kept(true))
	if d.recorder != nil {
		if err := d.recorder.Close(); err != nil {
			d.log.Warn("the recording is incomplete", "error", err)
		}
	}
	d.log.Info("stopped")
}

// StatusAddress returns the status server's HOST:PORT; empty if there is none.
func (d *Daemon) StatusAddress() string {
	if d.web == nil {
		return ""
	}
	return d.web.Address()
}
