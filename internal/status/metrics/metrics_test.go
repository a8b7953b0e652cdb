package metrics

import (
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/gpsd"
	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// starting has only what every daemon reports: no sensor, peer, feed or satellite.
func starting() overview.Report {
	r := overview.Report{State: discipline.Acquiring}
	r.Pulses.Rejected = map[string]uint64{"outlier": 0}
	r.Messages.Rejected = map[string]uint64{"no_fix": 0}
	r.NTP.Dropped = map[string]uint64{"denied": 0}
	return r
}

func locked() overview.Report {
	r := starting()
	r.Synced, r.State, r.ErrorBound = true, discipline.Locked, 21*time.Microsecond
	r.Warnings = []health.Warning{{Code: health.LeapFile}}
	r.Clock = overview.Clock{Offset: -250, Frequency: 12_000, Temperature: new(47.5), Allan: []overview.AllanPoint{{Tau: 16, Deviation: 3e-8}}}
	r.Receiver.Satellites = []report.Satellite{{Constellation: "GPS", Signal: 40}, {Constellation: "GPS", Signal: 30}, {Constellation: "GPS"}, {Constellation: "<b>"}}
	r.Leap.Next, r.NTP.Requests = new(time.Unix(1814400000, 0)), 77
	r.Peers = []overview.Peer{{Server: "a.example", Reachable: true, Offset: 2 * time.Millisecond}}
	r.Feeds = []status.Feed{{Kind: "shm", Connected: true, Samples: 5}}
	r.GPSD = &gpsd.Status{Clients: 2, Watchers: 1, Dropped: map[string]uint64{"slow": 1}}
	r.Card, r.PTP = &overview.Card{Edges: overview.Tally{Rejected: map[string]uint64{"stray": 0}}}, &ptp.Status{Dropped: map[ptp.Drop]uint64{ptp.DropDenied: 0}}
	return r
}

func scrape(t *testing.T, r overview.Report) string {
	t.Helper()
	response := httptest.NewRecorder()
	Handler(func() overview.Report { return r }).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if response.Code != http.StatusOK {
		t.Fatalf("%d: %s", response.Code, response.Body)
	}
	return response.Body.String()
}

func valueIn(t *testing.T, text, series string) float64 {
	t.Helper()
	_, rest, _ := strings.Cut(text, "\ngnsstime_"+series+" ")
	line, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(line, 64)
	if err != nil {
		t.Errorf("no series %s", series)
	}
	return value
}

func namesIn(text string) (names []string) {
	for _, match := range regexp.MustCompile(`(?m)^# TYPE (\S+)`).FindAllStringSubmatch(text, -1) {
		names = append(names, match[1])
	}
	return names
}

func readProjectFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile("../../../" + path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestMetricsPassTheLinter(t *testing.T) {
	text := scrape(t, locked())
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("error %v, problems %v", err, problems)
	}
	for _, name := range namesIn(text) {
		if !strings.HasPrefix(name, "gnsstime_") {
			t.Errorf("%s lacks the prefix", name)
		}
	}
}

func TestValuesAreInBaseUnits(t *testing.T) {
	wantValues(t, scrape(t, locked()), map[string]float64{
		"synced": 1, `state{state="locked"}`: 1, `state{state="holdover"}`: 0, `warning{code="leap_file"}`: 1, `warning{code="no_fix"}`: 0,
		"error_bound_seconds": 21e-6, "offset_seconds": -250e-9, "frequency_error_ratio": 12e-6, "temperature_celsius": 47.5,
		`allan_deviation_ratio{tau="16"}`: 3e-8, "leap_next_timestamp_seconds": 1814400000, "ntp_requests_total": 77,
		`satellites_visible{constellation="GPS"}`: 3, `satellites_tracked{constellation="GPS"}`: 2, `signal_strength_dbhz{constellation="GPS"}`: 35,
		`satellites_visible{constellation="unknown"}`: 1, `peer_offset_seconds{server="a.example"}`: 0.002, `feed_samples_total{kind="shm"}`: 5,
	})
}

// Each field has a value of its own, so that no series can pass with another's.
func TestEachSeriesHasItsOwnField(t *testing.T) {
	r := locked()
	r.Uptime, r.Clock.Coasting, r.Clock.SystemOffset = 2*time.Second, 3*time.Second, -4*time.Second
	r.Clock.Jitter, r.Clock.Wander, r.Clock.Steps = 5, 6, 7
	r.Pulses.Used, r.Pulses.Rejected["outlier"], r.Messages.Used, r.Messages.Rejected["no_fix"] = 8, 9, 10, 11
	r.Receiver.HDOP, r.Receiver.Frames, r.Receiver.BadFrames, r.Receiver.NoiseBytes, r.Receiver.Used = 12, 13, 14, 15, 16
	r.Pulses.Latency = overview.Latency{Measured: true, Median: 27 * time.Second, Spread: 28 * time.Second, Allowance: 29 * time.Second}
	r.Leap.TAIOffset, r.Leap.Change, r.Leap.Expires = 17, -1, time.Unix(18, 0)
	r.NTP = status.NTP{Replies: 19, NTS: 20, Keyed: 21, Interleaved: 22, Kisses: 23, KeyExchanges: 24, Clients: 25, Dropped: map[string]uint64{"denied": 26}}
	wantValues(t, scrape(t, r), map[string]float64{
		"uptime_seconds": 2, "holdover_seconds": 3, "system_offset_seconds": -4,
		"jitter_seconds": 5e-9, "frequency_wander_ratio": 6e-9, "clock_steps_total": 7,
		"pulses_used_total": 8, `pulses_rejected_total{reason="outlier"}`: 9, "messages_used_total": 10, `messages_rejected_total{reason="no_fix"}`: 11,
		"receiver_hdop": 12, "receiver_frames_total": 13, "receiver_bad_frames_total": 14, "receiver_noise_bytes_total": 15, "satellites_used": 16,
		"pulse_latency_seconds": 27, "pulse_latency_spread_seconds": 28, "pulse_latency_allowance_seconds": 29,
		"tai_offset_seconds": 17, "leap_change_seconds": -1, "leap_table_expiry_timestamp_seconds": 18,
		"ntp_replies_total": 19, "ntp_nts_replies_total": 20, "ntp_keyed_replies_total": 21, "ntp_interleaved_replies_total": 22,
		"ntp_kisses_total": 23, "nts_key_exchanges_total": 24, "ntp_clients": 25, `ntp_dropped_total{reason="denied"}`: 26,
	})
}

func TestEachSeriesOfTheCardAndOfPTPHasItsOwnField(t *testing.T) {
	r := locked()
	r.NTP.HardwareReceive, r.NTP.HardwareTransmit = 2, 3
	r.Card = &overview.Card{
		Carrier: true, Synced: true, State: discipline.Locked, Follows: "host", ErrorBound: 4, Offset: -5, Jitter: 6, Frequency: 7,
		Bracket: 8, ReadFailures: 9, Steps: 10, Edges: overview.Tally{Used: 11, Rejected: map[string]uint64{"stray": 12}},
	}
	r.PTP = &ptp.Status{
		State: ptp.Master, Stamps: ptp.Software, Class: 13, Accuracy: 14, Bound: 15, Clients: 16, Announces: 17, Syncs: 18, FollowUps: 19,
		DelayResponses: 20, MissingStamps: 21, Withheld: 22, SendErrors: 23, Dropped: map[ptp.Drop]uint64{ptp.DropDenied: 24},
	}
	wantValues(t, scrape(t, r), map[string]float64{
		`ntp_hardware_stamps_total{direction="receive"}`: 2, `ntp_hardware_stamps_total{direction="transmit"}`: 3,
		"card_carrier": 1, "card_drives_host": 0, `card_state{state="locked"}`: 1, `card_follows{source="host"}`: 1,
		"card_error_bound_seconds": 4e-9, "card_offset_seconds": -5e-9, "card_jitter_seconds": 6e-9, "card_frequency_error_ratio": 7e-9,
		"card_bracket_seconds": 8e-9, "card_read_failures_total": 9, "card_steps_total": 10, "card_edges_used_total": 11, `card_edges_rejected_total{reason="stray"}`: 12,
		`ptp_state{state="master"}`: 1, `ptp_stamps{kind="software"}`: 1, "ptp_clock_class": 13, "ptp_accuracy_seconds": 14e-9, "ptp_error_bound_seconds": 15e-9,
		"ptp_clients": 16, `ptp_sent_total{type="announce"}`: 17, `ptp_sent_total{type="sync"}`: 18, `ptp_sent_total{type="follow_up"}`: 19, `ptp_sent_total{type="delay_resp"}`: 20,
		"ptp_missing_stamps_total": 21, "ptp_withheld_total": 22, "ptp_send_errors_total": 23, `ptp_dropped_total{reason="denied"}`: 24,
	})
	text := scrape(t, locked())
	for _, series := range []string{"card_error_bound_seconds", "card_offset_seconds", "ptp_clock_class", "ptp_accuracy_seconds"} {
		if got := valueIn(t, text, series); !math.IsNaN(got) {
			t.Errorf("%s = %v before a lock", series, got)
		}
	}
}

func wantValues(t *testing.T, text string, values map[string]float64) {
	t.Helper()
	for series, want := range values {
		if got := valueIn(t, text, series); !(math.Abs(got-want) <= math.Abs(want)*1e-12) {
			t.Errorf("%s = %v, want %v", series, got, want)
		}
	}
}

func TestUnknownValuesDoNotReadAsPerfect(t *testing.T) {
	text := scrape(t, starting())
	for _, series := range []string{"error_bound_seconds", "offset_seconds", "system_offset_seconds", "temperature_celsius", "leap_next_timestamp_seconds"} {
		if got := valueIn(t, text, series); !math.IsNaN(got) {
			t.Errorf("%s = %v before a lock", series, got)
		}
	}
}

func TestLabelsAreBounded(t *testing.T) {
	r := locked()
	r.NTP.Dropped = map[string]uint64{"\x00": 1, "\xff": 2}
	for i := range 1000 {
		r.Pulses.Rejected[strconv.Itoa(i)+strings.Repeat("é", 500)] = 1
	}
	text := scrape(t, r)
	if n := strings.Count(text, "gnsstime_pulses_rejected_total{"); n != maxSeries || strings.Contains(text, strings.Repeat("é", maxLabel)) {
		t.Errorf("%d series, or a label that is too long", n)
	}
	if n := strings.Count(text, "gnsstime_ntp_dropped_total{"); n != 1 {
		t.Errorf("%d series for two labels that clean to the same", n)
	}
}

func TestRulesAndDashboardNameWhatExists(t *testing.T) {
	text := scrape(t, starting())
	rules, dashboard := readProjectFile(t, "deploy/monitoring/alerts.yml"), readProjectFile(t, "deploy/monitoring/dashboard.json")
	if !json.Valid([]byte(dashboard)) {
		t.Error("the dashboard is not JSON")
	}
	for _, file := range []string{rules, dashboard} {
		named := regexp.MustCompile(`gnsstime_\w+`).FindAllString(file, -1)
		if len(named) == 0 {
			t.Error("a file names no metric")
		}
		for _, name := range named {
			if !slices.Contains(namesIn(text), name) {
				t.Errorf("no metric %s", name)
			}
		}
	}
	for _, selector := range regexp.MustCompile(`gnsstime_(\w+)\{(\w+)[=!~]+"([^"]+)"`).FindAllStringSubmatch(rules, -1) {
		for value := range strings.SplitSeq(selector[3], "|") {
			valueIn(t, text, selector[1]+"{"+selector[2]+`="`+value+`"}`)
		}
	}
}

func TestManualListsEveryMetric(t *testing.T) {
	_, section, _ := strings.Cut(readProjectFile(t, "docs/monitoring.md"), "\n## Metrics\n")
	section, _, _ = strings.Cut(section, "\n## ")
	var listed []string
	for _, row := range regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(section, -1) {
		for _, match := range regexp.MustCompile("`(\\w+)").FindAllStringSubmatch(row, -1) {
			listed = append(listed, "gnsstime_"+match[1])
		}
	}
	served := slices.DeleteFunc(namesIn(scrape(t, locked())), func(name string) bool { return strings.HasPrefix(name, "gnsstime_process_") })
	if slices.Sort(listed); !slices.Equal(listed, served) {
		t.Errorf("docs/monitoring.md lists\n%v\nbut these are served:\n%v", listed, served)
	}
}
