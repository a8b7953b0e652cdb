package doctor

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/pps"
)

func TestTheLdattachOfThePulseIsNoRival(t *testing.T) {
	b := newBench(t)
	b.attach(simulator.Options{})
	b.cfg.Receiver.Baud, b.cfg.Receiver.Model = 9600, config.ModelCASIC
	name := b.start("ldattach pps /dev/ttyAMA0", b.openPort())
	b.examine().want(holdersCheck, Pass, name).want(dataCheck, Pass)
	byNumber := b.start("ldattach -s 9600 18 /dev/ttyAMA0", b.openPort())
	other := b.start("ldattach SLIP /dev/ttyAMA0", b.openPort())
	if found := b.examine().want(holdersCheck, Fail, other); found.has(holdersCheck, Fail, name) || found.has(holdersCheck, Fail, byNumber) {
		t.Errorf("told to stop the pulse:\n%s", found)
	}
}

func TestAnAdapterThatCannotReportDCDIsNamed(t *testing.T) {
	for _, c := range []struct {
		port, driver string
		source       config.PulseSource
		want         string
	}{
		{"ttyUSB0", "cp210x", config.SourceDCD, "cp210x, reports no change of DCD"},
		{"ttyUSB0", "cp210x", config.SourceAuto, "cp210x, reports no change of DCD"},
		{"ttyUSB0", "cp210x", config.SourceKernel, "cp210x, reports no change of DCD"},
		{"ttyUSB0", "cp210x", config.SourceGPIO, ""},
		{"ttyUSB0", "ftdi_sio", config.SourceDCD, ""},
		{"ttyUSB0", "ch341-uart", config.SourceKernel, ""},
		{"ttyUSB0", "mct_u232", config.SourceDCD, ""},
		{"ttyUSB0", "mct_u232", config.SourceKernel, "tells ldattach nothing"},
		{"ttyUSB0", "f81534", config.SourceDCD, "ldattach PPS /dev/ttyUSB0"},
		{"ttyACM0", "cdc_acm", config.SourceAuto, "firmware"},
		{"ttyS0", "serial8250", config.SourceDCD, ""},
	} {
		b := newBench(t)
		b.cfg.Receiver.Device, b.cfg.PPS.Source = b.write("/dev/"+c.port, ""), c.source
		b.link("/sys/class/tty/"+c.port+"/device/driver", "../../bus/usb-serial/drivers/"+c.driver)
		b.write("/sys/class/pps/pps0/path", "/dev/"+c.port+"\n")
		e := &exam{Machine: b.Machine, cfg: b.cfg, port: b.cfg.Receiver.Device}
		e.pulses = []pps.Finding{{Source: config.SourceDCD, Device: e.port, Err: os.NewSyscallError("ioctl", syscall.ENOTTY)}}
		if c.source == config.SourceKernel {
			e.pulses = []pps.Finding{{Source: c.source, Device: "/dev/pps0"}}
		}
		found := outcome{t, e.checkPulses()}.want(pulsesCheck, Fail, c.want)
		if c.want == "" && strings.Contains(found.String(), c.driver) {
			t.Errorf("%s with %s is blamed:\n%s", c.driver, c.source, found)
		}
	}
}
