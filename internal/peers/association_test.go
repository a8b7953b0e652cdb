package peers

import (
	"testing"
	"time"
)

func TestAssociationsKeepReachAndCounts(t *testing.T) {
	simulate(t, func(w *world) {
		s := w.serve("192.0.2.1", "time.test")
		w.serve("192.0.2.2").edit = at(1, "\x10")
		w.run("time.test", "192.0.2.2", "pool://absent.test")
		w.pass(3 * time.Second)
		if a := w.client.Associations()[0]; a.Reach != 0b11 || !a.Bursting {
			t.Errorf("in the burst: %+v", a)
		}
		w.pass(137 * time.Second)
		all := w.client.Associations()
		if len(all) != 3 || all[2].Name != "absent.test" || all[2].Address.IsValid() {
			t.Fatalf("a pool without addresses has one row: %+v", all)
		}
		if a := all[0]; a.Reach != 0b111111 || a.Bursting || a.Sent != 6 || a.Good != 6 || a.Poll != 64*time.Second ||
			a.Name != "time.test" || a.Address.String() != "192.0.2.1:123" || (a.Last.Delay-s.delay).Abs() > time.Microsecond {
			t.Errorf("after six replies: %+v", a)
		}
		if a := all[1]; a.Reach != 0 || a.Valid != 6 || a.Good != 0 || !a.Last.Unsynchronised {
			t.Errorf("at stratum 16: %+v", a)
		}
		s.dead = true
		w.pass(128 * time.Second)
		if a := w.client.Associations()[0]; a.Reach != 0b11111100 || a.Sent != 8 || a.Received != 6 {
			t.Errorf("after two losses: %+v", a)
		}
		// No query is sent while the name does not resolve.
		delete(w.names, "time.test")
		w.pass(10 * time.Minute)
		if a := w.client.Associations()[0]; a.Reach != 0 {
			t.Errorf("long dead: %+v", a)
		}
	})
}
