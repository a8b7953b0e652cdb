package gpsd

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Real receivers' output goes through this server and through gpsd's own decoder.
func TestCapturesAgreeWithGpsd(t *testing.T) {
	for _, name := range []string{"mt3339", "bu353s4", "nmea-rtk", "ublox-8", "sirfstarv-a", "ublox-neo-m8n", "ublox-zed-f9p-hp"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, err := os.ReadFile("../../../../shared/captures/" + name + ".bin")
			if err != nil {
				t.Skip("the shared captures are absent")
			}
			cmd := testpeer.Need(t, testpeer.Gpsdecode).Command(t.Context())
			cmd.Stdin = bytes.NewReader(data)
			output, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			// gpsd moves old dates by whole eras, and reports an epoch again as it learns more.
			const timeOfDay = len("2006-01-02T")
			theirs := map[string]object{}
			for _, o := range objects(t, string(output), "TPV") {
				if o.Time != "" {
					theirs[o.Time[timeOfDay:]] = o
				}
			}
			compared := map[string]int{}
			for _, ours := range objects(t, replay(data), "TPV") {
				if ours.Time == "" {
					continue
				}
				want := theirs[ours.Time[timeOfDay:]]
				for field, c := range map[string]struct {
					got, want *float64
					within    float64
				}{
					"lat": {ours.Lat, want.Lat, 2e-5}, "lon": {ours.Lon, want.Lon, 2e-5}, "altMSL": {ours.AltMSL, want.AltMSL, 0.06},
					"speed": {ours.Speed, want.Speed, 0.02}, "track": {ours.Track, want.Track, 0.01}, "altHAE": {ours.AltHAE, want.AltHAE, 0.06},
				} {
					if c.got == nil || c.want == nil {
						continue
					}
					if compared[field]++; !near(c.got, *c.want, c.within) {
						t.Errorf("%s: %s is %v, and gpsd says %v", ours.Time, field, *c.got, *c.want)
					}
				}
			}
			if t.Log(len(theirs), compared); compared["lat"] < len(theirs)*3/4 || compared["speed"] == 0 {
				t.Errorf("of gpsd's %d epochs, compared %v", len(theirs), compared)
			}
		})
	}
}

// replay sends each epoch at the time that it names, with no silence between epochs.
func replay(data []byte) string {
	b := newBench()
	w := b.watch(watch{JSON: true}, true)
	var first timebase.UnixNano
	var since time.Duration
	var cycle uint32
	var frames []byte
	receivers.NewDecoder().Feed(0, data, func(m *report.Message) {
		if m.Cycle != cycle {
			b.send(since, frames)
			cycle, frames = m.Cycle, nil
		}
		if m.Time != nil && m.Time.Valid {
			if first == 0 {
				first = m.Time.UTC
				b.clock.Store(lockedClock(first))
			}
			since = max(since, m.Time.UTC.Sub(first))
		}
		frames = append(frames, m.Frame...)
	})
	return w.String()
}
