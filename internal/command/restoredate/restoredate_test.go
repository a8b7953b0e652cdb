package restoredate

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/store/state"
)

func TestRestore(t *testing.T) {
	year := func(y int) time.Time { return time.Date(y, time.June, 1, 0, 0, 0, 0, time.UTC) }
	for name, c := range map[string]struct {
		clock, ours, timesyncd int
		rtc, synchronised      bool
		want                   int
		marked, fails          bool
	}{
		"from 1970":                   {clock: 1970, ours: 2027, want: 2027, marked: true},
		"an RTC without a battery":    {clock: 2000, ours: 2027, rtc: true, want: 2027, marked: true},
		"never back":                  {clock: 2028, ours: 2027, rtc: true, want: 2028},
		"restored by another program": {clock: 2028, ours: 2027, want: 2028, marked: true},
		"nothing saved":               {clock: 2026, rtc: true, want: 2026},
		"first boot after timesyncd":  {clock: 1970, timesyncd: 2027, want: 2027, marked: true},
		"whose wrong date is no trap": {clock: 1970, ours: 2027, timesyncd: 2030, want: 2027, marked: true},
		"a synchronised clock":        {clock: 2027, ours: 2028, synchronised: true, want: 2027},
		"a wild date":                 {clock: 2026, ours: 2037, rtc: true, want: 2026, fails: true},
		"which is not wild in time":   {clock: 2035, ours: 2037, want: 2037, marked: true},
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			touch := func(name string, y int) {
				path := filepath.Join(root, name)
				if os.MkdirAll(filepath.Dir(path), 0o755) != nil || os.WriteFile(path, nil, 0o644) != nil || os.Chtimes(path, year(y), year(y)) != nil {
					t.Fatal("cannot make", path)
				}
			}
			for name, y := range map[string]int{state.DateFile: c.ours, timesyncdDate: c.timesyncd} {
				if y != 0 {
					touch(name, y)
				}
			}
			if c.rtc {
				touch("sys/class/rtc/rtc0", 2000)
			}
			m := hostclock.Machine{Uptime: time.Second, Setting: time.Duration(year(c.clock).UnixNano()) - time.Second, Synchronised: c.synchronised}
			h := Host{Root: root, Describe: func() hostclock.Machine { return m }, Step: func(by time.Duration) error { m.Setting += by; return nil }}
			_, err := h.Restore(root)
			got, marked := time.Unix(0, int64(m.Setting+m.Uptime)), hostclock.IsRestored(os.DirFS(root), m.Setting)
			if !got.Equal(year(c.want)) || marked != c.marked || (err != nil) != c.fails {
				t.Errorf("the clock says %v, marked is %v, and the error is %v", got, marked, err)
			}
			if hostclock.IsRestored(os.DirFS(root), m.Setting+time.Second) {
				t.Error("the mark outlasts a step")
			}
		})
	}
}
