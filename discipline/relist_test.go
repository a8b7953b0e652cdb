package discipline_test

import (
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
)

func listing(follow bool, servers ...string) config.Peers {
	return config.Peers{Servers: servers, Follow: follow, Poll: config.Default().Peers.Poll}
}

func worldWith(t *testing.T, section config.Peers) *world {
	cfg := config.Default()
	cfg.Peers, cfg.Clock.HostClock = section, config.HostIgnore
	return newWorld(t, cfg)
}

var (
	rightPeer = discipline.PeerSample{Error: time.Millisecond}
	wrongPeer = discipline.PeerSample{UTC: 5e9, Error: time.Millisecond}
)

func TestAPeerThatStaysKeepsItsVoteInItsNewPlace(t *testing.T) {
	w := worldWith(t, listing(false, "a", "b", "c")).lock()
	w.poll(2, rightPeer, rightPeer, wrongPeer)
	w.clock.SetPeers(listing(false, "c", "d", "a", "b"))
	w.want(discipline.Locked)
	status := w.clock.Status()
	for i, want := range []discipline.Vote{discipline.VoteAgainst, "", discipline.VoteFor, discipline.VoteFor} {
		if got := status.Peers[i].Members[0].Vote; got != want {
			t.Errorf("peer %d votes %q, want %q", i, got, want)
		}
	}
	if len(status.Warnings) != 0 {
		t.Errorf("the new peer has had no time to answer, and yet: %v", status.Warnings)
	}
}

func TestWrongPeersThatAreTakenOutLoseTheirSay(t *testing.T) {
	for _, follow := range []bool{false, true} {
		for _, replaced := range []bool{false, true} {
			w := worldWith(t, listing(follow, "a", "b")).lock()
			w.excused = true
			w.poll(3, wrongPeer, wrongPeer)
			if r, off := w.read(0); r.Synced && off.Abs() < time.Second {
				t.Fatal("the peers have had no say")
			}
			if replaced {
				w.clock.SetPeers(listing(follow, "c", "d"))
				w.poll(1, rightPeer, rightPeer)
			} else {
				w.clock.SetPeers(listing(follow))
			}
			w.excused = false
			w.run(10)
			w.want(discipline.Locked)
		}
	}
}

func TestFollowedPeersAreReplacedWithoutAGap(t *testing.T) {
	w := worldWith(t, listing(true, "a", "b"))
	w.silent = true
	w.poll(20, rightPeer, rightPeer)
	w.clock.SetPeers(listing(true, "c"))
	w.run(2)
	w.want(discipline.Holdover)
	if s := w.clock.Status(); s.Peers[0].Reachable {
		t.Errorf("the new peer has inherited %+v", s.Peers[0])
	}
	w.poll(2, rightPeer)
	w.want(discipline.Locked)
	w.clock.SetPeers(listing(false, "c"))
	w.want(discipline.Unsynchronised)
}
