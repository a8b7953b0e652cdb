package netport

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnsstime/gnsstime/config"
)

const (
	greeting = `{"class":"VERSION","release":"3.22","proto_major":3,"proto_minor":14}` + "\r\n"
	watchAll = `?WATCH={"enable":true,"json":false,"raw":2};` + "\n"
)

func watchOne(path string) string { return strings.Replace(watchAll, "}", `,"device":"`+path+`"}`, 1) }

func devices(list string) string { return `{"class":"DEVICES","devices":[` + list + "]}\r\n" }

func watching(path string) string { return `{"class":"WATCH","raw":2,"device":"` + path + "\"}\r\n" }

// play gives a watch the stream in reads of size bytes.
func play(device string, stream []byte, size int) (kept, requests string, err error) {
	w := watch{device: device, request: func(r []byte) error { requests += string(r); return nil }}
	for read := range slices.Chunk(slices.Clone(stream), size) {
		n, err := w.sift(read)
		if kept += string(read[:n]); err != nil {
			return kept, requests, err
		}
	}
	return kept, requests, nil
}

func TestWatch(t *testing.T) {
	const binary = "\xb5\x62{\"cl\n{\x00{"
	for name, c := range map[string]struct{ device, stream, kept, requests, failure string }{
		"one device": {
			stream: greeting + devices(`{"path":"/dev/a"}`) + watching("") + "$A\r\n" + devices(`{"path":"/dev/a"}`) + watching("/dev/a") + binary + `{"class":"PPS"}` + "\r\n$B",
			kept:   "$A\r\n" + binary + "$B", requests: watchAll + watchOne("/dev/a"),
		},
		"a pulse, corrections, AIS and two receivers": {
			stream: greeting + devices(`{"path":"/dev/pps0","driver":"PPS"},{"path":"ntrip://x","flags":4},{"path":"/dev/ais","flags":8},{"path":"/dev/a","flags":5},{"path":"/dev/b","flags":1}`) +
				watching("") + "$ANY\r\n" + watching("/dev/a") + "$A\r\n",
			kept: "$A\r\n", requests: watchAll + watchOne("/dev/a"),
		},
		"a sleeping receiver and its pulse": {stream: greeting + devices(`{"path":"/dev/pps0"},{"path":"/dev/a"}`), requests: watchAll + watchOne("/dev/a")},
		"a named device": {
			device: `/dev/"b`, stream: greeting + devices(`{"path":"/dev/a","flags":1}`) + "$B", kept: "$B", requests: watchOne(`/dev/\"b`),
		},
		"two asleep":      {stream: greeting + devices(`{"path":"/dev/a"},{"path":"/dev/b"}`), requests: watchAll, failure: "none of gpsd's 2 devices"},
		"no device":       {stream: greeting + devices(""), requests: watchAll, failure: "no receiver"},
		"a refusal":       {device: "/dev/c", stream: greeting + `{"class":"ERROR","message":"No such device\u001b"}` + "\n", requests: watchOne("/dev/c"), failure: "No such device\ufffd"},
		"a bare receiver": {stream: "$GPRMC\r\n", failure: "use tcp://"},
		"other JSON":      {stream: `{"class":"OTHER"}` + "\n", failure: "use tcp://"},
		"an endless line": {stream: greeting + reportStart + strings.Repeat(" ", maxReport), requests: watchAll, failure: "over 65536 bytes"},
	} {
		kept, requests, err := play(c.device, []byte(c.stream), len(c.stream))
		if kept != c.kept || requests != c.requests || (err == nil) != (c.failure == "") || err != nil && !strings.Contains(err.Error(), c.failure) {
			t.Errorf("%s: kept %q, asked %q, %v", name, kept, requests, err)
		}
	}
}

func TestPacketThatEndsLikeAReportIsNotHeldBack(t *testing.T) {
	if kept, _, err := play("", []byte(greeting+"\xb5\x62{"), 1); kept != "\xb5\x62{" || err != nil {
		t.Errorf("kept %q, %v", kept, err)
	}
}

func FuzzWatch(f *testing.F) {
	f.Add([]byte(devices(`{"path":"/dev/a","flags":1},{"path":"/dev/b"}`)+watching("/dev/a")+"$A\r\n"), uint8(3))
	f.Add([]byte("\xb5\x62{{\"class\":\n"), uint8(0))
	f.Fuzz(func(t *testing.T, after []byte, size uint8) {
		stream := append([]byte(greeting), after...)
		whole, asked, wholeErr := play("", stream, len(stream))
		kept, requests, err := play("", stream, int(size)+1)
		if requests != asked || (err == nil) != (wholeErr == nil) {
			t.Errorf("in pieces it asks %q with %v, and whole %q with %v", requests, err, asked, wholeErr)
		}
		for request := range strings.Lines(requests) {
			if !strings.HasPrefix(request, "?WATCH=") {
				t.Errorf("it asks %q", request)
			}
		}
		if !bytes.Contains(after, []byte(reportStart)) && (whole != string(after) || kept != whole) {
			t.Errorf("of the receiver's %q it kept %q whole, and %q in pieces", after, whole, kept)
		}
	})
}

func TestSilenceEndsTheConnection(t *testing.T) {
	for name, c := range map[string]struct {
		gpsd          bool
		chatter, want string
	}{
		"a server that is gone":   {false, "", "nothing has come"},
		"gpsd with reports alone": {true, greeting, "nothing has come"},
		"no greeting":             {true, "", "does not greet"},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			port := newPort(near, config.Remote{GPSD: c.gpsd}, 0)
			go func() { _, _ = io.Copy(io.Discard, far) }()
			go func() {
				for err := error(nil); err == nil && c.chatter != ""; time.Sleep(time.Second) {
					_, err = far.Write([]byte(c.chatter))
				}
			}()
			began := time.Now()
			if _, err := port.Read(make([]byte, 256)); err == nil || !strings.Contains(err.Error(), c.want) || time.Since(began) != 10*time.Second {
				t.Errorf("%s: %v after %v", name, err, time.Since(began))
			}
			port.Close()
			time.Sleep(time.Minute)
		})
	}
}

func TestNothingIsWrittenThroughGPSD(t *testing.T) {
	near, far := net.Pipe()
	port := newPort(near, config.Remote{GPSD: true}, 9600)
	got := make(chan []byte)
	go func() { data, _ := io.ReadAll(far); got <- data }()
	err := port.Write([]byte("$PMTK605*31\r\n"))
	port.Close()
	if data := <-got; err == nil || len(data) > 0 {
		t.Errorf("gpsd got %q; the error is %v", data, err)
	}
}

func TestPathsThatAreRefused(t *testing.T) {
	here, there := &net.TCPAddr{IP: net.IPv6loopback, Port: 1}, &net.TCPAddr{IP: net.IPv6loopback, Port: 2}
	if err := checkPath(here, there, 500*time.Millisecond); err != nil {
		t.Error(err)
	}
	if err := checkPath(here, there, 501*time.Millisecond); err == nil {
		t.Error("a long round trip passes")
	}
	if err := checkPath(here, here, 0); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("a connection to itself: %v", err)
	}
}
