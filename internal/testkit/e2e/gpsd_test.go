package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"net"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

var gpsdAntenna = report.Position{Latitude: -33.856784, Longitude: 151.215297, Height: 71}

// gpsdAboveSea is gpsdAntenna's height by the simulator's geoid.
const gpsdAboveSea = 25

// gpsdRig is a daemon that serves gpsd's protocol. The simulated time is an hour from the system's.
type gpsdRig struct {
	*server
	device *simulator.Device
	// address is localhost:PORT, as users give it.
	address string
}

func startGpsdRig(t *testing.T, spec simulator.Spec, edit func(*config.Config)) gpsdRig {
	t.Helper()
	testpeer.Need(t, testpeer.Gpspipe)
	r := newRig(t)
	r.config.GPSD.Listen, r.config.Clock.UTCWait = "127.0.0.1:0", 0
	if edit != nil {
		edit(&r.config)
	}
	spec.Position = &gpsdAntenna
	device := r.simulate(simulator.Options{Spec: spec, Truth: simulator.NewTruth(time.Hour+345678*time.Microsecond, 0)})
	s := r.run()
	_, port, _ := net.SplitHostPort(s.status().GPSD.Listen[0])
	return gpsdRig{s, device, "localhost:" + port}
}

func (g gpsdRig) awaitLock() {
	g.awaitStatus("the lock, with the receiver set up", func(r overview.Report) bool {
		return r.State == discipline.Locked && r.Receiver.Model != "" && len(r.Jobs) == 0
	})
}

// gpsdClient is one of gpsd's own programs, which runs until stop or the test's end.
type gpsdClient struct {
	transcript
	t    *testing.T
	stop func()
}

func startGpsdClient(t *testing.T, onTerminal bool, command func(context.Context) *exec.Cmd) *gpsdClient {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	c, cmd := &gpsdClient{t: t}, command(ctx)
	if onTerminal {
		cmd.Env = append(cmd.Env, "TERM=vt100", "GPSD_UNITS=metric")
		cmd.SysProcAttr.Setsid, cmd.SysProcAttr.Setctty = true, true
		terminal, err := pty.StartWithAttrs(cmd, &pty.Winsize{Rows: 40, Cols: 100}, cmd.SysProcAttr)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { terminal.Close() })
		go func() { _, _ = io.Copy(c, terminal) }()
	} else {
		cmd.Stdout, cmd.Stderr = c, c
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
	}
	c.stop = func() { cancel(); _ = cmd.Wait() }
	t.Cleanup(func() {
		if c.stop(); t.Failed() {
			t.Logf("%q wrote:\n%.6000q", cmd.Args, c.String())
		}
	})
	return c
}

func (g gpsdRig) client(t *testing.T, program testpeer.Program, args ...string) *gpsdClient {
	t.Helper()
	peer := testpeer.Need(t, program)
	return startGpsdClient(t, program == testpeer.Cgps || program == testpeer.Gpsmon, func(ctx context.Context) *exec.Cmd {
		return peer.Command(ctx, append(args, g.address)...)
	})
}

// await returns the output once pattern is in it so many times.
func (c *gpsdClient) await(times int, pattern string) string {
	c.t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(c.t, fmt.Sprint(times, " of ", pattern), func() bool { return len(expression.FindAllStringIndex(c.String(), times)) == times })
	return c.String()
}

type gpsdObject struct {
	Class, Path, Driver           string
	Time                          time.Time
	Mode, Leapseconds, NSat, USat int
	Lat, Lon, AltHAE, AltMSL, Ept float64
	Satellites                    []struct{ El, Az float64 }
	Devices                       []gpsdObject
	RealSec                       int64 `json:"real_sec"`
	RealNsec                      int64 `json:"real_nsec"`
	ClockSec                      int64 `json:"clock_sec"`
	ClockNsec                     int64 `json:"clock_nsec"`
}

func (o gpsdObject) offset() time.Duration {
	return time.Unix(o.RealSec, o.RealNsec).Sub(time.Unix(o.ClockSec, o.ClockNsec))
}

func gpsdObjects(t *testing.T, output string) map[string][]gpsdObject {
	t.Helper()
	all := map[string][]gpsdObject{}
	for line := range strings.Lines(output[:strings.LastIndexByte(output, '\n')+1]) {
		var o gpsdObject
		if err := json.Unmarshal([]byte(line), &o); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		all[o.Class] = append(all[o.Class], o)
	}
	return all
}

func atAntenna(latitude, longitude float64) bool {
	return math.Abs(latitude-gpsdAntenna.Latitude) < 2e-5 && math.Abs(longitude-gpsdAntenna.Longitude) < 2e-5
}

// since returns a check that a time names a true second from now on. An epoch is reported after it, so a little before will do.
func (g gpsdRig) since() func(time.Time) bool {
	began := g.device.Truth().Now().Time()
	return func(named time.Time) bool {
		return named.After(began.Add(-5*time.Second)) && named.Before(g.device.Truth().Now().Time())
	}
}

func TestGpsdsClients(t *testing.T) {
	t.Parallel()
	// CASIC sends sentences and frames; SiRF is switched to frames alone.
	for model, driver := range map[config.Model]string{config.ModelCASIC: "CASIC", config.ModelSiRF: "SiRF"} {
		t.Run(string(model), func(t *testing.T) {
			t.Parallel()
			g := startGpsdRig(t, simulator.Spec{Model: model}, nil)
			g.awaitLock()
			for name, check := range map[string]func(*testing.T, gpsdRig){
				"gpspipe -w": func(t *testing.T, g gpsdRig) { checkGpspipeJSON(t, g, driver) },
				"gpspipe -r": func(t *testing.T, g gpsdRig) { checkGpspipeRaw(t, g, "-r", report.NMEA) },
				"gpspipe -R": func(t *testing.T, g gpsdRig) { checkGpspipeRaw(t, g, "-R", report.Protocol(model)) },
				"gpxlogger":  checkGpxlogger, "cgps": checkCgps, "gpsmon": checkGpsmon, "python": checkPythonGps,
			} {
				t.Run(name, func(t *testing.T) { t.Parallel(); check(t, g) })
			}
		})
	}
}

func checkGpspipeJSON(t *testing.T, g gpsdRig, driver string) {
	isTrue, before := g.since(), trueOffset(g.device.Truth())
	c := g.client(t, testpeer.Gpspipe, "-w", "-P")
	c.await(3, `"TOFF".*\n`)
	all := gpsdObjects(t, c.await(1, `"satellites":\[\{.*\n`))
	after := trueOffset(g.device.Truth())
	if d := all["DEVICES"][0].Devices; len(d) != 1 || d[0].Path != g.device.Path() || d[0].Driver != driver {
		t.Errorf("devices %+v", d)
	}
	timed := 0
	for _, o := range all["TPV"] {
		if o.Time.IsZero() {
			continue // a starved machine delayed its messages
		}
		if timed++; o.Mode != 3 || !atAntenna(o.Lat, o.Lon) || math.Abs(o.AltHAE-gpsdAntenna.Height) > 1 || math.Abs(o.AltMSL-gpsdAboveSea) > 1 ||
			!isTrue(o.Time) || o.Leapseconds != 18 || o.Ept <= 0 {
			t.Errorf("%+v", o)
		}
	}
	if sky := all["SKY"][len(all["SKY"])-1]; timed < 2 || len(all["PPS"]) < 2 || sky.USat < 4 || sky.NSat != len(sky.Satellites) {
		t.Errorf("%d TPV with a time, %d PPS, and the sky %+v", timed, len(all["PPS"]), sky)
	}
	// If the host's own clock is being slewed, the right offset is a range.
	truth, slack := (before+after)/2, (after-before).Abs()/2+10*time.Microsecond
	for _, o := range all["PPS"] {
		if off := o.offset() - truth; off.Abs() > slack {
			t.Errorf("a PPS is off by %v", off)
		}
	}
	for _, o := range all["TOFF"] {
		if delay := truth - o.offset(); delay < 0 || delay > time.Second+time.Millisecond {
			t.Errorf("a TOFF has the delay %v", delay)
		}
	}
}

func checkGpspipeRaw(t *testing.T, g gpsdRig, flag string, protocol report.Protocol) {
	isTrue, c := g.since(), g.client(t, testpeer.Gpspipe, flag)
	eventually(t, "times, positions and satellites", func() bool {
		var times, positions, satellites int
		decoder := receivers.NewDecoder()
		decoder.Feed(0, []byte(c.String()), func(m *report.Message) {
			if m.Time != nil && m.Time.Valid && !m.Time.MayNameNext && m.Protocol == protocol {
				if times++; !isTrue(m.Time.UTC.Time()) {
					t.Fatalf("%q names %v", m.Frame, m.Time.UTC.Time())
				}
			}
			if p := m.Position; p != nil {
				if positions++; !atAntenna(p.Latitude, p.Longitude) {
					t.Fatalf("%q is at %+v", m.Frame, p)
				}
			}
			if satellites += len(m.Satellites); flag == "-r" && m.Protocol != report.NMEA {
				t.Fatalf("%q among the sentences", m.Frame)
			}
		})
		if bad := decoder.Summary(0).BadFrames; bad > 0 {
			t.Fatalf("%d bad frames", bad)
		}
		return times >= 3 && positions >= 3 && (satellites >= 4 || flag == "-R") // a slow line has the sky seldom
	})
}

func checkGpxlogger(t *testing.T, g gpsdRig) {
	isTrue, c := g.since(), g.client(t, testpeer.Gpxlogger)
	output := c.await(3, `</trkpt>`)
	for _, text := range regexp.MustCompile(`(?s)<trkpt.*?</trkpt>`).FindAllString(output, -1) {
		var point struct {
			Lat  float64   `xml:"lat,attr"`
			Lon  float64   `xml:"lon,attr"`
			Ele  float64   `xml:"ele"`
			Time time.Time `xml:"time"`
			Fix  string    `xml:"fix"`
		}
		err := xml.Unmarshal([]byte(text), &point)
		// Releases differ in which height they log.
		atHeight := math.Abs(point.Ele-gpsdAntenna.Height) < 1 || math.Abs(point.Ele-gpsdAboveSea) < 1
		if err != nil || !atAntenna(point.Lat, point.Lon) || !atHeight || point.Fix != "3d" || point.Time.Unix() != 0 && !isTrue(point.Time) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

var vt100Token = regexp.MustCompile(`\x1b\[\??(\d*);?(\d*)([A-Za-z])|\x1b[()].|[^\x1b]`)

// vt100Screen plays what curses writes, which is only the characters that change.
func vt100Screen(output string) string {
	const rows, columns = 40, 100
	screen := bytes.Repeat([]byte(strings.Repeat(" ", columns)+"\n"), rows)
	var row, column int
	for _, token := range vt100Token.FindAllStringSubmatch(output, -1) {
		first, _ := strconv.Atoi(token[1])
		second, _ := strconv.Atoi(token[2])
		switch steps, c := max(first, 1), token[0][0]; {
		case token[3] == "H":
			row, column = steps-1, max(second, 1)-1
		case token[3] == "A":
			row -= steps
		case token[3] == "B", c == '\n':
			row += steps
		case token[3] == "C":
			column += steps
		case token[3] == "D", c == '\b':
			column -= steps
		case c == '\r':
			column = 0
		case c >= ' ' && uint(row) < rows && uint(column) < columns:
			screen[row*(columns+1)+column] = c
			column++
		}
	}
	return string(screen)
}

// checkCgps looks at the screen without the JSON that cgps also shows.
func checkCgps(t *testing.T, g gpsdRig) {
	isTrue, c := g.since(), g.client(t, testpeer.Cgps, "-s")
	want := regexp.MustCompile(`(?s)Used +[1-9].*Time:? +(\S+\.000Z) ?\(18\).*Latitude:? +33\.8567\d+ S.*Longitude:? +151\.215[23]\d+ E` +
		`.*MSL\):? +71\.000, +25\.000 +m.*Speed:? +0\.00 +km/h.*Status:? +3D FIX`)
	var screen string
	defer func() {
		if t.Failed() {
			t.Log("\n" + screen)
		}
	}()
	eventually(t, "the fix on the screen", func() bool { screen = vt100Screen(c.String()); return want.MatchString(screen) })
	if shown, err := time.Parse(time.RFC3339, want.FindStringSubmatch(screen)[1]); err != nil || !isTrue(shown) {
		t.Errorf("it shows the time %v (%v)", shown, err)
	}
}

func checkGpsmon(t *testing.T, g gpsdRig) {
	output := g.client(t, testpeer.Gpsmon, "-a").await(2, `PPS offset: +-?(3600\.345|3600\.346)`)
	if strings.Contains(output, "Ill-formed") {
		t.Error("gpsmon complains")
	}
}

const pythonGpsClient = `
import gps, json, sys
session = gps.gps(host="localhost", port=sys.argv[1], mode=gps.WATCH_ENABLE | gps.WATCH_NEWSTYLE)
while not (session.utc and session.satellites_used):
    session.next()
fix = session.fix
seen = dict(Class="seen", Time=fix.time, Mode=fix.mode, Lat=fix.latitude, Lon=fix.longitude, AltMSL=fix.altMSL, USat=session.satellites_used)
session.send("?POLL;")
poll = next(r for r in session if r["class"] == "POLL")
print(json.dumps(seen))
print(json.dumps(dict(Class="polled", Time=poll.time, Lat=poll.tpv[0]["lat"], Lon=poll.tpv[0]["lon"])), flush=True)
`

func checkPythonGps(t *testing.T, g gpsdRig) {
	isTrue, peer := g.since(), testpeer.Need(t, testpeer.Gpscsv)
	c := startGpsdClient(t, false, func(ctx context.Context) *exec.Cmd {
		return peer.PythonCommand(ctx, pythonGpsClient, strings.TrimPrefix(g.address, "localhost:"))
	})
	all := gpsdObjects(t, c.await(1, `(polled|Error).*\n`))
	seen, polled := all["seen"][0], all["polled"][0]
	if seen.Mode != 3 || !atAntenna(seen.Lat, seen.Lon) || math.Abs(seen.AltMSL-gpsdAboveSea) > 1 || !isTrue(seen.Time) || seen.USat < 4 ||
		!atAntenna(polled.Lat, polled.Lon) || !isTrue(polled.Time) {
		t.Errorf("%+v", all)
	}
}

func TestGpsdClientsGetNoWithheldPosition(t *testing.T) {
	t.Parallel()
	g := startGpsdRig(t, simulator.Spec{Model: config.ModelUblox}, func(c *config.Config) { c.Status.ShowPosition = config.ShowNever })
	text, raw := g.client(t, testpeer.Gpspipe, "-w", "-r"), g.client(t, testpeer.Gpspipe, "-R")
	text.await(2, `"mode":3,"time"`)
	text.await(2, `GSV,`)
	raw.await(2, `GSV,`)
	poll, err := net.Dial("tcp", g.address)
	if err != nil {
		t.Fatal(err)
	}
	defer poll.Close()
	_, _ = io.WriteString(poll, "?POLL;")
	_ = poll.(*net.TCPConn).CloseWrite()
	polled, _ := io.ReadAll(poll)
	if leak := regexp.MustCompile(`"lat"|"lon"|"alt|3351\.4|15112\.9`).FindString(text.String() + raw.String() + string(polled)); leak != "" || !bytes.Contains(polled, []byte(`"mode":3`)) {
		t.Errorf("found %q; the poll was %s", leak, polled)
	}
	receivers.NewDecoder().Feed(0, []byte(raw.String()), func(m *report.Message) {
		if m.Position != nil {
			t.Errorf("%s was passed on", m.Name)
		}
	})
}

func TestGpsdClientsGetNoOffsetUntilUTCIsConfirmed(t *testing.T) {
	t.Parallel()
	g := startGpsdRig(t, simulator.Spec{Model: config.ModelNMEA}, func(c *config.Config) { c.Clock.UTCWait = config.Default().Clock.UTCWait })
	c := g.client(t, testpeer.Gpspipe, "-w", "-P")
	g.awaitWarning(health.UTCUnconfirmed)
	g.awaitStatus("pulses in use", func(r overview.Report) bool { return r.Pulses.Used >= 5 })
	if claim := regexp.MustCompile(`"PPS"|"TOFF"|"ept"|"leapseconds"`).FindString(c.await(3, `"mode":3,"time".*"lat"`)); claim != "" {
		t.Errorf("found %s", claim)
	}
}

func TestGpsdClientsGetTOFFWithoutAPulse(t *testing.T) {
	t.Parallel()
	g := startGpsdRig(t, simulator.Spec{Model: config.ModelNMEA}, func(c *config.Config) { c.PPS.Source, c.PPS.Device = config.SourceNone, "" })
	all := gpsdObjects(t, g.client(t, testpeer.Gpspipe, "-w", "-P").await(2, `"TOFF".*\n`))
	if delay := trueOffset(g.device.Truth()) - all["TOFF"][0].offset(); delay < 0 || delay > 2*time.Second || len(all["PPS"]) > 0 {
		t.Errorf("the delay is %v, with %d PPS", delay, len(all["PPS"]))
	}
}
