package ptp

import (
	"net/netip"
	"time"

	"github.com/facebook/time/ptp/protocol"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

const (
	// stampPatience is how long a Sync that awaits its stamp holds the next one back. A CM4 can take 200 ms. igb has room
	// for one stamp, and a client throws away a Follow_Up that comes after the next Sync.
	stampPatience = 500 * time.Millisecond
	// earlyAnnounceGap is the least time between two Announces, when news cannot wait for the interval.
	earlyAnnounceGap = 100 * time.Millisecond
	// steadyTimeouts is how many announce timeouts a finer accuracy must last before it is claimed,
	// so that a bound near a limit does not have clients swap masters back and forth.
	steadyTimeouts = 2
)

// port makes the grandmaster's decisions. It does no I/O and reads no clock.
type port struct {
	cfg      config.PTP
	identity protocol.PortIdentity
	foreign  foreignMasters

	state       State
	better      *foreignMaster
	listenUntil timebase.Instant

	// accuracy is the one to claim, and was last needed at accuracyNeeded.
	accuracy       protocol.ClockAccuracy
	accuracyNeeded timebase.Instant
	// announced is what clients hold, since announcedAt; zero if they have been told nothing in this spell as master.
	announced                 claim
	announcedAt, nextAnnounce timebase.Instant
	announceID                uint16

	nextSync timebase.Instant
	syncID   uint16
	// awaited says that the last Sync, sent at syncAt, has had no Follow_Up.
	awaited bool
	syncAt  timebase.Instant
}

// newPort starts by listening for other masters.
func newPort(cfg config.PTP, identity protocol.ClockIdentity, now timebase.Instant) *port {
	return &port{
		cfg: cfg, identity: protocol.PortIdentity{ClockIdentity: identity, PortNumber: 1},
		foreign: foreignMasters{interval: time.Duration(cfg.AnnounceInterval), timeout: cfg.AnnounceTimeout},
		state:   Listening, listenUntil: now.Add(announceTimeout(cfg)),
	}
}

// announceTimeout is how long a client holds an Announce. It adds up to one interval at random (IEEE 1588, 9.2.6.12).
func announceTimeout(cfg config.PTP) time.Duration {
	return time.Duration(cfg.AnnounceTimeout+1) * time.Duration(cfg.AnnounceInterval)
}

// decide sets the state. stamped says that the stamps of Syncs are coming. It returns an Announce if one is to be
// sent, which counts only when announceSent is called.
func (p *port) decide(now timebase.Instant, o outlook, stamped bool) (announce []byte, c claim) {
	p.better = nil
	if o.Synced {
		c = o.claim()
		if c.accuracy >= p.accuracy || now.Sub(p.accuracyNeeded) >= steadyTimeouts*announceTimeout(p.cfg) {
			p.accuracy, p.accuracyNeeded = c.accuracy, now
		}
		c.accuracy = p.accuracy
		own := p.dataSet(c)
		p.better = p.foreign.betterThan(&own, now)
	}
	switch {
	case !o.Synced:
		p.state, p.accuracy = Unsynchronised, 0
	case p.better != nil:
		p.state = Passive
	case now < p.listenUntil:
		p.state, p.accuracy = Listening, 0
	case !stamped:
		// Announcing would keep clients, and a spare master, waiting on one that gives no time.
		p.state = Faulty
	default:
		p.state = Master
	}
	if p.state != Master {
		p.announced, p.nextAnnounce = claim{}, 0
		return nil, c
	}
	if now < p.nextAnnounce && (c == p.announced || now.Sub(p.announcedAt) < earlyAnnounceGap) {
		return nil, c
	}
	p.announcedAt, p.nextAnnounce = now, following(p.nextAnnounce, now, p.cfg.AnnounceInterval)
	p.announceID++
	header := p.header(protocol.MessageAnnounce, controlOther, p.announceID, p.cfg.AnnounceInterval)
	header.FlagField = c.flags
	return encode(&protocol.Announce{Header: header, AnnounceBody: p.dataSet(c)}), c
}

func (p *port) announceSent(c claim) { p.announced = c }

// following keeps a rhythm without drift, and makes up for no gap.
func following(due, now timebase.Instant, interval config.Duration) timebase.Instant {
	if next := due.Add(time.Duration(interval)); due <= now && next > now {
		return next
	}
	return now.Add(time.Duration(interval))
}

// sync returns a Sync if one is to be sent, given the time as it would be stamped now. A
// faulty port sends them to learn when stamps are back; with no Announce, clients ignore them.
func (p *port) sync(now timebase.Instant, present moment) []byte {
	if now < p.syncDue() || p.state != Faulty && !p.vouchesFor(present) {
		return nil
	}
	p.awaited, p.syncAt, p.nextSync = true, now, following(p.nextSync, now, p.cfg.SyncInterval)
	p.syncID++
	header := p.header(protocol.MessageSync, controlSync, p.syncID, p.cfg.SyncInterval)
	header.FlagField = protocol.FlagTwoStep
	return encode(&protocol.SyncDelayReq{Header: header})
}

func (p *port) syncDue() timebase.Instant {
	if p.awaited {
		return max(p.nextSync, p.syncAt.Add(stampPatience))
	}
	return p.nextSync
}

// followUp returns the Follow_Up for the last Sync, which left at sent; nil if that time may not be served.
func (p *port) followUp(sent moment) []byte {
	awaited := p.awaited
	if p.awaited = false; !awaited || !p.vouchesFor(sent) {
		return nil
	}
	return encode(&protocol.FollowUp{
		Header:       p.header(protocol.MessageFollowUp, controlFollowUp, p.syncID, p.cfg.SyncInterval),
		FollowUpBody: protocol.FollowUpBody{PreciseOriginTimestamp: sent.tai.timestamp()},
	})
}

// vouchesFor is the rule for every time that is served: it lies within the accuracy that clients were last told.
func (p *port) vouchesFor(m moment) bool {
	return p.announced != claim{} && m.synced && m.bound <= limitOf(p.announced.accuracy)
}

// hear takes a message, and reports whether it is a request to be answered.
func (p *port) hear(m message, from netip.Addr, now timebase.Instant) (request bool, why Drop) {
	switch {
	case int(m.DomainNumber) != p.cfg.Domain || m.SdoIDAndMsgType>>4 != 0:
		return false, DropDomain
	case m.SourcePortIdentity.ClockIdentity == p.identity.ClockIdentity:
		return false, DropOwn
	}
	switch m.MessageType() {
	case protocol.MessageAnnounce:
		if m.GrandmasterIdentity == p.identity.ClockIdentity {
			return false, DropOwn // handed back by a boundary clock
		}
		return false, p.foreign.hear(m, from, now)
	case protocol.MessageDelayReq:
		if p.state != Master {
			return false, DropNotMaster
		}
		return true, kept
	case protocol.MessageSync, protocol.MessageFollowUp, protocol.MessageDelayResp:
		return false, DropForClients
	}
	return false, DropUnsupported
}

// delayResp answers a request that came at received; nil if that time may not be served.
func (p *port) delayResp(request message, received moment, unicast bool) []byte {
	if !p.vouchesFor(received) {
		return nil
	}
	header := p.header(protocol.MessageDelayResp, controlDelayResp, request.SequenceID, p.cfg.DelayRequestInterval)
	header.CorrectionField = request.CorrectionField
	if unicast {
		header.FlagField, header.LogMessageInterval = protocol.FlagUnicast, noInterval
	}
	return encode(&protocol.DelayResp{
		Header:        header,
		DelayRespBody: protocol.DelayRespBody{ReceiveTimestamp: received.tai.timestamp(), RequestingPortIdentity: request.SourcePortIdentity},
	})
}

// wake is when something next falls due, if that is before latest.
func (p *port) wake(now, latest timebase.Instant) timebase.Instant {
	for _, due := range [...]timebase.Instant{p.nextAnnounce, p.syncDue()} {
		if due > now {
			latest = min(latest, due)
		}
	}
	return latest
}

func (p *port) dataSet(c claim) protocol.AnnounceBody {
	return protocol.AnnounceBody{
		CurrentUTCOffset: c.utcOffset, TimeSource: c.source, GrandmasterIdentity: p.identity.ClockIdentity,
		GrandmasterPriority1: uint8(p.cfg.Priority1), GrandmasterPriority2: uint8(p.cfg.Priority2),
		GrandmasterClockQuality: protocol.ClockQuality{ClockClass: c.class, ClockAccuracy: c.accuracy, OffsetScaledLogVariance: unknownVariance},
	}
}

func (p *port) header(kind protocol.MessageType, control uint8, sequence uint16, interval config.Duration) protocol.Header {
	return protocol.Header{
		SdoIDAndMsgType: protocol.NewSdoIDAndMsgType(kind, 0), Version: version, DomainNumber: uint8(p.cfg.Domain),
		SourcePortIdentity: p.identity, SequenceID: sequence, ControlField: control, LogMessageInterval: logInterval(time.Duration(interval)),
	}
}
