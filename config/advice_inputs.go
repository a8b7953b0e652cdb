package config

import (
	"fmt"
	"path"
	"regexp"
	"strings"
	"time"
)

// deviceKind tells by its name alone which pulse source could use a device. It is empty for any other name.
func deviceKind(device string) PulseSource {
	base := path.Base(device)
	number := strings.TrimRight(base, "0123456789")
	switch {
	case strings.Contains(device, "://"):
		return ""
	case strings.HasPrefix(base, "gpiochip"), base == device && (number == "" || strings.EqualFold(number, "gpio")):
		return SourceGPIO
	case !strings.HasPrefix(device, "/dev/"):
		return ""
	case number == "pps":
		return SourceKernel
	case strings.HasPrefix(base, "tty"), strings.HasPrefix(device, "/dev/serial"):
		return SourceDCD
	}
	return ""
}

var (
	bareDevice = regexp.MustCompile(`^(pps|tty[A-Za-z]+)\d+$`)
	looseLine  = regexp.MustCompile(`^(?i:bcm[ _-]?|gpio[ -])(\d+)$`)
)

// meantDevice gives the usual name for a near miss, and else nothing.
func meantDevice(device string) string {
	if bareDevice.MatchString(device) {
		return "/dev/" + device
	}
	if m := looseLine.FindStringSubmatch(device); m != nil {
		return "GPIO" + m[1]
	}
	return ""
}

var deviceKinds = map[PulseSource]string{SourceKernel: "a kernel PPS device", SourceGPIO: "a GPIO line", SourceDCD: "a serial port"}

func (c Config) adviseOnReceiver(a *advice) {
	r := c.Receiver
	const nameAPort = "Name the receiver's serial port, such as /dev/serial0 or /dev/ttyACM0."
	switch kind := deviceKind(r.Device); {
	case r.Device == DeviceNone:
		if !c.Peers.Follow && c.NTP.LocalStratum == 0 {
			a.add("receiver.device", "without a receiver or followed peers, nothing names the second", "List peers.servers, and set peers.follow = true.")
		}
		return
	case kind == SourceKernel, kind == SourceGPIO:
		a.add("receiver.device", fmt.Sprintf("%q is %s, which carries no messages", r.Device, deviceKinds[kind]), "Move it to pps.device. "+nameAPort)
	case !strings.Contains(r.Device, "/"):
		a.add("receiver.device", fmt.Sprintf("%q is not a whole path", r.Device), nameAPort)
	}
	for _, setting := range []struct {
		key   string
		given bool
	}{
		{"receiver.timing_mode", r.TimingMode != TimingKeep}, {"receiver.constellations", len(r.Constellations) > 0},
		{"receiver.elevation_mask", r.ElevationMask != defaultReceiver().ElevationMask}, {"receiver.target_baud", r.TargetBaud != 0}, {"receiver.save", r.Save},
	} {
		if err := r.Configurable(); setting.given && err != nil {
			a.add(setting.key, fmt.Sprintf("the daemon does not apply it: %v", err), "Take this key out.")
		} else if setting.given && !r.Configure {
			a.add(setting.key, "the daemon does not apply it, as receiver.configure is false", "Set receiver.configure = true, or take this key out.")
		}
	}
	if remote, err := r.Remote(); err == nil && reaches(remote.Address, c.GPSD.Listen) {
		a.add("gpsd.listen", "receiver.device names the same port, so the daemon would take that from gpsd, and read itself", `To keep gpsd, set gpsd.listen = "". To replace it, name the serial port in receiver.device.`)
	}
	switch placed := r.Latitude != nil && r.Longitude != nil; {
	case placed && r.TimingMode != TimingFixed:
		remedy := `Set it to "fixed", or take the position out.`
		if !r.Configure || r.Configurable() != nil {
			remedy = "Take the position out."
		} else if r.Height == nil {
			remedy = `Set it to "fixed" and give receiver.height, or take the position out.`
		}
		a.add("receiver.timing_mode", fmt.Sprintf("%q does not use the position that is given", r.TimingMode), remedy)
	case placed && *r.Latitude == 0 && *r.Longitude == 0:
		a.add("receiver.latitude", "0° N, 0° E is in the Atlantic; a wrong position shifts the pulse, or stops the fix", `Give the antenna's position, or set receiver.timing_mode = "survey".`)
	}
	if r.ElevationMask > 40 {
		a.add("receiver.elevation_mask", "so little of the sky is left that the fix will come and go", "Set it to 15 or less.")
	}
}

func (c Config) adviseOnPulse(a *advice) {
	p := c.PPS
	if p.Source == SourceNone {
		return
	}
	switch kind, meant := deviceKind(p.Device), meantDevice(p.Device); {
	case meant != "" && p.Source != SourceSocket:
		a.add("pps.device", fmt.Sprintf("%q is neither a whole path nor a GPIO line as a Pi names it", p.Device), fmt.Sprintf("Set it to %q.", meant))
	case p.Source == SourceKernel && kind == SourceGPIO:
		a.add("pps.device", fmt.Sprintf("%q is a GPIO line, which the kernel source cannot open", p.Device),
			`If the pps-gpio overlay is on that line, take pps.device out. If not, set pps.source = "gpio".`)
	case kind != "" && p.Source != SourceAuto && p.Source != kind:
		a.add("pps.device", fmt.Sprintf("%q is %s, which the %s source cannot open", p.Device, deviceKinds[kind], p.Source), fmt.Sprintf("Set pps.source = %q.", kind))
	case strings.EqualFold(p.Device, string(SourceAuto)), strings.EqualFold(p.Device, string(SourceNone)):
		a.add("pps.device", fmt.Sprintf("%q is taken for the name of a device", p.Device), fmt.Sprintf("Take pps.device out, and set pps.source = %q.", strings.ToLower(p.Device)))
	}
	if p.Source == SourceSocket && p.SocketMode.letsAnyoneWrite() {
		a.add("pps.socket_mode", "any user of this machine can move the clock", `Set it to "0660", and put the sender in the socket's group.`)
	}
	if least := c.leastAllowance(); c.Clock.MaxError <= least {
		a.add("clock.max_error", fmt.Sprintf("the bound allows %v for this pulse's latency alone, so the pulse can never meet %v", least, c.Clock.MaxError),
			fmt.Sprintf("Set clock.max_error = %q or more.", min(4*least, Duration(400*time.Millisecond))))
	}
}

// leastAllowance is the part of the error bound that no measurement can narrow. A test holds it to the discipline's figures.
func (c Config) leastAllowance() Duration {
	source := c.PPS.Source
	if source == SourceAuto {
		source = deviceKind(c.PPS.Device)
	}
	switch {
	case c.Servo.LatencyAllowance != 0:
		return c.Servo.LatencyAllowance
	case source == SourceDCD:
		return Duration(2 * time.Millisecond)
	case source == SourceGPIO && c.PPS.GPIOStamp == StampUser:
		return Duration(500 * time.Microsecond)
	case !c.PPS.MeasureLatency, c.PPS.Delay != 0:
		return Duration(15 * time.Microsecond)
	}
	return 0
}
