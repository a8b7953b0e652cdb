package configimport

import (
	"cmp"
	"fmt"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	noSentenceOffset = "a sentence's offset needs no tuning: gnsstime pairs each message with its pulse"
	noPulseOffset    = "gnsstime measures how late the pulse is stamped, and finds its edge. If you measured this offset, set pps.delay or pps.cable_delay"
	noTuning         = "gnsstime filters and weighs the receiver by itself"
	notAReceiver     = "gnsstime has no such reference clock: it takes its time from a GNSS receiver and its pulse"
)

// gpsdSocket is how gpsd names the socket for each device.
var gpsdSocket = regexp.MustCompile(`^chrony\.(?:clk\.)?([\w-]+)\.sock$`)

// isChronyRefclock tells chrony's form, whose driver has a path or a number, from ntpsec's.
func isChronyRefclock(l line) bool {
	return l.arg(1) != "" && strings.ContainsAny(l.arg(1)[:1], "/0123456789")
}

func (im *importer) refclock(l line) {
	switch {
	case !im.needs(l, 1):
	case isChronyRefclock(l):
		im.chronyRefclock(l)
	default:
		unit, _ := strconv.Atoi(l.value(1, "unit"))
		c := im.ntpdRefclock(l.arg(0), unit)
		c.lines, c.declared = append(c.lines, l), true
	}
}

func (im *importer) chronyRefclock(l line) {
	const options = 2
	parameter := strings.Split(l.args[1], ":")
	socket := gpsdSocket.FindStringSubmatch(filepath.Base(parameter[0]))
	offsetAdvice := noSentenceOffset
	switch driver := l.arg(0); {
	case driver == "pps" && (l.find(options, "local") >= 0 || l.find(options, "noselect") >= 0):
		im.warn(l, "chronyd did not take this pulse for the start of the second. If it is a GNSS receiver's, set pps.device")
		return
	case driver == "pps":
		if rate := l.value(options, "rate"); rate != "" && rate != "1" {
			im.warn(l, "gnsstime needs one pulse a second")
		}
		im.pulse(parameter[0], slices.Contains(strings.Split(l.arg(1), ":"), "clear"), l)
		offsetAdvice = noPulseOffset
	case driver == "shm" && !strings.Contains(strings.ToUpper(l.value(options, "refid")), "PTP"):
		im.gpsd.feeds = append(im.gpsd.feeds, l)
	case driver == "sock" && socket != nil:
		im.gpsd.feeds, im.gpsd.hints = append(im.gpsd.feeds, l), append(im.gpsd.hints, device{"/dev/" + socket[1], l})
	case driver == "phc" && strings.Contains(l.arg(1), ":extpps"):
		im.warn(l, "gnsstime finds a network card's clock by its interface: set phc.interface and phc.pin")
		return
	case driver == "sock":
		im.warn(l, "gpsd does not name its sockets so, and gnsstime takes no time from another program")
		return
	default:
		im.warn(l, notAReceiver)
		return
	}
	im.dropOffset(l, "offset", offsetAdvice)
	im.dropOptions(l, l.unused(options, nil, []string{"offset", "refid", "lock"}), noTuning)
}

// dropOffset warns of a pulse's offset, which may have been a true correction.
func (im *importer) dropOffset(l line, option, advice string) {
	note := im.drop
	if advice == noPulseOffset {
		note = im.warn
	}
	if offset := l.value(1, option); offset != "" && !isZero(offset) {
		note(l, "%s %.30s: %s", option, offset, advice)
	}
}

// pulse takes a kernel PPS device, unless there is one already.
func (im *importer) pulse(path string, falling bool, from ...line) {
	if im.offer("pps.device", path, from...) {
		im.replace("pps.source", "kernel", from...)
		if falling {
			im.replace("pps.edge", "falling", from...)
		}
	}
}

// ntpdRefclock is a server line and its fudge lines, or ntpsec's refclock line.
type ntpdRefclock struct {
	// driver is ntpsec's name for it.
	driver   string
	unit     int
	lines    []line
	declared bool
}

var driverNames = map[byte]string{1: "local", 20: "nmea", 22: "pps", 28: "shm", 29: "palisade", 46: "gpsd"}

func (im *importer) ntpdRefclock(driver string, unit int) *ntpdRefclock {
	i := slices.IndexFunc(im.refclocks, func(c *ntpdRefclock) bool { return c.driver == driver && c.unit == unit })
	if i < 0 {
		i, im.refclocks = len(im.refclocks), append(im.refclocks, &ntpdRefclock{driver: driver, unit: unit})
	}
	return im.refclocks[i]
}

// numberedRefclock takes a line whose argument at is 127.127.DRIVER.UNIT.
func (im *importer) numberedRefclock(l line, at int, declares bool) {
	addr, err := netip.ParseAddr(l.arg(at))
	if err != nil || !addr.Is4() || !strings.HasPrefix(l.arg(at), "127.127.") {
		im.drop(l, "that is no reference clock's address")
		return
	}
	bytes := addr.As4()
	c := im.ntpdRefclock(cmp.Or(driverNames[bytes[2]], fmt.Sprint(bytes[2])), int(bytes[3]))
	l.args = l.args[at:]
	c.lines, c.declared = append(c.lines, l), c.declared || declares
}

func (im *importer) fudge(l line) { im.numberedRefclock(l, 0, false) }

// option returns the last value that the clock's lines give.
func (c *ntpdRefclock) option(name string) (value string) {
	for _, l := range c.lines {
		value = cmp.Or(l.value(1, name), value)
	}
	return value
}

// baud is 0 unless it is given. The NMEA driver has it in bits 4 to 6 of its mode.
func (c *ntpdRefclock) baud() int {
	baud, _ := strconv.Atoi(c.option("baud"))
	mode, _ := strconv.ParseUint(cmp.Or(c.option("mode"), c.option("subtype")), 0, 32)
	if baud == 0 && c.driver == "nmea" {
		return [8]int{0, 9600, 19200, 38400, 57600, 115200}[mode>>4&7]
	}
	return baud
}

func (im *importer) finishRefclock(c *ntpdRefclock) {
	path := func(option, stem string) string { return cmp.Or(c.option(option), fmt.Sprint("/dev/", stem, c.unit)) }
	falling, time1Advice := c.option("flag2") == "1", noSentenceOffset
	used := []string{"unit", "refid", "time1", "time2"}
	switch driver := c.driver; {
	case !c.declared:
		for _, l := range c.lines {
			im.drop(l, "no server line has this clock")
		}
		return
	case driver == "local":
		// It was a source of that stratum, and clients were told one more.
		im.localStratum(c.lines[len(c.lines)-1], cmp.Or(c.option("stratum"), "5"), 1)
		for _, l := range c.lines[:len(c.lines)-1] {
			im.drop(l, "ntp.local_stratum takes the place of the local clock")
		}
		return
	case driver == "pps":
		im.pulse(cmp.Or(c.option("ppspath"), path("path", "pps")), falling, c.lines...)
		used, time1Advice = append(used, "path", "ppspath", "flag2"), noPulseOffset
	case driver == "nmea" || driver == "palisade" || driver == "trimble":
		if im.offer("receiver.device", path("path", strings.Replace(driver, "nmea", "gps", 1)), c.lines...) && c.baud() != 0 {
			im.replace("receiver.baud", c.baud(), c.lines...)
		}
		if driver == "nmea" && c.option("flag1") == "1" {
			im.nmeaPulse(c, falling)
		}
		used, time1Advice = append(used, "path", "ppspath", "baud", "mode", "flag1", "flag2"), noPulseOffset
	case driver == "shm":
		im.gpsd.feeds = append(im.gpsd.feeds, c.lines...)
	case driver == "gpsd":
		// Units from 128 up are the pulse of the device that is 128 below.
		im.gpsd.feeds = append(im.gpsd.feeds, c.lines...)
		im.gpsd.hints = append(im.gpsd.hints, device{cmp.Or(c.option("path"), fmt.Sprint("/dev/gps", c.unit%128)), c.lines[0]})
		used = append(used, "path")
	default:
		for _, l := range c.lines {
			im.warn(l, "%s. If this is one, set receiver.device to its port", notAReceiver)
		}
		return
	}
	for _, l := range c.lines {
		im.dropOffset(l, "time1", time1Advice)
		im.dropOffset(l, "time2", noSentenceOffset)
		im.dropOptions(l, l.unused(1, nil, used), noTuning)
	}
}

// nmeaPulse takes the pulse that the NMEA driver watched. Without a path that was
// /dev/gpsppsN or else the port's DCD line, and pps.source = "auto" finds either.
func (im *importer) nmeaPulse(c *ntpdRefclock, falling bool) {
	if path := c.option("ppspath"); path != "" {
		im.pulse(path, falling, c.lines...)
	} else if falling && !im.has("pps.device") {
		im.replace("pps.edge", "falling", c.lines...)
	}
}

// finishReceiver prefers the devices that the time server opened itself to gpsd's, and those to what a socket's name suggests.
func (im *importer) finishReceiver() {
	for _, c := range im.refclocks {
		im.finishRefclock(c)
	}
	im.finishGpsd()
	switch {
	case im.has("receiver.device"):
	case len(im.gpsd.feeds) > 0 || slices.Contains(im.kinds, gpsd):
		im.warn(line{}, "The files do not say which port gpsd read. Unless it is /dev/serial0, set receiver.device, or import an /etc/default/gpsd that lists it in DEVICES.")
	case im.has("pps.device") && len(im.peers.entries) > 0:
		im.replace("receiver.device", "none")
		im.remark("receiver.device", "The files name a pulse and no serial port, so the peers name the seconds. Give the receiver's port to do without them.")
	default:
		im.warn(line{}, `The files name no receiver. Unless one is on /dev/serial0, set receiver.device to its port, or to "none".`)
	}
}
