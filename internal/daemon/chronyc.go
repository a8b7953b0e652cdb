package daemon

import (
	"context"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/peers"
	"github.com/gnsstime/gnsstime/internal/serve/chronyc"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// The receiver's reference IDs, as NTP clients get them.
const (
	referencePulse    = 'P'<<24 | 'P'<<16 | 'S'<<8
	referenceMessages = 'G'<<24 | 'P'<<16 | 'S'<<8
)

// samples are what chronyc's figures are made from.
type samples struct {
	receiver chronyc.History
	// messagesOnly says which kind the receiver's are.
	messagesOnly bool
	// peers is by IP:PORT.
	peers map[string]*chronyc.History
}

func (d *Daemon) listenChronyc(ctx context.Context, group *errgroup.Group) error {
	if d.cfg.Chronyc.Listen == "" {
		return nil
	}
	d.samples = samples{messagesOnly: d.cfg.PPS.Source == config.SourceNone, peers: map[string]*chronyc.History{}}
	server, err := chronyc.Listen(chronyc.Options{
		Listen: d.cfg.Chronyc.Listen, Policy: d.ntp.Policy, ShowClients: d.cfg.Status.ShowClients,
		State: d.chronycState, NTP: d.ntp.Status, Clients: d.ntp.Clients,
	})
	if err != nil {
		return err
	}
	d.log.Info("answering chronyc", "address", server.Address())
	group.Go(func() error { return server.Serve(ctx) })
	return nil
}

// unleaped is a reading on a scale without leap seconds.
func unleaped(r discipline.Reading) timebase.UnixNano {
	return r.UTC.Add(time.Duration(r.TAIOffset) * time.Second)
}

// keepSamples notes what an input has measured. It runs with the daemon's lock held.
func (d *Daemon) keepSamples(in *engine.Input) {
	if d.cfg.Chronyc.Listen == "" {
		return
	}
	s := &d.samples
	sample := func(at timebase.Instant, offset, bound time.Duration) chronyc.Sample {
		return chronyc.Sample{At: at + d.origin, Time: unleaped(d.published.At(at)).Add(-offset), Error: bound, Offset: offset}
	}
	if m, ok := d.engine.Clock().LastMeasurement(); ok {
		if last, have := s.receiver.Last(); !have || (m.At+d.origin).Sub(last.At) > time.Second/2 {
			if m.MessagesOnly != s.messagesOnly {
				s.receiver, s.messagesOnly = chronyc.History{}, m.MessagesOnly
			}
			s.receiver.Add(sample(m.At, m.Offset, m.Bound))
		}
	}
	for _, reply := range in.Peers {
		if reply.Unsynchronised {
			continue
		}
		if s.peers[reply.Address] == nil {
			s.forgetFormerPeers(d.peers.Associations())
			s.peers[reply.Address] = new(chronyc.History)
		}
		s.peers[reply.Address].Add(sample(in.At, d.published.At(in.At).UTC.Sub(reply.UTC), reply.Error))
	}
}

func (s *samples) forgetFormerPeers(asked []peers.Association) {
	maps.DeleteFunc(s.peers, func(address string, _ *chronyc.History) bool {
		return !slices.ContainsFunc(asked, func(a peers.Association) bool { return a.Address.String() == address })
	})
}

func (d *Daemon) chronycState() chronyc.State {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.noticeSleepLocked()
	now, snapshot, status := hostclock.Read(), d.clock.Load(), d.engine.Clock().Status()
	reading := snapshot.At(now.At)
	clock := chronyc.Clock{Now: now.At, Time: unleaped(reading), Rate: snapshot.Rate}
	state := chronyc.State{Tracking: chronyc.Tracking{
		Synced: reading.Synced, ReferenceID: snapshot.Upstream.ReferenceID, Stratum: snapshot.Stratum(), Leap: reading.Leap,
		Reference: min(snapshot.Reference, reading.UTC), Frequency: status.Servo.Frequency, Skew: snapshot.Growth,
		RootDelay: snapshot.Upstream.RootDelay, Bound: reading.Bound,
	}}
	tracking, followsPeers := &state.Tracking, reading.Synced && snapshot.Upstream.Stratum != 0
	if snapshot.State != discipline.Acquiring {
		tracking.SystemOffset = now.System.Sub(reading.UTC)
	}
	if d.cfg.Leap.Smear {
		state.Smear = smearOf(snapshot, now.At)
	}

	receiver := d.samples.receiverSource(clock, status.Sources, reading)
	if receiver.Statistics.Samples > 0 || d.cfg.Receiver.Device != config.DeviceNone ||
		d.cfg.PPS.Source != config.SourceAuto && d.cfg.PPS.Source != config.SourceNone {
		state.Sources = append(state.Sources, receiver)
	}
	if !followsPeers {
		tracking.ReferenceID, tracking.Statistics = receiverReference(snapshot.MessagesOnly), receiver.Statistics
	}
	for _, a := range d.peers.Associations() {
		source := d.samples.peerSource(clock, a, status.Peers[a.Index].Members[a.Member], reading.Synced, followsPeers)
		if followsPeers && a.ReferenceID == tracking.ReferenceID && (source.Selection == chronyc.Selected || !tracking.Upstream.IsValid()) {
			tracking.Upstream, tracking.Statistics = a.Address.Addr(), source.Statistics
		}
		state.Sources = append(state.Sources, source)
	}
	return state
}

func receiverReference(messagesOnly bool) uint32 {
	if messagesOnly {
		return referenceMessages
	}
	return referencePulse
}

func (s *samples) receiverSource(clock chronyc.Clock, accounts []discipline.Source, reading discipline.Reading) chronyc.Source {
	// A pulse is known only once its message has named it, or the wait for one is over.
	const late = 2 * time.Second
	source := chronyc.Source{
		ReferenceID: receiverReference(s.messagesOnly), Poll: time.Second,
		Reach: s.receiver.ReachEachSecond(clock.Now, late), Statistics: s.receiver.Statistics(clock),
	}
	chosen := slices.ContainsFunc(accounts, func(a discipline.Source) bool {
		return a.Chosen && (a.Kind == "pulses" || a.Kind == "messages" || a.Kind == "named_pulse")
	})
	switch last := &source.Statistics; {
	case last.Samples == 0:
		source.Selection = chronyc.NoSamples
	case source.Reach == 0:
		source.Selection = chronyc.Stale
	case !reading.Synced:
		source.Selection = chronyc.Waiting
	case chosen:
		source.Selection = chronyc.Selected
	case last.Adjusted.Abs() > last.Error+reading.Bound:
		source.Selection = chronyc.Falseticker
	default:
		source.Selection = chronyc.NotPreferred
	}
	return source
}

func (s *samples) peerSource(clock chronyc.Clock, a peers.Association, vote discipline.PeerVote, synced, followsPeers bool) chronyc.Source {
	history := s.peers[a.Address.String()]
	if history == nil {
		history = new(chronyc.History)
	}
	source := chronyc.Source{ReferenceID: a.ReferenceID, Poll: a.Poll, Reach: a.Reach, Statistics: history.Statistics(clock), Peer: &a.Peer}
	switch {
	case vote.Vote == discipline.VoteUnsynchronised:
		source.Selection = chronyc.Unsynchronised
	case source.Statistics.Samples == 0:
		source.Selection = chronyc.NoSamples
	case vote.Vote == "":
		source.Selection = chronyc.Stale
	case vote.Vote == discipline.VoteVague:
		source.Selection = chronyc.TooVague
	case vote.Vote == discipline.VoteFollower:
		source.Selection = chronyc.Unselectable
	case !synced:
		source.Selection = chronyc.Waiting
	case vote.Vote == discipline.VoteAgainst:
		source.Selection = chronyc.Falseticker
	case followsPeers && vote.Followed:
		source.Selection = chronyc.Selected
	case followsPeers:
		source.Selection = chronyc.Combined
	default:
		source.Selection = chronyc.NotPreferred
	}
	return source
}

func smearOf(snapshot *discipline.Snapshot, now timebase.Instant) *chronyc.Smear {
	served := snapshot.Served(now)
	if !served.Smeared {
		return new(chronyc.Smear)
	}
	span := snapshot.Smear.End.Sub(snapshot.Smear.Start)
	return &chronyc.Smear{
		Offset: served.UTC.Sub(snapshot.At(now).UTC), Left: snapshot.Smear.End.Sub(served.UTC),
		Rate: timebase.PPB(-1e9 * float64(snapshot.Leap.Change) / span.Seconds()),
	}
}
