package netport

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

const (
	// reportStart opens each of gpsd's own lines, which come between the receiver's packets.
	reportStart = `{"class":`
	// maxReport is several times gpsd's own limit.
	maxReport = 64 << 10
	// rawPackets asks for each packet as it came, binary ones too.
	rawPackets = 2
	// seenGPS is the flag of a device that has sent navigation data.
	seenGPS = 1
)

var errNotGPSD = errors.New("the server does not greet as gpsd does; for a server of raw bytes, use tcp://")

// watch is the client's side of gpsd's protocol. Its only request is WATCH.
type watch struct {
	// device is the one to watch; empty until it is chosen.
	device  string
	request func([]byte) error

	greeted bool
	// mixed says that the packets may be any device's, until gpsd confirms the choice.
	mixed bool
	// report is the line of gpsd's that is under way, or as much of reportStart as has come.
	report []byte
}

type gpsdReport struct {
	Class, Message string
	// Device is the one that a WATCH confirms.
	Device  string
	Devices []gpsdDevice
}

type gpsdDevice struct {
	Path, Driver string
	Flags        int
}

// sift acts on gpsd's reports in data, moves the receiver's bytes to its front, and counts them. It holds nothing
// back, as a packet may end like the start of a report; a report that is cut there leaves a few bytes of noise.
func (w *watch) sift(data []byte) (kept int, err error) {
	// unsure counts the bytes kept that may yet prove to start a report.
	unsure := 0
	for _, b := range data {
		if len(w.report) >= len(reportStart) {
			if err := w.extend(b); err != nil {
				return 0, err
			}
			continue
		}
		if b != reportStart[len(w.report)] {
			if w.report, unsure = w.report[:0], 0; !w.greeted {
				return 0, errNotGPSD
			}
		}
		if b == reportStart[len(w.report)] {
			w.report = append(w.report, b)
		}
		if w.greeted && !w.mixed {
			data[kept] = b
			kept, unsure = kept+1, min(unsure+1, len(w.report))
		}
		if len(w.report) == len(reportStart) {
			kept, unsure = kept-unsure, 0
		}
	}
	return kept, nil
}

func (w *watch) extend(b byte) error {
	if w.report = append(w.report, b); len(w.report) > maxReport {
		return fmt.Errorf("gpsd sent a line of over %d bytes", maxReport)
	}
	if b != '\n' {
		return nil
	}
	var r gpsdReport
	_ = json.Unmarshal(w.report, &r) // a report that cannot be read is of no class that matters
	w.report = w.report[:0]
	return w.heed(r)
}

func (w *watch) heed(r gpsdReport) (err error) {
	switch {
	case !w.greeted && r.Class != "VERSION":
		return errNotGPSD
	case !w.greeted:
		w.greeted = true
		return w.ask()
	case r.Class == "ERROR":
		return fmt.Errorf("gpsd says: %.200s", plaintext.Clean(r.Message))
	case r.Class == "DEVICES" && w.device == "":
		// Even a lone device is named, or one that is plugged in later would join the stream unannounced.
		if w.device, err = choose(r.Devices); err != nil {
			return err
		}
		w.mixed = len(r.Devices) > 1
		return w.ask()
	case r.Class == "WATCH" && r.Device == w.device:
		w.mixed = false
	}
	return nil
}

func (w *watch) ask() error {
	request := fmt.Sprintf(`?WATCH={"enable":true,"json":false,"raw":%d`, rawPackets)
	if w.device != "" {
		// gpsd reads a \u escape only below 256, so nothing else is escaped.
		request += `,"device":"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(w.device) + `"`
	}
	return w.request([]byte(request + "};\n"))
}

// choose returns the first device that gpsd knows for a receiver, or the only one that can be.
func choose(devices []gpsdDevice) (path string, err error) {
	devices = slices.DeleteFunc(slices.Clone(devices), func(d gpsdDevice) bool {
		corrections := strings.HasPrefix(d.Path, "ntrip://") || strings.HasPrefix(d.Path, "dgpsip://")
		return corrections || d.Driver == "PPS" || strings.HasPrefix(d.Path, "/dev/pps") || d.Path == "" || d.Path != plaintext.Clean(d.Path)
	})
	switch i := slices.IndexFunc(devices, func(d gpsdDevice) bool { return d.Flags&seenGPS != 0 }); {
	case i >= 0:
		return devices[i].Path, nil
	case len(devices) == 1:
		return devices[0].Path, nil
	case len(devices) == 0:
		return "", errors.New("gpsd has no receiver")
	}
	// The watch has woken them all, so gpsd will know by the next attempt.
	return "", fmt.Errorf("none of gpsd's %d devices has shown itself to be a receiver yet", len(devices))
}
