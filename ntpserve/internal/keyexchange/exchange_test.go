package keyexchange

import (
	"bytes"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/facebook/time/ntp/ntske"

	"github.com/gnsstime/gnsstime/internal/serve/clients"
	"github.com/gnsstime/gnsstime/internal/serve/kewire"
)

func TestWhereToAsk(t *testing.T) {
	for _, test := range []struct {
		local, ntp string
		want       []ntske.Record
	}{
		{"192.0.2.1", "0.0.0.0:123 [::]:123", nil},
		{"2001:db8::1", "0.0.0.0:123 [::]:124", []ntske.Record{ntske.NewPortNegotiation(124)}},
		{"192.0.2.1", "127.0.0.1:124 192.0.2.1:123", nil},
		{"2001:db8::1", "127.0.0.1:124 192.0.2.1:123", []ntske.Record{ntske.NewServerNegotiation("192.0.2.1")}},
		{"2001:db8::1", "192.0.2.1:123 [2001:db8::2]:123", []ntske.Record{ntske.NewServerNegotiation("2001:db8::2")}},
	} {
		var ntp []netip.AddrPort
		for address := range strings.FieldsSeq(test.ntp) {
			ntp = append(ntp, netip.MustParseAddrPort(address))
		}
		if got := (Referral{Bound: ntp}).records(netip.MustParseAddr(test.local)); !reflect.DeepEqual(got, test.want) {
			t.Errorf("%s, with NTP on %s: %v", test.local, test.ntp, got)
		}
	}
}

func TestTheGreediestClientLosesItsOldestConnection(t *testing.T) {
	var l lobby
	var guests []*guest
	for i := range MaxConnections {
		if l.greediest() != nil {
			t.Fatalf("full with %d connections", i)
		}
		guests = append(guests, l.enter(nil, clients.IDOf(netip.AddrFrom4([4]byte{192, 0, 2, byte(min(i, 3))}), false)))
	}
	if l.greediest() != guests[3] {
		t.Error("another connection would be closed")
	}
}

func FuzzRequest(f *testing.F) {
	f.Add([]byte{0x80, 1, 0, 2, 0, 0, 0, 4, 0, 2, 0, 15, 0x80, 0, 0, 0})
	f.Fuzz(func(t *testing.T, message []byte) {
		request, err := kewire.ReadMessage(bytes.NewReader(message), maxRequest)
		if err != nil {
			return
		}
		response, algorithm := negotiate(request)
		if len(response) == 0 || (algorithm != nil && response[0].Type != ntske.RecordNextProtocol) {
			t.Errorf("response %v with algorithm %v", response, algorithm)
		}
	})
}
