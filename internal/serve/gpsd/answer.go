package gpsd

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
)

// A client may send requestBurst requests at once, and then one in each requestInterval. Further ones wait.
const (
	requestBurst    = 100
	requestInterval = 20 * time.Millisecond
)

// answerRequests returns when the connection must end.
func (s *Server) answerRequests(c *client) reason {
	requests := bufio.NewScanner(c.conn)
	requests.Buffer(nil, maxRequest)
	requests.Split(splitRequest)
	var pace pacer
	for requests.Scan() {
		// Separators cost a little too, or a stream of them would have no limit.
		cost := requestInterval
		if len(requests.Bytes()) == 0 {
			cost /= 10
		}
		select {
		case <-c.closed:
			return hungUp
		case <-time.After(pace.wait(time.Now(), cost)):
		}
		if len(requests.Bytes()) == 0 {
			continue
		}
		c.lastRequest.Store(int64(time.Since(c.connected)))
		reply, next := s.answer(requests.Bytes(), c.watch.Load(), c.seesPosition)
		// The answer goes before the first report that it asks for, and out before the next request is read.
		if !c.enqueue(reply) {
			return dropSlow
		}
		c.watch.Store(next)
		if why := c.flush(); why != keep {
			return why
		}
	}
	why := hungUp
	if errors.Is(requests.Err(), bufio.ErrTooLong) {
		why = dropTooLong
		c.enqueue(errorLine("A request must be shorter than %d bytes", maxRequest))
	}
	c.flush() // a client that has only stopped writing still gets its greeting
	return why
}

// pacer is a token bucket, kept as the time at which it is full again.
type pacer struct{ full time.Time }

func (p *pacer) wait(now time.Time, cost time.Duration) time.Duration {
	if p.full.Before(now) {
		p.full = now
	}
	p.full = p.full.Add(cost)
	return max(p.full.Sub(now)-requestBurst*requestInterval, 0)
}

// answer returns the reply to one request, and what the client watches after it.
func (s *Server) answer(request []byte, w *watch, seesPosition bool) ([]byte, *watch) {
	latest := s.latest.Load()
	name, argument, hasArgument := bytes.Cut(bytes.TrimSpace(request), []byte("="))
	switch string(name) {
	case "?VERSION":
		return s.version(), w
	case "?DEVICES":
		return line(latest.devices()), w
	case "?POLL":
		return line(latest.poll(s.now(), seesPosition)), w
	case "?DEVICE":
		if hasArgument {
			return answerDevice(argument, latest.device), w
		}
		return line(latest.device), w
	case "?WATCH":
		if hasArgument {
			next, err := w.amended(argument)
			if err != nil {
				return errorLine("Invalid WATCH: %v", err), w
			}
			if next.Enable && !names(next.Device, latest.device.Path) {
				return errorLine("No such device as %s; the receiver is %s", next.Device, latest.device.Path), w
			}
			w = next
		}
		confirmed := *w
		confirmed.Class = "WATCH"
		return slices.Concat(line(latest.devices()), line(confirmed)), w
	}
	return errorLine("Unrecognized request '%s'", request), w
}

func answerDevice(argument []byte, device deviceObject) []byte {
	var request deviceRequest
	var path string
	err := parseObject(argument, &request)
	if given, ok := request["path"]; ok && err == nil && json.Unmarshal(given, &path) != nil {
		err = errors.New("path must be a string")
	}
	delete(request, "class")
	delete(request, "path")
	switch {
	case err != nil:
		return errorLine("Invalid DEVICE: %v", err)
	case len(request) > 0:
		return errorLine("This server is read-only: the receiver is set up in gnsstime's configuration")
	case !names(path, device.Path):
		return errorLine("No such device as %s; the receiver is %s", path, device.Path)
	}
	return line(device)
}

// names says whether a client means the receiver. ntpd asks for /dev/gps0, a link to the port.
// Only names under /dev are looked up, so that a client learns nothing of other files.
func names(asked, path string) bool {
	if asked == "" || asked == path {
		return true
	}
	if asked = filepath.Clean(asked); !strings.HasPrefix(asked, "/dev/") {
		return false
	}
	a, errA := os.Stat(asked)
	b, errB := os.Stat(path)
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// now is the disciplined clock or, without it, the system's.
func (s *Server) now() time.Time {
	now := hostclock.Read()
	if reading := s.options.Clock.Load().At(now.At); reading.Synced {
		return reading.UTC.Time()
	}
	return now.System.Time()
}
