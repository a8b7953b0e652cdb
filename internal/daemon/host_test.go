package daemon_test

import (
	"net"
	"os"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/store/recording"
	"github.com/gnsstime/gnsstime/internal/store/state"
)

// start returns what the daemon told its engine of the system clock, from the header of its recording.
func (r *rig) start() discipline.Start {
	r.t.Helper()
	r.options.Record = r.path("recording")
	r.run()
	r.stop()
	file, err := os.Open(r.options.Record)
	if err != nil {
		r.t.Fatal(err)
	}
	defer file.Close()
	reader, err := recording.NewReader(file)
	if err != nil {
		r.t.Fatal(err)
	}
	return reader.Header.Start
}

func TestTheSystemClockIsToldFromAnEcho(t *testing.T) {
	t.Parallel()
	const setting, hour = 50 * time.Second, time.Hour
	wait, rough := discipline.Evidence{Standing: "provisional", Route: "wait"}, discipline.Evidence{Standing: "unproven"}
	stopped, fed := &state.Kept{Evidence: wait, Boot: "a", Setting: new(setting)}, &state.Kept{Evidence: wait, Boot: "a"}
	type told struct {
		kept      discipline.Evidence
		wallError time.Duration
		booted    bool
	}
	for name, c := range map[string]struct {
		kept    *state.Kept
		machine hostclock.Machine
		want    told
	}{
		"from an RTC":               {nil, hostclock.Machine{Uptime: time.Minute, Virtual: true}, told{booted: true}},
		"long after the boot":       {nil, hostclock.Machine{Uptime: hour}, told{}},
		"another daemon's":          {nil, hostclock.Machine{Synchronised: true, Error: time.Second}, told{wallError: time.Second}},
		"which claims no error":     {nil, hostclock.Machine{Synchronised: true}, told{wallError: 50 * time.Millisecond}},
		"as gnsstime left it":       {stopped, hostclock.Machine{Boot: "a", Setting: setting}, told{kept: wait}},
		"set by hand since":         {stopped, hostclock.Machine{Boot: "a", Uptime: hour, Setting: setting + time.Second}, told{}},
		"fed, or left by a crash":   {fed, hostclock.Machine{Boot: "a", Synchronised: true}, told{kept: wait}},
		"carried by the RTC":        {stopped, hostclock.Machine{Boot: "b"}, told{kept: wait, booted: true}},
		"synchronised since a boot": {fed, hostclock.Machine{Boot: "b", Synchronised: true, Error: time.Second}, told{wallError: time.Second}},
		"a rough time":              {&state.Kept{Evidence: rough, Boot: "a"}, hostclock.Machine{Boot: "a"}, told{kept: rough}},
		"a restored date":           {stopped, hostclock.Machine{Boot: "b", Restored: true}, told{kept: rough, booted: true}},
		"from timesyncd's file":     {nil, hostclock.Machine{Uptime: hour, Restored: true}, told{kept: rough, booted: true}},
		"and since then slewed":     {nil, hostclock.Machine{Restored: true, Synchronised: true, Error: time.Second}, told{wallError: time.Second}},
		"carried across a sleep":    {&state.Kept{Evidence: wait, Boot: "a", Slept: -hour}, hostclock.Machine{Boot: "a"}, told{kept: wait, booted: true}},
		"which no RTC carries":      {&state.Kept{Evidence: rough, Boot: "a"}, hostclock.Machine{Boot: "b"}, told{booted: true}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			if err := state.Save(r.dir, state.State{Floor: state.BuiltinFloor, Kept: c.kept}); err != nil {
				t.Fatal(err)
			}
			r.machine, r.options.Slept = c.machine, func() time.Duration { return 0 }
			start := r.start()
			got := told{wallError: start.WallError, booted: start.JustBooted}
			if start.Kept != nil {
				got.kept = *start.Kept
			}
			if got != c.want || start.VirtualMachine != c.machine.Virtual {
				t.Errorf("got %+v and virtual %v, want %+v", got, start.VirtualMachine, c.want)
			}
		})
	}
}

func TestAFedClockIsRemembered(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.machine.Boot, r.cfg.Refclock.Sock, r.options.Slept = "a", r.path("chrony"), func() time.Duration { return 0 }
	chrony, err := net.ListenPacket("unixgram", r.cfg.Refclock.Sock)
	if err != nil {
		t.Fatal(err)
	}
	defer chrony.Close()
	r.run()
	r.simulate(simulator.NewTruth(time.Hour, 0), simulator.SocketPulses(r.cfg.PPS.Device, 0))
	// It is saved while the daemon runs, in case that ends in a crash.
	want := state.Kept{Evidence: discipline.Evidence{Standing: "credible", Route: "receiver"}, Boot: "a"}
	r.await("the saved evidence", func(overview.Report) bool {
		saved, _ := state.Load(r.dir)
		return saved.Kept != nil && *saved.Kept == want
	})
}

func TestASynchronisedHostIsHeardUnlessItIsAHint(t *testing.T) {
	t.Parallel()
	for trust, want := range map[config.HostClock]func(overview.Report) bool{config.HostAuto: warns(health.HostDisagrees), config.HostHint: locked} {
		t.Run(string(trust), func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			r.machine.Synchronised, r.cfg.Clock.HostClock = true, trust
			r.run()
			r.simulate(simulator.NewTruth(time.Hour, 0), simulator.SocketPulses(r.cfg.PPS.Device, 0))
			if report := r.await("the verdict", want); report.Synced != (trust == config.HostHint) {
				t.Errorf("synchronised is %v: %+v", report.Synced, report.Sources)
			}
		})
	}
}
