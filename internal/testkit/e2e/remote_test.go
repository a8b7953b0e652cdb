package e2e

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/control"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/testkit/relay"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

// receiverCommand starts `gnsstime receiver ...` with the configuration of the rig's daemon.
func (r *rig) receiverCommand(args ...string) *process {
	r.t.Helper()
	return start(r.t, append([]string{"receiver", "--config", r.path("gnsstime.toml")}, args...)...)
}

func (p *process) failsWith(status int, words string) {
	p.t.Helper()
	if got := p.wait(); got != status || !strings.Contains(p.stderr.String(), words) {
		p.t.Errorf("exit %d with %q; want %d with %q", got, &p.stderr, status, words)
	}
}

// outlasts checks the promise before, during and after an outage of the receiver's server.
func (s *server) outlasts(truth simulator.Truth, stop, resume func()) {
	s.t.Helper()
	s.awaitState(discipline.Locked)
	s.checkPromise(truth)
	stop()
	report := s.awaitStatus("holdover", func(r overview.Report) bool {
		return r.State == discipline.Holdover && warns(r, health.DeviceUnavailable)
	})
	if !strings.Contains(report.Reason, "127.0.0.1") {
		s.t.Errorf("the reason is %q", report.Reason)
	}
	s.checkPromise(truth)
	resume()
	report = s.awaitState(discipline.Locked)
	s.checkPromise(truth)
	if report.Clock.Steps != 1 || report.ErrorBound > 10*time.Millisecond || !report.Receiver.Connected {
		s.t.Errorf("%d steps, a bound of %v, and the receiver is %+v", report.Clock.Steps, report.ErrorBound, report.Receiver)
	}
}

// The relay replays what it kept during the outage.
func TestLocksThroughTCP(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	options := farAway()
	options.Spec.Baud, options.Spec.Binary = 115200, true
	device := r.simulate(options)
	server := relay.Start(t, device.Path(), 115200)
	r.config.Receiver.Device = "tcp://" + server.Address
	r.run().outlasts(device.Truth(), server.Stop, server.Resume)
	if written := device.Received(); len(written) > 0 {
		t.Errorf("the receiver was sent %q", written)
	}
}

// With -b, gpsd writes nothing of its own. Its first device is a port on which nothing is said.
func TestLocksThroughGpsd(t *testing.T) {
	t.Parallel()
	testpeer.Need(t, testpeer.Gpsd)
	r := newRig(t)
	mute := newRig(t).simulate(farAway())
	mute.SetSilent(true)
	options := farAway()
	options.Spec = simulator.Spec{Model: config.ModelUblox, Baud: 115200, Binary: true}
	device := r.simulate(options)
	gpsd := testpeer.StartGpsd(t, "-b", "-s", "115200", mute.Path(), device.Path())
	r.config.Receiver.Device, r.config.Receiver.Baud = "gpsd://"+gpsd.Address.String(), 115200
	s := r.run()
	s.outlasts(device.Truth(), gpsd.Stop, func() { gpsd.Restart(t) })
	// Only the binary messages vouch for UTC.
	if report := s.status(); report.Clock.ConfirmedBy != "receiver" || report.Receiver.Model != "ublox" {
		t.Errorf("a %s receiver, confirmed by %q", report.Receiver.Model, report.Clock.ConfirmedBy)
	}

	r.receiverCommand("send", "PUBX,00").failsWith(1, "gpsd owns this receiver")
	r.receiverCommand("configure").failsWith(1, "gpsd owns this receiver")
	r.receiverCommand("info", "--device", r.config.Receiver.Device+":/dev/absent").failsWith(1, "No such device")
	info := r.receiverCommand("info", "--device", r.config.Receiver.Device+":"+device.Path())
	if info.wait() != 0 || !strings.Contains(info.stdout.String(), "ublox") {
		t.Errorf("info: %s%s", &info.stdout, &info.stderr)
	}
	if written := device.Received(); len(written) > 0 {
		t.Errorf("the receiver was sent %q", written)
	}
}

func TestMonitorAndSend(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	device := r.simulate(simulator.Options{Spec: simulator.Spec{Model: config.ModelMediaTek}})
	r.config.Receiver.Configure = false
	s := r.run()
	eventually(t, "the socket", func() bool { _, err := os.Stat(control.Path(r.config.StateDir)); return err == nil })
	decoded, raw := r.receiverCommand("monitor"), r.receiverCommand("monitor", "--raw")
	decoded.await(`RMC +20\d\d-\S+ valid`)
	raw.await(`\$G.RMC,.*\*..\r\n`)

	r.receiverCommand("send", "$PMTK605*32").failsWith(2, "the checksum is 31")
	send := r.receiverCommand("send", "--wait", "1m", "PMTK605")
	send.await(`\$PMTK705,.*\n`)
	raw.await(`\$PMTK705,`)
	if send.stop() != 0 || strings.Contains(send.stdout.String(), "RMC") || string(device.Received()) != "$PMTK605*31\r\n" {
		t.Errorf("it printed %q, and the receiver got %q", &send.stdout, device.Received())
	}
	if decoded.stop() != 0 {
		t.Error("an interrupted monitor fails")
	}

	// A second daemon that shares the folder serves without the socket, and leaves the first one's alone.
	other := newRig(t)
	other.config.StateDir = r.config.StateDir
	second := other.run()
	second.awaitWarning(health.Storage)
	second.stop()
	r.receiverCommand("monitor", "--json").await(`"RMC"|"G.RMC"`)

	s.stop()
	raw.failsWith(1, "the daemon closed the connection")
	r.receiverCommand("monitor").failsWith(1, "no daemon listens")
}
