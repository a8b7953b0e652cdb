package ntpserve

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

func TestLocalStratum(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		change  func(*discipline.Snapshot)
		stratum uint8
		ahead   time.Duration
	}{
		"locked":                       {func(*discipline.Snapshot) {}, 1, ahead},
		"holdover":                     {func(s *discipline.Snapshot) { s.State = discipline.Holdover }, 1, ahead},
		"holdover has run out":         {func(s *discipline.Snapshot) { s.State, s.Bound = discipline.Unsynchronised, 16*time.Second }, 10, ahead},
		"stalled":                      {func(s *discipline.Snapshot) { s.Expires = s.Origin }, 10, ahead},
		"the receiver's rough time":    {func(s *discipline.Snapshot) { s.State, s.Rough = discipline.Acquiring, true }, 10, ahead},
		"nothing but the system clock": {func(s *discipline.Snapshot) { s.State, s.Reference = discipline.Acquiring, 0 }, 10, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			options := testOptions(t)
			options.NTP.LocalStratum = 10
			c.change(options.Clock.Load())
			s := start(t, options)
			a := s.dial(t).ask(0, 0, 7)
			off := between(stampOf(timebase.FromTime(time.Now().Add(c.ahead))), a.Transmit)
			if a.Stratum != c.stratum || a.leap() != 0 || off.Abs() > time.Minute {
				t.Fatalf("got %+v, off by %v", a, off)
			}
			warned := len(s.Warnings()) == 1 && s.Warnings()[0].Code == health.LocalStratum
			for what, says := range map[string]bool{"reference ID": a.Code == [4]byte{127, 127, 1, 123}, "status": s.Status().LocalStratum == 10, "warning": warned} {
				if says != (c.stratum == 10) {
					t.Errorf("at stratum %d, the %s says local: %v", c.stratum, what, says)
				}
			}
		})
	}
}

func TestChronydFollowsTheLocalStratum(t *testing.T) {
	t.Parallel()
	options := testOptions(t)
	options.NTP.LocalStratum = 10
	clock := options.Clock.Load()
	clock.State, clock.Bound, clock.Reference = discipline.Unsynchronised, 16*time.Second, clock.Reference.Add(-30*24*time.Hour)
	s := start(t, options)
	offset, err := testpeer.ChronyOffset(t, patience, testpeer.ChronyServer(s.addr))
	if err != nil || (offset-ahead).Abs() > time.Second {
		t.Errorf("chronyd measured %v: %v", offset, err)
	}
}
