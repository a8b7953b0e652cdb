package doctor

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gnsstime/gnsstime/config"
)

// dcdSupport is how a driver passes on a change of the DCD line.
type dcdSupport struct {
	// wakes is TIOCMIWAIT, for pps.source = "dcd"; stamps is the line discipline's hook, for ldattach.
	wakes, stamps bool
}

// usbSerialDrivers is read from Linux 6.12, and keyed by the name in /sys. Its other USB serial drivers do neither.
var usbSerialDrivers = map[string]dcdSupport{
	"ftdi_sio": {true, true}, "pl2303": {true, true}, "ch341-uart": {true, true}, "f81232": {true, true}, "f81534a": {true, true},
	"f81534":  {stamps: true},
	"ark3116": {wakes: true}, "earthmate": {wakes: true}, "cyphidcom": {wakes: true}, "nokiaca42v2": {wakes: true},
	"edgeport_2": {wakes: true}, "edgeport_4": {wakes: true}, "edgeport_8": {wakes: true}, "epic": {wakes: true},
	"edgeport_ti_1": {wakes: true}, "edgeport_ti_2": {wakes: true}, "mct_u232": {wakes: true}, "mxuport": {wakes: true},
	"oti6858": {wakes: true}, "quatech-serial": {wakes: true}, "ssu100": {wakes: true},
	"ti_usb_3410_5052_1": {wakes: true}, "ti_usb_3410_5052_2": {wakes: true},
}

// carrierAdvice starts the remedy for a pulse that is expected on a USB port's DCD line, where the
// adapter's driver explains why none comes. device is the quiet source, if one is known.
func (e *exam) carrierAdvice(device string) string {
	cfg := e.cfg.PPS
	port, attached := e.port, len(e.holdersIn(rolePulse)) > 0
	device = cmp.Or(cfg.Device, device)
	switch name := filepath.Base(resolve(device)); {
	case e.usesGPIO():
		return ""
	case strings.HasPrefix(name, "tty"):
		port, attached = name, false
	case strings.HasPrefix(name, "pps"):
		// Only a device that ldattach made has a path.
		port, attached = e.read("/sys/class/pps/"+name+"/path"), true
	case cfg.Source == config.SourceKernel && !attached:
		return ""
	}
	port = filepath.Base(port)
	link, _ := os.Readlink(e.path("/sys/class/tty/" + port + "/device/driver")) // not every port has a driver
	driver := filepath.Base(link)
	if driver == "cdc_acm" {
		return port + " reports DCD only if its firmware does, and most receivers with USB of their own do not. "
	}
	if !strings.HasPrefix(port, "ttyUSB") || link == "" {
		return ""
	}
	switch support := usbSerialDrivers[driver]; {
	case support == dcdSupport{}:
		return fmt.Sprintf("The driver of %s, %s, reports no change of DCD: wire the pulse to a GPIO, or use an FTDI, PL2303 or CH340 adapter. ", port, driver)
	case attached && !support.stamps:
		return fmt.Sprintf(`The driver of %s, %s, tells ldattach nothing: set pps.source = "dcd" and remove pps.device. `, port, driver)
	case !attached && !support.wakes:
		return fmt.Sprintf("The driver of %s, %s, reports DCD only to ldattach: run `sudo ldattach PPS /dev/%[1]s`, and set pps.source = \"kernel\". ", port, driver)
	}
	return ""
}
