package chronyc

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/gnsstime/gnsstime/leap"
)

// listed is a source with the address by which clients know it: none for the receiver.
type listed struct {
	*Source
	address address
}

func (s *State) source(index int) listed {
	l := listed{Source: &s.Sources[index]}
	switch {
	case l.Peer == nil:
	case l.Peer.Address.IsValid():
		l.address = addressOf(l.Peer.Address.Addr())
	default:
		l.address = numberAsAddress(familyID, uint32(index+1))
	}
	return l
}

// byIndex answers a request that names a source by its place in the list.
func (s *State) byIndex(q request, answer func(listed) reply) reply {
	index := binary.BigEndian.Uint32(q.arguments)
	if index >= uint32(len(s.Sources)) {
		return refusal(noSuchSource)
	}
	return answer(s.source(int(index)))
}

// byAddress answers a request that names a peer.
func (s *State) byAddress(q request, answer func(listed) reply) reply {
	var wanted address
	if _, err := binary.Decode(q.arguments, binary.BigEndian, &wanted); err != nil {
		return refusal(badLength)
	}
	if wanted.Family != familyIPv6 {
		clear(wanted.Bytes[4:])
	}
	for index := range s.Sources {
		// Telegraf sends a source's number back as an IPv6 address.
		l := s.source(index)
		if l.Peer != nil && l.address.Bytes == wanted.Bytes && (l.address.Family == wanted.Family || l.address.Family == familyID) {
			return answer(l)
		}
	}
	return refusal(noSuchSource)
}

// state is the code of the mark that `chronyc sources` shows.
func (s Selection) state() uint16 {
	const selected, unusable, falseticker, combined, notCombined = 0, 1, 2, 4, 5
	switch s {
	case Selected:
		return selected
	case Falseticker:
		return falseticker
	case Combined:
		return combined
	case NotPreferred:
		return notCombined
	}
	return unusable
}

func (s *Statistics) age() uint32 {
	if s.Samples == 0 {
		return never
	}
	return wholeSeconds(s.Age)
}

func (l listed) data() reply {
	const modeServer, modeReferenceClock = 0, 2
	s := &l.Statistics
	body := struct {
		Address                            address
		Poll                               int16
		Stratum, State, Mode, Flags, Reach uint16
		Age                                uint32
		Measured, Adjusted, Error          float
	}{
		Address: l.address, Poll: int16(log2(l.Poll)), State: l.Selection.state(), Mode: modeServer, Reach: uint16(l.Reach),
		Age: s.age(), Measured: seconds(s.Measured), Adjusted: seconds(s.Adjusted), Error: atLeast(s.Error),
	}
	if l.Peer == nil {
		body.Address, body.Mode = numberAsAddress(familyIPv4, l.ReferenceID), modeReferenceClock
	} else {
		body.Stratum = uint16(l.Peer.Last.Stratum)
	}
	return replyOf(layoutSource, body)
}

func (l listed) statistics() reply {
	s := &l.Statistics
	return replyOf(layoutSourceStats, struct {
		ReferenceID                                     uint32
		Address                                         address
		Samples, Runs, Span                             uint32
		Deviation, Frequency, Skew, Offset, OffsetError float
	}{
		l.ReferenceID, l.address, uint32(s.Samples), uint32(s.Runs), wholeSeconds(s.Span.Round(time.Second)),
		seconds(s.Deviation), ppm(s.Frequency), ppm(s.Skew), seconds(s.Offset), atLeast(s.OffsetError),
	})
}

// selection gives the receiver the leap warning of the clock.
func (l listed) selection(clock *Tracking) reply {
	s := &l.Statistics
	body := struct {
		ReferenceID         uint32
		Address             address
		Selection           Selection
		Authenticated       bool
		Leap                uint8
		_                   uint8
		Options             [2]uint16
		Age                 uint32
		Score, Lower, Upper float
	}{
		ReferenceID: l.ReferenceID, Address: l.address, Selection: l.Selection, Leap: uint8(leap.Unsynchronised), Age: s.age(),
		Score: floatOf(1, math.Round), Lower: seconds(s.Offset - s.OffsetError), Upper: seconds(s.Offset + s.OffsetError),
	}
	switch {
	case l.Peer != nil && l.Peer.Valid > 0:
		body.Leap = uint8(l.Peer.Last.Leap)
	case l.Peer == nil && clock.Synced:
		body.Leap = uint8(clock.Leap)
	}
	body.Authenticated = l.Peer != nil && l.Peer.NTS != nil
	return replyOf(layoutSelectData, body)
}

func (l listed) name() reply {
	var name [256]byte
	copy(name[:len(name)-1], l.Peer.Name)
	return replyOf(layoutSourceName, name)
}

func (l listed) authentication() reply {
	const modeNTS = 2
	var body struct {
		Mode, Algorithm            uint16
		KeyID                      uint32
		KeyBits, Attempts          uint16
		Age                        uint32
		Cookies, CookieLength, NAK uint16
		_                          uint16
	}
	body.Age = never
	if n := l.Peer.NTS; n != nil {
		body.Mode, body.Algorithm, body.KeyBits = modeNTS, uint16(n.Algorithm), uint16(n.KeyBits)
		body.Attempts, body.Cookies, body.CookieLength = uint16(min(n.Attempts, math.MaxUint16)), uint16(n.Cookies), uint16(n.CookieLength)
		if n.Algorithm != 0 {
			body.Age = wholeSeconds(n.Age)
		}
		if n.Refused {
			body.NAK = 1
		}
	}
	return replyOf(layoutAuthData, body)
}

type ntpData struct {
	Remote, Local                address
	Port                         uint16
	Leap, Version, Mode, Stratum uint8
	Poll, Precision              int8
	RootDelay, RootDispersion    float
	ReferenceID                  uint32
	Reference                    timespec
	// Offset alone is positive if the clock is behind the peer.
	Offset, Delay, Dispersion, Held, Asymmetry float
	Flags                                      uint16
	SendStamp, ReceiveStamp                    byte
	Sent, Received, Valid, Good                uint32
}

// exchange describes the last reply. chronyc takes only the layout of its own version, for which it has left just enough room.
func (l listed) exchange(room int) reply {
	const (
		modeServer                           = 4
		allTests, testSynchronised, testLoop = 0x3ff, 1 << 5, 1 << 0
		authenticated                        = 0x8000
	)
	p, r := l.Peer, &l.Peer.Last
	data := ntpData{Remote: l.address, Port: p.Address.Port(), Sent: p.Sent, Received: p.Received, Valid: p.Valid, Good: p.Good}
	if p.Valid > 0 {
		data.Local, data.Leap, data.Version, data.Mode, data.Stratum = addressOf(r.Local), uint8(r.Leap), r.Version, modeServer, r.Stratum
		data.Poll, data.Precision, data.ReferenceID, data.Reference = log2(l.Poll), r.Precision, r.ReferenceID, timespecOf(r.Reference)
		data.RootDelay, data.RootDispersion = seconds(r.RootDelay), seconds(r.RootDispersion)
		data.Offset, data.Delay, data.Dispersion, data.Held = seconds(-l.Statistics.Measured), seconds(r.Delay), seconds(r.Dispersion), seconds(r.Held)
		data.Flags, data.SendStamp, data.ReceiveStamp = allTests, 'D', 'D'
		if r.Unsynchronised {
			data.Flags &^= testSynchronised
		}
		if r.FollowsUs {
			data.Flags &^= testLoop
		}
		if p.NTS != nil {
			data.Flags |= authenticated
		}
		if r.KernelStamped {
			data.ReceiveStamp = 'K'
		}
	}
	since46 := replyOf(layoutNTPData2, struct {
		Data                       ntpData
		KernelSent, KernelReceived uint32
		_                          [6]uint32
	}{Data: data, KernelReceived: p.KernelStamps})
	if len(since46.body) == room {
		return since46
	}
	return replyOf(layoutNTPData1, struct {
		Data ntpData
		_    [3]uint32
	}{Data: data})
}

// activity counts the peers. None is ever offline: that is a state which only a command gives a source.
func (s *State) activity() reply {
	var body struct{ Online, Offline, Bursting, BurstingOffline, Unresolved int32 }
	for _, source := range s.Sources {
		switch p := source.Peer; {
		case p == nil:
		case !p.Address.IsValid():
			body.Unresolved++
		case p.Bursting:
			body.Bursting++
		default:
			body.Online++
		}
	}
	return replyOf(layoutActivity, body)
}
