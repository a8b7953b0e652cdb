package config

import (
	"net"
	"strings"
	"testing"
)

func TestRemoteDevices(t *testing.T) {
	for device, want := range map[string]Remote{
		"tcp://127.0.0.1:4001":             {Address: "127.0.0.1:4001"},
		"TCP://base.example:5015/":         {Address: "base.example:5015"},
		"tcp://[::1]:4001":                 {Address: "[::1]:4001"},
		"gpsd://localhost":                 {"localhost:2947", true, ""},
		"gpsd://localhost/":                {"localhost:2947", true, ""},
		"gpsd://[::1]":                     {"[::1]:2947", true, ""},
		"gpsd://localhost:2948":            {"localhost:2948", true, ""},
		"gpsd://localhost:2948:/dev/ttyS0": {"localhost:2948", true, "/dev/ttyS0"},
		"gpsd://localhost:2948/dev/ttyS0":  {"localhost:2948", true, "/dev/ttyS0"},
		"gpsd://localhost::/dev/ttyS0":     {"localhost:2947", true, "/dev/ttyS0"},
		"gpsd://[::1]:/dev/ttyS0":          {"[::1]:2947", true, "/dev/ttyS0"},
		"gpsd://localhost/dev/ttyS0":       {"localhost:2947", true, "/dev/ttyS0"},
		"gpsd://localhost::tcp://[::1]:9":  {"localhost:2947", true, "tcp://[::1]:9"},
	} {
		r := Receiver{Device: device}
		if got, err := r.Remote(); got != want || err != nil || !r.IsRemote() || r.LocalPort() != DeviceNone {
			t.Errorf("%s is %+v, %v; want %+v", device, got, err, want)
		}
	}
	for _, device := range []string{"/dev/serial0", "tcp", "./tcp://a:1", DeviceNone} {
		if r := (Receiver{Device: device}); r.IsRemote() || r.LocalPort() != device || r.Configurable() != nil {
			t.Errorf("%s is not taken for a port", device)
		}
	}
}

func TestBadRemoteDevices(t *testing.T) {
	for keys, want := range map[string]string{
		`device = "tcp://localhost"`:                                   "names no port",
		`device = "tcp://localhost:0"`:                                 "from 1 to 65535",
		`device = "tcp://:4001"`:                                       "names no host",
		`device = "tcp://localhost:4001/dev/ttyS0"`:                    "is not HOST or HOST:PORT",
		`device = "gpsd://"`:                                           "names no host",
		`device = "gpsd://localhost:gpsd"`:                             "from 1 to 65535",
		`device = "gpsd://localhost::/dev/\u200b"`:                     "device's path",
		`device = "gpsd://localhost/` + strings.Repeat("a", 127) + `"`: "device's path",
		`device = "udp://localhost:4001"`:                              "unknown scheme",
		"device = \"tcp://localhost:4001\"\ntarget_baud = 9600":        "receiver.target_baud",
		"device = \"gpsd://localhost\"\n[pps]\nsource = \"dcd\"":       "needs pps.device",
	} {
		if _, err := Parse([]byte("[receiver]\n" + keys)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}

func FuzzRemote(f *testing.F) {
	f.Add("tcp://[::1]:4001")
	f.Add("gpsd://localhost:2947:/dev/ttyS0")
	f.Fuzz(func(t *testing.T, device string) {
		r := Receiver{Device: device}
		remote, err := r.Remote()
		if err != nil {
			return
		}
		host, port, err := net.SplitHostPort(remote.Address)
		if err != nil || host == "" || port == "0" || !r.IsRemote() || strings.ContainsAny(remote.Path, "\r\n") || remote.Path != "" && !remote.GPSD {
			t.Errorf("%q is %+v", device, remote)
		}
	})
}
