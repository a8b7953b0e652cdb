package phc

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// cardAhead is how far the fake's clock is ahead of the oscillator.
const cardAhead = 1 << 62

// fakeDevice answers as ptp_chardev.c does. Its events come through a pipe.
type fakeDevice struct {
	t      *testing.T
	pins   []unix.PtpPinDesc
	events int
	// refuse has the errors of calls. strictEdges, unless zero, is all that the checked request accepts.
	refuse            map[uintptr]error
	strictEdges       Edges
	noClockID, noSpan bool
	requested         unix.PtpExttsRequest
	calls             map[uintptr]int
}

func newFake(t *testing.T, inputs Inputs) (*fakeDevice, *Clock) {
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		t.Fatal(err)
	}
	f := &fakeDevice{t: t, pins: make([]unix.PtpPinDesc, len(inputs.Pins)), events: pipe[1], calls: map[uintptr]int{}}
	c := &Clock{Inputs: inputs, path: "fake", fd: pipe[0], ioctl: f.ioctl}
	t.Cleanup(func() { c.Close(); unix.Close(f.events) })
	return f, c
}

func clockTime(ns int64) unix.PtpClockTime {
	return unix.PtpClockTime{Sec: ns / 1e9, Nsec: uint32(ns % 1e9)}
}

func (f *fakeDevice) ioctl(request uintptr, argument unsafe.Pointer) error {
	if f.calls[request]++; f.refuse[request] != nil {
		return f.refuse[request]
	}
	card := func() unix.PtpClockTime { return clockTime(int64(hostclock.Now()) + cardAhead) }
	host := func(id int32) unix.PtpClockTime {
		var ts unix.Timespec
		_ = unix.ClockGettime(id, &ts)
		return clockTime(ts.Nano())
	}
	switch request {
	case unix.PTP_PIN_GETFUNC:
		pin := (*unix.PtpPinDesc)(argument)
		*pin = f.pins[pin.Index]
	case unix.PTP_PIN_SETFUNC:
		pin := (*unix.PtpPinDesc)(argument)
		f.pins[pin.Index] = *pin
	case unix.PTP_EXTTS_REQUEST, unix.PTP_EXTTS_REQUEST2:
		r := *(*unix.PtpExttsRequest)(argument)
		if r.Flags&unix.PTP_ENABLE_FEATURE == 0 {
			f.t.Error("capture is switched off")
		}
		if request == unix.PTP_EXTTS_REQUEST2 && f.strictEdges != 0 && Edges(r.Flags)&Both != f.strictEdges {
			return unix.EOPNOTSUPP
		}
		f.requested = r
	case unix.PTP_SYS_OFFSET_PRECISE:
		now := int64(hostclock.Now())
		*(*unix.PtpSysOffsetPrecise)(argument) = unix.PtpSysOffsetPrecise{Device: clockTime(now + cardAhead), Monoraw: clockTime(now)}
	case unix.PTP_SYS_OFFSET_EXTENDED:
		e := (*unix.PtpSysOffsetExtended)(argument)
		if f.noClockID && e.Clockid != 0 {
			return unix.EINVAL
		}
		for i := range e.Samples {
			if e.Ts[i] = [3]unix.PtpClockTime{host(e.Clockid), card(), host(e.Clockid)}; f.noSpan {
				e.Ts[i] = [3]unix.PtpClockTime{1: card()}
			}
		}
	case unix.PTP_SYS_OFFSET:
		o := (*unix.PtpSysOffset)(argument)
		for i := range o.Samples {
			o.Ts[2*i], o.Ts[2*i+1] = host(unix.CLOCK_REALTIME), card()
		}
		o.Ts[2*o.Samples] = host(unix.CLOCK_REALTIME)
	default:
		f.t.Errorf("ioctl %#x", request)
	}
	return nil
}

func (f *fakeDevice) pulse(ns int64, channel uint32) {
	event, _ := binary.Append(nil, binary.NativeEndian, unix.PtpExttsEvent{T: clockTime(ns), Index: channel})
	if _, err := unix.Write(f.events, event); err != nil {
		f.t.Error(err)
	}
}

func TestCaptureFindsTheEdgesThatTheCardGives(t *testing.T) {
	for name, c := range map[string]struct {
		inputs        Inputs
		strict        Edges
		checkedErr    error
		asked, expect Edges
	}{
		"one edge":       {i210.Inputs, 0, nil, Falling, Falling},
		"igb":            {i210.Inputs, Both, nil, Rising, Both},
		"an old kernel":  {i210.Inputs, 0, unix.ENOTTY, Rising, Both},
		"bcm":            {cm4.Inputs, 0, nil, Both, Rising},
		"bcm, falling":   {cm4.Inputs, 0, nil, Falling, 0},
		"a timeout":      {cm4.Inputs, 0, unix.ETIMEDOUT, Rising, 0},
		"no pin":         {pi5.Inputs, 0, nil, Rising, 0},
		"wired for good": {Inputs{Channels: 1}, 0, nil, Rising, Rising},
	} {
		f, clock := newFake(t, c.inputs)
		f.strictEdges, f.refuse = c.strict, map[uintptr]error{unix.PTP_EXTTS_REQUEST2: c.checkedErr}
		if got, err := clock.Capture(t.Context(), "", c.asked); got != c.expect || (err != nil) != (c.expect == 0) || (err == nil) != (f.requested.Flags != 0) {
			t.Errorf("%s: edges %d, %v, after the request %+v", name, got, err, f.requested)
		}
	}
}

func TestCaptureLeavesAnotherPinItsChannel(t *testing.T) {
	f, clock := newFake(t, i210.Inputs)
	f.pins[0].Func = unix.PTP_PF_EXTTS
	f.pulse(1, 1)
	for range 2 {
		if _, err := clock.Capture(t.Context(), "SDP2", Rising); err != nil || f.pins[2].Chan != 1 || f.requested.Index != 1 || f.calls[unix.PTP_PIN_SETFUNC] != 1 {
			t.Fatalf("%v: %+v after %d changes", err, f.requested, f.calls[unix.PTP_PIN_SETFUNC])
		}
	}
	f.pulse(2, 0)
	f.pulse(cardAhead+3, 1)
	if got, err := clock.Next(t.Context(), time.Minute); got != cardAhead+3 || err != nil {
		t.Errorf("after an old event and another channel's: %d, %v", got, err)
	}
	if _, err := clock.Next(t.Context(), time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error(err)
	}
}

func TestBroadcomIsNotAskedAgainBeforeAnEvent(t *testing.T) {
	f, clock := newFake(t, cm4.Inputs)
	f.pins[0].Func = unix.PTP_PF_EXTTS
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := clock.Capture(ctx, "", Rising); !errors.Is(err, context.Canceled) || f.requested.Flags != 0 {
		t.Errorf("%v, after the request %+v", err, f.requested)
	}
}

func TestNextIsCancelled(t *testing.T) {
	_, clock := newFake(t, cm4.Inputs)
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(10*time.Millisecond, cancel)
	if _, err := clock.Next(ctx, time.Hour); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestEveryMethodBracketsTheReading(t *testing.T) {
	const precise, extended = unix.PTP_SYS_OFFSET_PRECISE, unix.PTP_SYS_OFFSET_EXTENDED
	for name, c := range map[string]struct {
		device fakeDevice
		want   Method
	}{
		"igc with PTM":          {fakeDevice{}, Precise},
		"PTM times out":         {fakeDevice{refuse: map[uintptr]error{precise: unix.ETIMEDOUT}}, Extended},
		"Linux 6.12":            {fakeDevice{refuse: map[uintptr]error{precise: unix.EOPNOTSUPP}}, Extended},
		"Linux 6.6":             {fakeDevice{refuse: map[uintptr]error{precise: unix.EOPNOTSUPP}, noClockID: true}, ExtendedSystem},
		"a driver without it":   {fakeDevice{refuse: map[uintptr]error{precise: unix.EOPNOTSUPP, extended: unix.EOPNOTSUPP}}, Basic},
		"one that leaves zeros": {fakeDevice{refuse: map[uintptr]error{precise: unix.EOPNOTSUPP}, noSpan: true}, Basic},
	} {
		f, clock := newFake(t, Inputs{})
		f.refuse, f.noClockID, f.noSpan = c.device.refuse, c.device.noClockID, c.device.noSpan
		for _, samples := range []int{0, 5, 100} {
			r, err := clock.Read(samples)
			if at := timebase.Instant(r.Card - cardAhead); err != nil || r.Method != c.want || at < r.Earliest || at > r.Latest {
				t.Errorf("%s: %+v, %v", name, r, err)
			}
		}
	}
}

func TestATimeoutDoesNotCostTheMethod(t *testing.T) {
	f, clock := newFake(t, Inputs{})
	clock.method, f.refuse = Extended, map[uintptr]error{unix.PTP_SYS_OFFSET_EXTENDED: unix.ETIMEDOUT}
	_, first := clock.Read(1)
	f.refuse = nil
	if r, err := clock.Read(1); !errors.Is(first, unix.ETIMEDOUT) || err != nil || r.Method != Extended {
		t.Errorf("%v, and then %+v, %v", first, r, err)
	}
}

func TestSamplesOnTheSystemClock(t *testing.T) {
	reading := func(at, monotonic, system int64) hostclock.Reading {
		return hostclock.Reading{Sample: hostclock.Sample{At: timebase.Instant(at), System: timebase.UnixNano(system)}, Monotonic: hostclock.Monotonic(monotonic), Width: 20}
	}
	samples := [][3]unix.PtpClockTime{{{Nsec: 5100}, {Nsec: 1}, {Nsec: 5400}}, {{Nsec: 5500}, {Nsec: 2}, {Nsec: 5600}}}
	// The system clock is slewed by 100 ns during the call.
	got, err := narrowest(samples, Basic, reading(0, 0, 5000), reading(900, 1000, 6000))
	if want := (Reading{Card: 2, Earliest: 390, Latest: 610, Method: Basic}); got != want || err != nil {
		t.Errorf("%+v, %v", got, err)
	}
	if _, err := narrowest(samples, Basic, reading(0, 0, 5000), reading(900, 1000, 9000)); !errors.Is(err, errStepped) {
		t.Errorf("across a step: %v", err)
	}
}
