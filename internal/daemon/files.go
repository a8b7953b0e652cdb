package daemon

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/leapfile"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/internal/store/state"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const leapListInterval = 10 * time.Minute

// keepState saves soon after the first lock, so that trouble with the disk shows at once; then when the servo
// has learnt, and from then on rarely, to spare an SD card. A change in what the system clock rests on cannot wait.
func (d *Daemon) keepState(ctx context.Context) {
	const spacing = 10 * time.Second
	pauses := []time.Duration{time.Hour, 6 * time.Hour}
	due, earliest := time.Now().Add(spacing), time.Now()
	var saved state.Kept
	every(ctx, beatInterval, func() {
		now, kept := time.Now(), d.kept(false)
		changed := kept != nil && *kept != saved && !now.Before(earliest)
		if !changed && now.Before(due) || !d.save(kept) {
			return
		}
		if earliest = now.Add(spacing); kept != nil {
			saved = *kept
		}
		if now.Before(due) {
			return
		}
		if due = now.Add(pauses[0]); len(pauses) > 1 {
			pauses = pauses[1:]
		}
	})
}

func (d *Daemon) reloadLeapList() {
	list := leapfile.Read(d.cfg.Leap.File)
	d.mu.Lock()
	old := d.leapList
	if list.Err != nil {
		// A file that is being replaced must not take a known leap away.
		list.Table, list.FromFile = old.Table, old.FromFile
	}
	d.leapList = list
	d.mu.Unlock()
	if list.Table.Expires != old.Table.Expires || !slices.Equal(list.Table.Events, old.Table.Events) {
		d.handle(hostclock.Now(), engine.Input{LeapTable: &list.Table})
	}
}

// save reports whether there was anything to save.
func (d *Daemon) save(kept *state.Kept) bool {
	d.mu.Lock()
	memory, everLocked := d.engine.Clock().Memory(), d.published.Steps > 0
	d.mu.Unlock()
	if !everLocked && kept == nil {
		return false
	}
	if err := d.store.save(memory, kept); err != nil {
		d.log.Warn("the state cannot be saved", "error", err)
	}
	return true
}

// store is the saved state, and the trouble with it.
type store struct {
	dir string

	mu               sync.Mutex
	state            state.State
	loadErr, saveErr error
}

func openStore(dir string) *store {
	s := &store{dir: dir}
	s.state, s.loadErr = state.Load(dir)
	return s
}

// observe takes a report that stands for the last span of time.
func (s *store) observe(report overview.Report, span time.Duration) {
	if report.State != discipline.Locked {
		return
	}
	peersAgree := slices.ContainsFunc(report.Peers, func(p overview.Peer) bool { return p.Votes(discipline.VoteFor) > p.Votes(discipline.VoteAgainst) })
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.RaiseFloor(span, timebase.FromTime(report.Time), peersAgree)
}

func (s *store) save(memory discipline.Memory, kept *state.Kept) error {
	s.mu.Lock()
	s.state.Memory, s.state.Kept = memory, cmp.Or(kept, s.state.Kept)
	latest := s.state
	s.mu.Unlock()
	err := state.Save(s.dir, latest)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.saveErr = err; err == nil {
		s.loadErr = nil
	}
	return err
}

func (s *store) warnings() (all []health.Warning) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loadErr != nil {
		all = append(all, health.Warnf(health.Storage, "starting without saved state: %v", s.loadErr).
			WithRemedy("This clears when the state is next saved, just after the first lock."))
	}
	if s.saveErr != nil {
		all = append(all, health.Warnf(health.Storage, "the state cannot be saved: %v", s.saveErr))
	}
	return all
}
