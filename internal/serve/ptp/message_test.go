package ptp

import (
	"encoding/binary"
	"testing"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/internal/serve/sockstamp"
)

func addSeeds(f *testing.F) {
	announce := announceOf(9, 1, 0)
	for _, w := range []wire{
		nil, delayReq(1), announce, delayReq(1).with(2, 0xff, 0xff), announce.with(2, 0, 0), announce.with(3, 63), announce.with(33, 0x80),
		append(announce.with(3, 76), 0, 8, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8), // a path trace
		append(announce.with(3, 68), 0, 8, 0xff, 0xf8),                   // one that claims to be huge
		append(announce.with(3, 70), 0, 9, 0, 2, 0, 0),                   // an alternate time offset, cut short
		append(delayReq(1).with(3, 48), 0, 4, 0, 0),                      // an empty request for unicast
	} {
		f.Add([]byte(w))
	}
}

func FuzzParse(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		m, why := parse(data[:len(data):len(data)])
		if why != kept {
			return
		}
		w := wire(data)
		if int(binary.BigEndian.Uint16(w[2:])) > len(w) || m.SequenceID != w.sequence() || m.FlagField != w.flags() || byte(m.MessageType()) != w.kind() {
			t.Errorf("%x is read as %+v", data, m)
		}
		if isAnnounce := w.kind() == kindAnnounce; isAnnounce && byte(m.GrandmasterClockQuality.ClockClass) != w.class() || !isAnnounce && m.AnnounceBody != (protocol.AnnounceBody{}) {
			t.Errorf("%x is read as %+v", data, m)
		}
	})
}

// FuzzSession has the rig judge whatever is sent after a hostile packet.
func FuzzSession(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		r := serving(t, true)
		answers := r.deliver(data)
		outcomes := uint64(len(answers) + len(r.port.foreign.masters))
		for _, n := range r.dropped {
			outcomes += n
		}
		if r.run(tick); outcomes != 1 || r.state != Master {
			t.Errorf("%x has %d outcomes, and leaves it %s", data, outcomes, r.state)
		}
	})
}

func TestALegacyStampOf32Bits(t *testing.T) {
	b := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, 0x9000_0000), 5)
	if got := sockstamp.Timespec(b); got != 0x9000_0000*1e9+5 {
		t.Errorf("a stamp after 2038 is %d", got)
	}
}
