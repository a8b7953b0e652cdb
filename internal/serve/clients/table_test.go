package clients

import (
	"net/netip"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const start = timebase.Instant(time.Hour)

var one = ID{network: 1}

func TestID(t *testing.T) {
	for address, want := range map[string]map[bool]string{
		"192.0.2.1":            {false: "192.0.2.1", true: "192.0.2.1"},
		"0.0.0.0":              {false: "0.0.0.0"},
		"::1":                  {true: "::1"},
		"2001:db8:1:2:3:4:5:6": {false: "2001:db8:1:2::/64", true: "2001:db8:1:2:3:4:5:6"},
	} {
		for local, name := range want {
			if id := IDOf(netip.MustParseAddr(address), local); id.network == 0 || id.String() != name {
				t.Errorf("%s, local %v, is %v", address, local, id)
			}
		}
	}
}

func TestAFloodGetsItsRateAndFewKisses(t *testing.T) {
	table, verdicts := NewTable(64, 10), map[Verdict]int{}
	for i := range 100_000 {
		now := start.Add(time.Duration(i) * time.Millisecond)
		verdicts[table.Admit(one, now)]++
		// A crowd of new clients neither suffers nor frees the flooder.
		if i > 100 && table.Admit(ID{1, uint64(i)}, now) != Answer {
			t.Fatal("a new client was limited")
		}
	}
	if want := 10*100 + 10*4 - 1; verdicts[Answer] != want || verdicts[Kiss] < 23 || verdicts[Kiss] > 25 {
		t.Errorf("in 100 s: %d answers, want %d; %d kisses", verdicts[Answer], want, verdicts[Kiss])
	}
	if table.Len() != 64 {
		t.Errorf("%d clients in a table of 64", table.Len())
	}
}

func TestTheDefaultLetsALargeNATThrough(t *testing.T) {
	table := NewTable(64, config.Default().NTP.RateLimit)
	// 100 hosts start an iburst together, while 500 more poll every 64 s.
	for second := range 600 {
		requests := 8
		if second < 16 && second%2 == 0 {
			requests += 100
		}
		for range requests {
			if table.Admit(one, start.Add(time.Duration(second)*time.Second)) != Answer {
				t.Fatalf("limited in second %d", second)
			}
		}
	}
}

func TestRecentListsTheLastSeen(t *testing.T) {
	table := NewTable(1<<14, 0)
	for i := range 50 {
		for range i + 1 {
			table.Admit(ID{network: ipv4 | uint64(i)}, start.Add(time.Duration(i)*time.Second))
		}
	}
	got := table.Recent(3, start.Add(time.Minute))
	if len(got) != 3 || got[0].Address != "0.0.0.49" || got[2].Address != "0.0.0.47" || got[2].Requests != 48 || got[2].Idle.Round(time.Second) != 13*time.Second {
		t.Errorf("%+v", got)
	}
}
