package gpsd

import (
	"bufio"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func split(r io.Reader) (requests []string) {
	scanner := bufio.NewScanner(r)
	for scanner.Split(splitRequest); scanner.Scan(); {
		if scanner.Text() != "" {
			requests = append(requests, scanner.Text())
		}
	}
	return requests
}

func offline() *Server {
	b := newBench()
	s := &Server{options: b.options}
	s.latest.Store(b.latest.Load())
	return s
}

func TestRequestsEndAsClientsEndThem(t *testing.T) {
	got := split(strings.NewReader("?POLL;?VERSION;\r\n?DEVICES\n" + `?WATCH={"device":"a;}\""}?WATCH={"x":{}};` + "\x00?WATCH={\r\n}?WATCH={\"\n?WATCH={\n?POLL"))
	if want := []string{"?POLL", "?VERSION", "?DEVICES", `?WATCH={"device":"a;}\""}`, `?WATCH={"x":{}}`, "?WATCH={\r\n}", `?WATCH={"`, "?WATCH={\n", "?POLL"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAWholeRequestNeedsNoEnd(t *testing.T) {
	for text, want := range map[string]string{"?POLL": "?POLL", "?VERSION": "?VERSION", "?DEVICES": "?DEVICES", "?DEVICE": "", "?WATCH": ""} {
		if _, got, _ := splitRequest([]byte(text), false); string(got) != want {
			t.Errorf("%s gave %q", text, got)
		}
	}
}

func TestAnswers(t *testing.T) {
	s, w := offline(), &watch{}
	for _, step := range [][2]string{
		{`?VERSION`, `"proto_major":3,"proto_minor":15}`},
		{`?WATCH`, `{"class":"WATCH","enable":false,"json":false`},
		{`?WATCH={"json":true,"pps":true,"unknown":1}`, `"enable":true,"json":true,"nmea":false,"raw":0,"scaled":false,"timing":false,"split24":false,"pps":true}`},
		{`?WATCH={"raw":2,"device":"/dev/ttyS0"}`, `"json":true,"nmea":false,"raw":2,"scaled":false,"timing":false,"split24":false,"pps":false,"device":"/dev/ttyS0"}`},
		{`?WATCH={"json":true, }`, `"enable":true,"json":true`},
		{`?WATCH={"enable":false}`, `"enable":false,"json":true`},
		{`?WATCH={"raw":3}`, `Invalid WATCH: raw must be 0, 1 or 2`},
		{`?WATCH={"json":"yes"}`, `Invalid WATCH: json must be of the type bool`},
		{`?WATCH=null`, `Invalid WATCH`},
		{`?WATCH={"device":"/dev/gps7"}`, `No such device as /dev/gps7; the receiver is /dev/ttyS0`},
		{`?WATCH`, `"enable":false,"json":true`},
		{`?DEVICES`, `{"class":"DEVICES","devices":[{"class":"DEVICE","path":"/dev/ttyS0","activated":"2027-03-04T12:00:00.000Z"`},
		{`?DEVICE={"path":"/dev/ttyS0"}`, `{"class":"DEVICE","path":"/dev/ttyS0"`},
		{`?DEVICE={"path":"/dev/ttyS0","bps":4800}`, `read-only`},
		{`?DEVICE={"hexdata":"b562"}`, `read-only`},
		{`?POLL`, `"active":0,"tpv":[],"gst":[],"sky":[]}`},
		{"w+x", `{"class":"ERROR","message":"Unrecognized request 'w+x'"}`},
	} {
		var reply []byte
		if reply, w = s.answer([]byte(step[0]), w, true); !strings.Contains(string(reply), step[1]) {
			t.Errorf("%s gave %swant %s", step[0], reply, step[1])
		}
	}
}

func TestAnotherNameForThePort(t *testing.T) {
	if !names("/dev/./null", "/dev/null") || names("/dev/zero", "/dev/null") || names("/dev/../tmp", "/tmp/.") {
		t.Error("a name under /dev, and no other, may stand for the port")
	}
}

func TestRequestsArePaced(t *testing.T) {
	var p pacer
	start := time.Now()
	now := start
	for range requestBurst + 50 {
		now = now.Add(p.wait(now, requestInterval))
	}
	if took := now.Sub(start); took != time.Second || p.wait(now.Add(time.Minute), requestInterval) != 0 {
		t.Errorf("50 requests after the burst took %v", took)
	}
}

func FuzzRequests(f *testing.F) {
	for _, seed := range []string{`?WATCH={"enable":true,"json":true};`, "?POLL;\r\n?DEVICES;", `?DEVICE={"path":"\u001b[2J","bps":1}`, "GET / HTTP/1.1\r\n\xff"} {
		f.Add(seed)
	}
	s := offline()
	f.Fuzz(func(t *testing.T, text string) {
		text = text[:min(len(text), maxRequest)]
		requests := split(strings.NewReader(text))
		if byByte := split(iotest.OneByteReader(strings.NewReader(text))); !slices.Equal(requests, byByte) {
			t.Fatalf("at once %q, byte by byte %q", requests, byByte)
		}
		w := &watch{}
		for _, request := range requests {
			var reply []byte
			if reply, w = s.answer([]byte(request), w, true); len(reply) == 0 || w.Raw < 0 || w.Raw > rawVerbatim {
				t.Fatalf("%q gave %q and %+v", request, reply, w)
			}
			for line := range strings.Lines(string(reply)) {
				body, ended := strings.CutSuffix(line, "\r\n")
				if !ended || !strings.HasPrefix(body, `{"class":"`) || !json.Valid([]byte(body)) || strings.ContainsFunc(body, func(r rune) bool { return r < ' ' }) {
					t.Fatalf("%q gave %q", request, line)
				}
			}
		}
	})
}
