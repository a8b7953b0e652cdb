package ptp

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
)

func (r *rig) expect(when string, state State, stamps Stamps, warnings ...health.Code) {
	r.t.Helper()
	if r.state != state || r.stamps != stamps || !slices.Equal(r.warned(), warnings) {
		r.t.Errorf("%s it is %s on %s stamps, and warns of %v", when, r.state, r.stamps, r.warned())
	}
}

func TestSlowStampsSlowTheSyncs(t *testing.T) {
	r := serving(t, true, func(c *config.PTP) { c.SyncInterval = config.Duration(time.Second / 16) })
	r.cardDelay = 200 * time.Millisecond
	if n := len(r.run(30 * time.Second).of(kindFollowUp)); n < 145 || r.missingStamps != 0 {
		t.Errorf("%d Follow_Ups, and %d stamps missing", n, r.missingStamps)
	}
	r.expect("with slow stamps", Master, Hardware)
}

func TestALateStampIsNotTakenForTheNextSyncs(t *testing.T) {
	r := serving(t, true)
	r.cardDelay = 1200 * time.Millisecond
	if n := len(r.run(10 * time.Second).of(kindFollowUp)); n != 0 || r.missingStamps != 9 || r.withheld != 0 {
		t.Errorf("%d Follow_Ups, %d stamps missing and %d withheld", n, r.missingStamps, r.withheld)
	}
}

func TestStampsThatStayAway(t *testing.T) {
	for name, fault := range map[string]func(*rig){
		"lost":       func(r *rig) { r.cardDelay = -1 },
		"impossible": func(r *rig) { r.cardError = time.Second },
	} {
		r := serving(t, true)
		fault(r)
		if n := len(r.run(16 * time.Second).of(kindFollowUp)); n != 0 {
			t.Errorf("%s stamps give %d Follow_Ups", name, n)
		}
		r.expect("while igb's register could still be blocked", Master, Hardware)
		if sent := r.run(10 * time.Second); len(sent.of(kindFollowUp)) == 0 || sent.last(kindAnnounce).accuracy() != 250*time.Microsecond {
			t.Errorf("%s stamps: the kernel's are not served", name)
		}
		r.expect("later", Master, Software, health.PTPStamps)
		r.run(time.Minute)
		if n := len(r.run(20 * time.Second).of(kindFollowUp)); n != 20 {
			t.Errorf("%s stamps: %d Follow_Ups in 20 s of the fall-back", name, n)
		}
		r.cardDelay, r.cardError = 0, 0
		if got := r.run(30 * time.Second).last(kindAnnounce).accuracy(); got != 250 {
			t.Errorf("with the stamps back it announces %v", got)
		}
		r.expect("with the stamps back", Master, Hardware)
	}
}

func TestWithNoStampToFallBackOnItStopsAnnouncing(t *testing.T) {
	for stamps, r := range map[Stamps]*rig{
		Hardware: serving(t, true, func(c *config.PTP) { c.Stamps = config.PTPStampsHardware }),
		Software: serving(t, true),
	} {
		r.cardDelay, r.noSoftwareStamps = -1, stamps == Software
		r.run(25 * time.Second)
		if sent := r.run(10 * time.Second); len(sent) != len(sent.of(kindSync)) {
			t.Errorf("it sends more than Syncs")
		}
		r.expect("without stamps", Faulty, stamps, health.PTPStamps)
		r.cardDelay = 0
		r.run(8 * time.Second)
		r.expect("with the card's back", Master, Hardware)
	}
}

func TestTheKernelsStampsStandInForACardWithoutItsPulse(t *testing.T) {
	r := newRig(t, true)
	r.onCard.State = discipline.Acquiring
	r.run(29 * time.Second)
	r.expect("at first", Unsynchronised, Hardware)
	r.run(2 * time.Second)
	r.expect("after the grace", Master, Software, health.PTPStamps)
	r.onCard.State = discipline.Holdover
	r.run(time.Second)
	r.expect("in a fine holdover", Master, Hardware)
	r.onCard.Bound = time.Millisecond
	r.run(time.Second)
	r.expect("in a coarse one", Master, Software)
}

func TestRequestsThatTheCardDoesNotStamp(t *testing.T) {
	unstamped := func(p *packet) { p.stamp.card = 0 }
	r := serving(t, true)
	if answers := r.deliver(delayReq(1).with(1, 0x12)); len(answers) != 1 || answers[0].wire[1] != 2 {
		t.Errorf("a stamped request of 2.1 gets %v", answers)
	}
	r.expect("after it", Master, Hardware)
	if answers := r.deliver(delayReq(2).with(1, 0x12), unstamped); len(answers) != 0 || r.droppedFor(DropUnstamped) != 1 {
		t.Errorf("an unstamped one gets %v", answers)
	}
	r.expect("after that", Master, Hardware, health.PTPMinorVersion)
	if w := r.warnings(r.port.cfg, r.at)[0]; !strings.Contains(w.Remedy, "ptp_minor_version 0") || !strings.Contains(w.Message, aClient.String()) {
		t.Errorf("%+v", w)
	}
	r.run(requestMemory)
	for i := range uint16(5) {
		r.expect("before the fifth of 2.0", Master, Hardware)
		r.deliver(delayReq(i), unstamped)
	}
	r.expect("after the fifth", Master, Hardware, health.PTPStamps)
}

func TestEachDropIsCounted(t *testing.T) {
	for _, c := range []struct {
		why  Drop
		w    wire
		from string
	}{
		{DropDenied, delayReq(1), "192.168.7.66"},
		{DropDenied, delayReq(1), "203.0.113.1"},
		{DropMalformed, nil, ""},
		{DropMalformed, delayReq(1)[:43], ""},
		{DropMalformed, delayReq(1).with(3, 45), ""},
		{DropMalformed, delayReq(1).with(3, 43), ""},
		{DropMalformed, announceOf(9, 1, 0).with(3, 44), ""},
		{DropVersion, delayReq(1).with(1, 1), ""},
		{DropDomain, delayReq(1).with(4, 123), ""},
		{DropOwn, header(kindDelayReq, 44, ownIdentity, 1), ""},
		{DropForClients, header(kindSync, 44, 9, 1), ""},
		{DropUnsupported, header(0x2, 54, 9, 1), ""},
		{DropUnsupported, header(0xd, 54, 9, 1), ""},
		{DropUnqualified, announceOf(9, 1, 0).with(61, 1), ""},
	} {
		r := serving(t, true)
		if c.from == "" {
			c.from = aClient.String()
		}
		if answers := r.deliver(c.w, from(c.from)); len(answers) != 0 || r.droppedFor(c.why) != 1 {
			t.Errorf("%x is answered %d times, and not counted as %s: %v", c.w, len(answers), c.why, r.dropped)
		}
	}
	r := serving(t, true)
	if why := r.handle(packet{data: delayReq(1), from: aClient, stamp: r.stampNow()}, generalQueue); why != DropMalformed {
		t.Errorf("a request on the general port: %q", why)
	}
}

func TestRateLimits(t *testing.T) {
	r := serving(t, true)
	for i := range uint16(300) {
		r.deliver(delayReq(i))
	}
	if r.delayResponses != 256 || r.droppedFor(DropRateLimited) != 44 || len(r.deliver(delayReq(1), from("192.168.7.3"))) != 1 {
		t.Errorf("one client had %d answers, and another may have had none", r.delayResponses)
	}
	for i := range 2000 {
		r.deliver(delayReq(1), func(p *packet) { p.from = netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}) })
	}
	if r.delayResponses != 1000 || r.droppedFor(DropOverload) != 1257 {
		t.Errorf("a crowd had %d answers in an instant", r.delayResponses)
	}
}

func TestTheLimitLeavesRoomForTheRateAskedOfClients(t *testing.T) {
	cfg := config.Default().PTP
	cfg.DelayRequestInterval = config.Duration(time.Second / 16)
	r := serving(t, true)
	r.clients = New(Options{PTP: cfg, RateLimit: 0.1}).clients
	for i := range uint16(320) {
		r.deliver(delayReq(i))
		r.run(time.Second / 16)
	}
	if r.delayResponses != 320 {
		t.Errorf("%d answers", r.delayResponses)
	}
}

// endless always has another request.
type endless struct {
	*rig
	taken int
}

func (e *endless) receive(q queue) (packet, bool) {
	if q == stampQueue {
		return e.rig.receive(q)
	}
	e.taken++
	return packet{data: delayReq(1), from: aClient, multicast: true, stamp: e.stampNow()}, e.taken < 1e6
}

func TestAFloodDoesNotStarveTheSyncs(t *testing.T) {
	r := serving(t, true)
	r.network = &endless{rig: r}
	before := r.followUps
	for range 1000 {
		r.at = r.at.Add(5 * time.Millisecond)
		r.publish()
		if _, flooded := r.step(); !flooded {
			t.Fatal("a step took the whole flood")
		}
	}
	if n := r.followUps - before; n != 5 {
		t.Errorf("%d Follow_Ups in 5 s", n)
	}
}
