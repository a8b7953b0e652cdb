package config

import (
	"strings"
	"testing"
	"time"
)

func TestPeerEntries(t *testing.T) {
	for entry, want := range map[string]Peer{
		"time.example":             {Host: "time.example", Port: 123},
		"Time_1.example.:1123":     {Host: "Time_1.example.", Port: 1123},
		"time.example:ntp":         {Host: "time.example", Port: 123},
		"[time.example]:124":       {Host: "time.example", Port: 124},
		"192.0.2.1":                {Host: "192.0.2.1", Port: 123},
		"2001:db8::1:124":          {Host: "2001:db8::1:124", Port: 123},
		"fe80::1%eth0":             {Host: "fe80::1%eth0", Port: 123},
		"[::1]":                    {Host: "::1", Port: 123},
		"[::1]:124":                {Host: "::1", Port: 124},
		"nts://time.example":       {Host: "time.example", Port: 4460, NTS: true},
		"NTS://[::1]:4461/":        {Host: "::1", Port: 4461, NTS: true},
		"pool://pool.example":      {Host: "pool.example", Port: 123, Pool: true},
		"pool://pool.example:1123": {Host: "pool.example", Port: 1123, Pool: true},
	} {
		if got, err := ParsePeer(entry); err != nil || got != want {
			t.Errorf("%q: got %+v, %v", entry, got, err)
		}
	}
}

func TestBadPeerEntryNamesItsOwnLine(t *testing.T) {
	for entry, want := range map[string]string{
		"":                        "names no host",
		"nts://":                  "names no host",
		"pool://:123":             "names no host",
		":123":                    "names no host",
		"ntp://time.example":      "unknown scheme",
		"nts://pool://example":    "is not HOST or HOST:PORT",
		"time.example iburst":     "is not HOST or HOST:PORT",
		"nts://time.example/path": "is not HOST or HOST:PORT",
		"[::1":                    "is not HOST or HOST:PORT",
		"time.example:":           "from 1 to 65535",
		"time.example:0":          "from 1 to 65535",
		"time.example:65536":      "from 1 to 65535",
		"nts:time.example":        "from 1 to 65535",
		"192.0.2.256":             "neither an address nor a host name",
		"time.example:1:2":        "neither an address nor a host name",
		"nts://user@time.example": "neither an address nor a host name",
	} {
		_, err := Parse([]byte("[peers]\nservers = [\n  '::1', # good\n  '" + entry + "',\n]"))
		if err == nil || !strings.HasPrefix(err.Error(), "line 4: peers.servers: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want line 4 and %q", entry, err, want)
		}
	}
}

func TestPoolsAreAskedPolitely(t *testing.T) {
	for poll, pool := range map[time.Duration]time.Duration{time.Second: 64 * time.Second, time.Hour: time.Hour} {
		c := Peers{Servers: []string{"nts://time.example", "pool://pool.example"}, Poll: Duration(poll)}
		if c.Interval(0) != poll || c.Interval(1) != pool {
			t.Errorf("poll %v: intervals %v and %v", poll, c.Interval(0), c.Interval(1))
		}
	}
}

func TestNoReceiverAndTimeOffset(t *testing.T) {
	const era = 1024 * 7 * 24 * time.Hour
	for text, want := range map[string]time.Duration{"172032h": era, "-688128h": -4 * era, "344064h0.25s": 2*era + time.Second/4} {
		c, err := Parse([]byte("[peers]\nfollow = true\n[receiver]\ndevice = 'None'\ntime_offset = '" + text + "'"))
		if err != nil || c.Receiver.Device != DeviceNone || c.Receiver.TimeOffset != Duration(want) {
			t.Errorf("%s: got %+v, %v", text, c.Receiver, err)
		}
	}
	if _, err := Parse([]byte("receiver.time_offset = '860160h'")); err == nil {
		t.Error("five eras were accepted")
	}
	if _, err := Parse([]byte("receiver.device = 'none'\npps.source = 'dcd'")); err == nil || !strings.Contains(err.Error(), "line 2: pps.source") {
		t.Errorf("the carrier line of no port: %v", err)
	}
}
