package sysclock

import (
	"math"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// fakeKernel models Linux's clock on the virtual time of a synctest bubble.
type fakeKernel struct {
	mu     sync.Mutex
	start  time.Time
	now    hostclock.Reading
	carry  float64
	state  timex
	denied bool
	// adjtime is the slew of another program's adjtime(3).
	adjtime timebase.PPB

	// As in Linux, a step forgets leapAt and leaves leapArmed set.
	leapArmed bool
	leapAt    timebase.UnixNano

	asleep  time.Duration
	steps   []time.Duration
	changes int
}

const (
	kernelTick = 4 * time.Millisecond
	day        = timebase.UnixNano(24 * time.Hour)
)

func newFakeKernel(system timebase.UnixNano) *fakeKernel {
	k := &fakeKernel{start: time.Now(), state: timex{tick: nominalTick, status: unix.STA_UNSYNC, maxError: unknownError}}
	k.now.System = system
	return k
}

func (k *fakeKernel) advance() {
	for target := timebase.Instant(time.Since(k.start)); k.now.At < target; {
		tick := timebase.Instant(kernelTick)
		d := min(target, (k.now.At/tick+1)*tick).Sub(k.now.At)
		ppb := float64(k.state.tick-10000)*1e5 + float64(k.state.freq)*1000/65536 + float64(k.adjtime)
		var gain float64
		gain, k.carry = math.Modf(k.carry + ppb*d.Seconds())
		k.now.At = k.now.At.Add(d)
		k.now.System = k.now.System.Add(d + time.Duration(gain))
		k.now.Monotonic += hostclock.Monotonic(d + time.Duration(gain))
		if k.now.At%tick == 0 {
			k.applyLeap()
		}
	}
}

func (k *fakeKernel) applyLeap() {
	insert := k.state.status&unix.STA_INS != 0
	switch {
	case k.state.status&(unix.STA_INS|unix.STA_DEL) == 0:
		k.leapArmed = false
	case !k.leapArmed:
		k.leapArmed, k.leapAt = true, (k.now.System/day+1)*day
	case k.leapAt == 0:
	case insert && k.now.System >= k.leapAt:
		k.now.System, k.leapAt = k.now.System.Add(-time.Second), 0
		k.state.tai++
	case !insert && k.now.System >= k.leapAt.Add(-time.Second):
		k.now.System, k.leapAt = k.now.System.Add(time.Second), 0
		k.state.tai--
	}
}

// with runs f on the kernel as it is now.
func (k *fakeKernel) with(f func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.advance()
	f()
}

func (k *fakeKernel) read() (now hostclock.Reading) {
	k.with(func() { now = k.now })
	return now
}

func (k *fakeKernel) slept() (total time.Duration) {
	k.with(func() { total = k.asleep })
	return total
}

// sleep moves the system clock alone, as a suspend does.
func (k *fakeKernel) sleep(d time.Duration) {
	k.with(func() { k.asleep, k.now.System = k.asleep+d, k.now.System.Add(d) })
}

func (k *fakeKernel) permitted() bool { return !k.denied }

func (k *fakeKernel) step(d time.Duration) {
	k.now.System, k.leapAt = k.now.System.Add(d), 0
	k.state.status |= unix.STA_UNSYNC
	k.state.maxError = unknownError
}

func (k *fakeKernel) adjust(t *timex) (err error) {
	k.with(func() {
		if t.modes != 0 {
			err = k.change(t)
		}
		*t = k.state
	})
	return err
}

func (k *fakeKernel) change(t *timex) error {
	has := func(mode uint32) bool { return t.modes&mode == mode }
	switch {
	case k.denied:
		return unix.EPERM
	case t.nanoseconds < 0 || t.nanoseconds >= 1e9, has(unix.ADJ_TICK) && (t.tick < 9000 || t.tick > 11000):
		return unix.EINVAL
	}
	k.changes++
	if has(unix.ADJ_OFFSET_SINGLESHOT) {
		k.adjtime = 0
	}
	if has(unix.ADJ_SETOFFSET | unix.ADJ_NANO) {
		k.steps = append(k.steps, time.Duration(t.seconds*1e9+t.nanoseconds))
		k.step(k.steps[len(k.steps)-1])
	}
	if has(unix.ADJ_STATUS) {
		if k.state.status&^t.status&unix.STA_PLL != 0 {
			k.leapArmed = false
		}
		k.state.status = t.status
	}
	for mode, set := range map[uint32]func(){
		unix.ADJ_FREQUENCY: func() { k.state.freq = min(max(t.freq, -500<<16), 500<<16) },
		unix.ADJ_TICK:      func() { k.state.tick = t.tick },
		unix.ADJ_MAXERROR:  func() { k.state.maxError = t.maxError },
		unix.ADJ_ESTERROR:  func() { k.state.estError = t.estError },
		unix.ADJ_TAI:       func() { k.state.tai = int32(t.constant) },
	} {
		if has(mode) {
			set()
		}
	}
	return nil
}
