package ptp

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/discipline"
)

// hearTwice delivers an Announce and its successor.
func (r *rig) hearTwice(w wire, edits ...func(*packet)) {
	r.deliver(w, edits...)
	r.run(2 * time.Second)
	r.deliver(w.with(31, w[31]+1), edits...)
	r.run(tick)
}

func TestWhoIsABetterMaster(t *testing.T) {
	lower, higher := announceOf(ownIdentity-1, 1, 128), announceOf(ownIdentity+1, 1, 128)
	best, own := announceOf(9, 1, 0), binary.BigEndian.AppendUint64(nil, ownIdentity)
	withTLV := append(best.with(3, 70), 0x7f, 0xf0, 0, 2, 1, 2)
	for name, c := range map[string]struct {
		announce wire
		want     State
	}{
		"a lower identity":               {lower, Passive},
		"a higher identity":              {higher, Master},
		"priority 2 before identity":     {higher.with(52, 127), Passive},
		"variance before priority 2":     {higher.with(50, 0x4e, 0x5d, 255), Passive},
		"accuracy before variance":       {lower.with(49, 0x23, 0, 0), Master},
		"a finer accuracy":               {higher.with(49, 0x21), Passive},
		"class before accuracy":          {lower.with(48, 7, 0x20), Master},
		"priority 1 before class":        {higher.with(47, 127, 248, 0xfe), Passive},
		"a worse priority 1":             {lower.with(47, 129, 5), Master},
		"version 2.1":                    {best.with(1, 0x12), Passive},
		"an unknown TLV":                 {withTLV, Passive},
		"254 steps away":                 {best.with(61, 0, 254), Passive},
		"255 steps away":                 {best.with(61, 0, 255), Master},
		"an alternate master":            {best.with(6, 1), Master},
		"another domain":                 {best.with(4, 1), Master},
		"gPTP":                           {best.with(0, 0x1b), Master},
		"this clock":                     {best.with(20, own...), Master},
		"this clock, at a second remove": {best.with(53, own...), Master},
	} {
		r := serving(t, true)
		if r.hearTwice(c.announce); r.state != c.want {
			t.Errorf("%s: it is %s", name, r.state)
		}
	}
}

func TestAMasterMustQualify(t *testing.T) {
	for name, hear := range map[string]func(*rig){
		"once":      func(r *rig) { r.deliver(announceOf(9, 1, 0)) },
		"a copy":    func(r *rig) { r.deliver(announceOf(9, 1, 0)); r.deliver(announceOf(9, 1, 0)) },
		"far apart": func(r *rig) { r.deliver(announceOf(9, 1, 0)); r.run(8 * time.Second); r.deliver(announceOf(9, 2, 0)) },
		"denied":    func(r *rig) { r.hearTwice(announceOf(9, 1, 0), from("192.168.7.66")) },
		"not local": func(r *rig) { r.hearTwice(announceOf(9, 1, 0), from("203.0.113.1")) },
	} {
		r := serving(t, true)
		hear(r)
		if r.run(tick); r.state != Master {
			t.Errorf("%s: it is %s", name, r.state)
		}
	}
}

func TestPassiveUntilTheBetterMasterTimesOut(t *testing.T) {
	// A master that says it announces more slowly is waited for longer, within a limit.
	for logInterval, timeout := range map[byte]time.Duration{1: 6 * time.Second, 0xfd: 6 * time.Second, 0x7f: 6 * time.Second, 3: 24 * time.Second, 126: 48 * time.Second} {
		r := serving(t, true)
		r.hearTwice(announceOf(9, 1, 0).with(33, logInterval))
		if sent := append(r.deliver(delayReq(1)), r.run(timeout-2*tick)...); len(sent) != 0 || r.status(r.port.cfg).BetterMaster != "000000.0000.000009" {
			t.Errorf("%d messages are sent while %s", len(sent), r.reason())
		}
		if sent := r.run(3 * tick); len(sent) != 3 || sent[0].kind() != kindAnnounce {
			t.Errorf("after %v it sends %d messages, and is %s", timeout, len(sent), r.state)
		}
	}
}

func TestHoldoverGivesWayToAMasterThatWasWorse(t *testing.T) {
	r := serving(t, true)
	r.hearTwice(announceOf(9, 1, 128).with(49, 0x27))
	was := r.state
	r.onCard.State = discipline.Holdover
	if sent := r.run(2 * time.Second); was != Master || r.state != Passive || len(sent) != 0 {
		t.Errorf("it was %s, and is %s after %d messages", was, r.state, len(sent))
	}
}

func TestACrowdOfMastersIsBounded(t *testing.T) {
	r := serving(t, true)
	crowd := func(priority byte) {
		for i := range uint64(500) {
			r.deliver(announceOf(uint64(priority)<<16+1000+i, 1, priority))
		}
	}
	crowd(200)
	r.deliver(announceOf(9, 1, 50))
	crowd(201)
	r.deliver(announceOf(9, 2, 50))
	crowd(1)
	if r.run(tick); r.state != Passive || len(r.port.foreign.masters) > 16 {
		t.Errorf("it is %s, and knows %d masters", r.state, len(r.port.foreign.masters))
	}
}
