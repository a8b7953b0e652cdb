package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/phc"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

// cardBench starts as a locked daemon with an i210 that has every duty. The lab checks seeCard.
type cardBench struct {
	*bench
	card   cardSight
	daemon *overview.Report
}

func newCardBench(t *testing.T) *cardBench {
	b := &cardBench{bench: newBench(t)}
	b.cfg.PHC.Interface, b.cfg.PHC.Pin, b.cfg.PTP.Interface, b.cfg.NTP.Listen = "eth0", "SDP1", "eth0", []string{":123"}
	b.card = cardSight{
		Card: phc.Card{
			Interface: "eth0", Driver: "igb", Receives: unix.HWTSTAMP_FILTER_ALL, Transmits: true,
			Inputs: phc.Inputs{Pins: []string{"SDP0", "SDP1", "SDP2", "SDP3"}, Channels: 2},
		},
		device:   b.write("/dev/ptp0", ""),
		link:     phc.Link{Up: true, Carrier: true, Megabits: 1000},
		stamping: phc.Stamping{Receives: unix.HWTSTAMP_FILTER_ALL, Transmits: true},
	}
	b.daemon = &overview.Report{Card: &overview.Card{Interface: "eth0", Follows: "pulse", State: discipline.Locked}}
	return b
}

func (b *cardBench) cm5() {
	b.cfg.PHC.Pin = ""
	b.card.Receives, b.card.Inputs = unix.HWTSTAMP_FILTER_PTP_V2_EVENT, phc.Inputs{Pins: []string{"SYNC_OUT"}, Channels: 1}
	b.card.stamping, b.card.stampingErr = phc.Stamping{}, errors.ErrUnsupported
}

func (b *cardBench) pi4() {
	b.card.Card, b.card.device = phc.Card{Interface: "eth0", Driver: "bcmgenet", Index: -1}, ""
}

func (b *cardBench) warn(code health.Code) {
	b.daemon.Warnings = append(b.daemon.Warnings, health.Warnf(code, "the daemon's words"))
}

func (b *cardBench) examine() outcome {
	e := &exam{Machine: b.Machine, cfg: b.cfg, running: b.processes(), daemon: b.daemon}
	if b.daemon != nil {
		e.warnings = slices.Clone(b.daemon.Warnings)
	}
	results := e.checkCards(func(name string) (cardSight, error) {
		if name != b.card.Interface {
			return cardSight{}, fmt.Errorf("%s: %w", name, phc.ErrNoInterface)
		}
		return b.card, nil
	})
	return outcome{b.T, append(results, e.otherWarnings()...)}
}

func TestSoundCard(t *testing.T) {
	t.Parallel()
	b := newCardBench(t)
	o := b.examine().want(cardCheck, Pass, "igb", "SDP3").want(carrierCheck, Pass, "1000 Mbit/s").want(rivalsCheck, Pass).
		want(pinCheck, Pass, "SDP1").want(stampingCheck, Pass, "PTP and NTP")
	if len(o.Results) != 5 {
		t.Errorf("want each check once:\n%s", o)
	}
	b.cfg.PHC.Interface, b.cfg.PTP.Interface = "", ""
	if o := b.examine(); len(o.Results) > 0 {
		t.Errorf("want no check without a card:\n%s", o)
	}
}

func TestCardFindings(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		change  func(*cardBench)
		check   Check
		verdict Verdict
		words   string
	}{
		{func(b *cardBench) { b.cfg.PTP.Interface = "eth9" }, cardCheck, Fail, "eth9: there is no such"},
		{func(b *cardBench) { b.pi4(); b.warn(health.CardUnsuitable) }, cardCheck, Fail, "no clock"},
		{func(b *cardBench) { b.Account = Account{Name: "gnsstime", UID: "4242"} }, cardCheck, Fail, "denied to the user gnsstime"},
		{func(b *cardBench) { b.card.link = phc.Link{} }, carrierCheck, Fail, "ip link set eth0 up"},
		{func(b *cardBench) { b.card.link.Carrier = false; b.warn(health.CardNoCarrier) }, carrierCheck, Fail, "eth0 has no carrier"},
		{func(b *cardBench) { b.cm5(); b.card.link.Carrier = false }, carrierCheck, Fail, "stamps no pulse without"},
		{func(b *cardBench) { b.cfg.PHC.Pin = "SDP4"; b.warn(health.CardUnsuitable) }, pinCheck, Fail, "SDP0, SDP1, SDP2, SDP3"},
		{func(b *cardBench) { b.card.Inputs = phc.Inputs{} }, pinCheck, Fail, "no pulse pin"},
		{func(b *cardBench) { b.card.Inputs, b.cfg.PHC.Pin = phc.Inputs{}, "none" }, stampingCheck, Pass, "stamps PTP and NTP"},
		{func(b *cardBench) { b.card.Inputs, b.card.InputsErr = phc.Inputs{}, fs.ErrPermission }, pinCheck, Skip, "sudo"},
		{func(b *cardBench) { b.card.Inputs, b.card.InputsErr = phc.Inputs{}, syscall.ETIMEDOUT }, pinCheck, Fail, "dmesg"},
		{func(b *cardBench) { b.warn(health.CardNoPulses) }, pinCheck, Fail, "Check the wire"},
		{func(b *cardBench) { b.warn(health.CardEdgeUnclear) }, pinCheck, Fail, "receiver.pulse_width"},
		{func(b *cardBench) { b.daemon.Card.Follows = "host" }, pinCheck, Skip, "follows the host's clock"},
		{func(b *cardBench) { b.daemon = nil }, pinCheck, Skip, "only the running daemon"},
		{func(b *cardBench) { b.cm5() }, pinCheck, Pass, "SYNC_OUT"},
		{func(b *cardBench) { b.card.stamping.Transmits = false }, stampingCheck, Fail, "not set to stamp"},
		{func(b *cardBench) { b.card.stamping.Receives = unix.HWTSTAMP_FILTER_PTP_V2_EVENT }, stampingCheck, Fail, "only the PTP packets"},
		{func(b *cardBench) { b.card.stamping.OneStep = true }, stampingCheck, Fail, "one-step"},
		{func(b *cardBench) { b.card.stamping, b.daemon = phc.Stamping{}, nil }, stampingCheck, Pass, "when gnsstime starts"},
		{func(b *cardBench) { b.cm5() }, stampingCheck, Pass, "does not tell"},
		{func(b *cardBench) { b.cm5(); b.warn(health.PTPStamps) }, stampingCheck, Fail, "the daemon's words"},
		{func(b *cardBench) { b.pi4(); b.cfg.PHC.Interface = "" }, stampingCheck, Pass, "includes 100"},
		{func(b *cardBench) { b.pi4(); b.cfg.PHC.Interface, b.cfg.PTP.Stamps = "", config.PTPStampsHardware }, stampingCheck, Fail, "no clock"},
	} {
		t.Run(string(c.check)+" "+c.words, func(t *testing.T) {
			b := newCardBench(t)
			c.change(b)
			o := b.examine().want(c.check, c.verdict, c.words)
			if faults := o.count(Fail) + o.count(Warn); faults > 1 || faults == 1 && c.verdict != Fail {
				t.Errorf("want nothing else blamed:\n%s", o)
			}
		})
	}
}

func TestCardRivals(t *testing.T) {
	for _, c := range []struct {
		command     string
		holds, cm5  bool
		inContainer bool
		verdict     Verdict
	}{
		{command: "ptp4l -i eth0", verdict: Fail},
		{command: "ptp4l -ieth0 -S", verdict: Fail},
		{command: "ptp4l -f /ptp4l.conf", verdict: Fail},
		{command: "ts2phc -s nmea", holds: true, verdict: Fail},
		{command: "phc2sys -s eth0 -w", verdict: Fail},
		{command: "ptp4l -i eth1", verdict: Pass},
		{command: "ptp4l -f /pipe", verdict: Pass},
		{command: "ptp4l -i eth0", inContainer: true, verdict: Pass},
		{command: "tcpdump -i eth0", verdict: Pass},
		{command: "chronyd", holds: true, verdict: Pass},
		{command: "chronyd", holds: true, cm5: true, verdict: Warn},
		{command: "gnsstime run", holds: true, cm5: true, verdict: Pass},
	} {
		t.Run(c.command, func(t *testing.T) {
			b := newCardBench(t)
			b.write("/ptp4l.conf", "[global]\ndomainNumber 0\n  [eth0] \n")
			b.must(unix.Mkfifo(b.path("/pipe"), 0o600))
			var files []*os.File
			if c.holds {
				clock, err := os.Open(b.card.device)
				b.must(err)
				defer clock.Close()
				files = append(files, clock)
			}
			if c.cm5 {
				b.cm5()
			}
			if c.inContainer {
				b.link("/proc/self/ns/net", "net:[1]")
			}
			name := b.start(strings.Replace(c.command, " /", " "+b.Root+"/", 1), files...)
			if c.verdict == Pass {
				name = "no ptp4l"
			}
			b.examine().want(rivalsCheck, c.verdict, name)
		})
	}
}

func TestHiddenCardRival(t *testing.T) {
	t.Parallel()
	b := newCardBench(t)
	e := &exam{Machine: b.Machine, cfg: b.cfg, running: []process{{pid: 7, name: "ts2phc", args: []string{"ts2phc"}, hidden: true}}}
	outcome{t, e.checkRivals(b.card, e.dutiesOf("eth0"))}.want(rivalsCheck, Warn, "ts2phc (pid 7)", "sudo")
}

func TestCardWithThePulseNeedsNoOverlay(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.pi("Compute Module 5", "")
	b.cfg.PHC.Interface = "eth0"
	check := func() outcome {
		e := &exam{Machine: b.Machine, cfg: b.cfg, board: b.board()}
		return outcome{t, append(e.checkOverlay(), e.checkPulses()...)}
	}
	check().quiet(overlayCheck, pulsesCheck)
	b.cfg.PPS.Source = config.SourceKernel
	check().want(overlayCheck, Fail).want(pulsesCheck, Fail)
}
