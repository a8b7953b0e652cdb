package configimport

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// gpsdUse is what the files show of gpsd.
type gpsdUse struct {
	// feeds are the time server's lines that took the time from it, and hints the devices that those suggest.
	feeds []line
	hints []device
	// variables has the last assignment to each that counts.
	variables map[string]*line
}

type device struct {
	path string
	from line
}

// gpsdVariables are in the order in which gpsd gets them. Fedora has OPTIONS.
var gpsdVariables = []string{"GPSD_OPTIONS", "OPTIONS", "DEVICES", "DEVICE", "BAUDRATE"}

var gpsdNeedless = map[string]string{
	"START_DAEMON": "systemd starts gnsstime",
	"USBAUTO":      "gnsstime reads one port, and waits for it while it is unplugged",
	"GPSD_SOCKET":  "no program adds devices to gnsstime",
}

func (im *importer) readGpsd(path, text string) {
	g := &im.gpsd
	if g.variables == nil {
		g.variables = map[string]*line{}
	}
	for l, problem := range assignments(file{path: path, kind: gpsd}, text) {
		switch {
		case !im.count(l):
			return
		case problem != nil:
			im.warn(l.nameOnly(), "%v", problem)
		case slices.Contains(gpsdVariables, l.name):
			kept := g.variables[l.name]
			im.keepLast(&kept, l)
			g.variables[l.name] = kept
		case gpsdNeedless[l.name] != "":
			im.drop(l, "%s", gpsdNeedless[l.name])
		default:
			im.drop(l.nameOnly(), "gpsd does not read this variable")
		}
	}
}

// gpsdLetters are the short forms of the long options that matter, or that take a value.
var gpsdLetters = map[string]string{
	"speed": "s", "port": "S", "debug": "D", "sockfile": "F", "pidfile": "P", "framing": "f", "readonly": "b", "passive": "p", "listenany": "G", "nowait": "n",
}

type gpsdOption struct{ name, value string }

// splitOptions reads arguments as getopt does.
func splitOptions(args []string) (options []gpsdOption, devices []string) {
	takesValue := func(name string) bool { return len(name) == 1 && strings.Contains("sSDFPf", name) }
	for i := 0; i < len(args); i++ {
		switch arg := args[i]; {
		case strings.HasPrefix(arg, "--"):
			name, value, _ := strings.Cut(arg[2:], "=")
			if letter, known := gpsdLetters[name]; known {
				name = letter
			}
			options = append(options, gpsdOption{name, value})
		case len(arg) > 1 && arg[0] == '-':
			for at, letter := range arg[1:] {
				if options = append(options, gpsdOption{name: string(letter)}); takesValue(string(letter)) {
					options[len(options)-1].value = arg[at+2:]
					break
				}
			}
		default:
			devices = append(devices, arg)
			continue
		}
		if last := &options[len(options)-1]; takesValue(last.name) && last.value == "" && i+1 < len(args) {
			i++
			last.value = args[i]
		}
	}
	return options, devices
}

func (im *importer) finishGpsd() {
	g := &im.gpsd
	host, port, uses := "127.0.0.1", "2947", slices.Clone(g.feeds)
	var rates []rate
	for _, name := range gpsdVariables {
		l := g.variables[name]
		if l == nil {
			continue
		}
		options, devices := splitOptions(l.args)
		if len(l.args) == 0 {
			im.drop(*l, "it is empty")
		} else if name == "BAUDRATE" {
			rates = append(rates, rate{l.args[0], *l})
			continue
		}
		for _, o := range options {
			switch {
			case o.name == "s":
				rates = append(rates, rate{o.value, *l})
			case o.name == "b", o.name == "p":
				im.replace("receiver.configure", false, *l)
				im.remark("receiver.configure", "gpsd was told not to set the receiver up, so gnsstime writes nothing to it either.")
			case o.name == "G":
				host, uses = "", append(uses, *l)
				im.warn(*l, "-G: gpsd.listen is on every address. If systemd's gpsd.socket kept gpsd to this machine, that serves more widely: set it to 127.0.0.1")
				im.warn(*l, `Other machines connect only if ntp.allow covers them, and get the position only with status.show_position = "always"`)
			case o.name == "S" && isPort(o.value) && !isZero(o.value):
				port, uses = o.value, append(uses, *l)
			case o.name == "n":
				im.drop(*l, "-n: gnsstime always reads the receiver")
			case len(o.name) == 1:
				im.drop(*l, "-%s: gnsstime has no such option", o.name)
			default:
				im.drop(*l, "--%.30s: gnsstime has no such option", o.name)
			}
		}
		for _, path := range devices {
			im.gpsdDevice(device{path, *l})
			uses = append(uses, *l)
		}
	}
	for _, hint := range g.hints {
		if isPulse := pulseDevice.MatchString(hint.path); isPulse && !im.has("pps.device") || !isPulse && !im.has("receiver.device") {
			im.gpsdDevice(hint)
		}
	}
	for _, r := range rates {
		im.baud(r.from, r.text)
	}
	if len(uses) > 0 && im.replace("gpsd.listen", host+":"+port, uses...) {
		im.remark("gpsd.listen", "gpsd was in use. gnsstime now reads the receiver itself, and answers gpsd's clients here.")
		im.remark("pps.device", "If the pulse comes on the port's DCD line, it was gpsd that made this device. Then remove pps.source and pps.device.")
	}
}

// rate is a baud rate as written. What it means depends on the device.
type rate struct {
	text string
	from line
}

func (im *importer) baud(l line, text string) {
	if device := im.settings["receiver.device"]; device != nil && strings.Contains(device.value, "://") {
		im.drop(l, "the receiver is on the network, where a baud rate would have gnsstime write to it")
	} else if baud, err := strconv.Atoi(text); err != nil || baud == 0 {
		im.drop(l, "%.30s is no baud rate, so the rate is detected", text)
	} else {
		im.offer("receiver.baud", baud, l)
	}
}

var (
	pulseDevice  = regexp.MustCompile(`^/dev/(gps)?pps[^/]*$`)
	remoteDevice = regexp.MustCompile(`^(tcp|gpsd)://(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:\d+)?/?$`)
)

func (im *importer) gpsdDevice(d device) {
	switch {
	case pulseDevice.MatchString(d.path):
		im.pulse(d.path, false, d.from)
	case strings.HasPrefix(d.path, "/"):
		im.offer("receiver.device", d.path, d.from)
	case remoteDevice.MatchString(d.path):
		im.offer("receiver.device", strings.TrimSuffix(d.path, "/"), d.from)
	default:
		im.warn(d.from, "%.100s: gnsstime reads a serial port, tcp://HOST:PORT or gpsd://HOST, and passes no corrections on", withoutCredentials(d.path))
	}
}
