package daemon

import (
	"cmp"
	"slices"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

func sourceReports(sources []discipline.Source) []overview.Source {
	reports := make([]overview.Source, len(sources))
	for i, s := range sources {
		reports[i] = overview.Source{Kind: s.Kind, Offset: s.Offset, ErrorBound: s.Bound, Standing: s.Standing, Chosen: s.Chosen, Reason: s.Reason}
	}
	return reports
}

// peerReports joins what the engine makes of each peer to what the client knows of reaching it.
func (v view) peerReports() (reports []overview.Peer) {
	for i, peer := range v.Peers {
		reports = append(reports, overview.Peer{Server: v.servers[i], Reachable: peer.Reachable, Offset: peer.Offset, Addresses: []overview.PeerAddress{}})
	}
	for _, asked := range v.asked {
		vote := v.Peers[asked.Index].Members[asked.Member]
		reachable := vote.Vote != ""
		if reachable || asked.Address != "" || asked.Problem != "" {
			reports[asked.Index].Addresses = append(reports[asked.Index].Addresses, overview.PeerAddress{
				Address: asked.Address, NTS: asked.NTS, Problem: asked.Problem, Reachable: reachable,
				Offset: vote.Offset, Error: vote.Error, Stratum: vote.Stratum, Vote: vote.Vote, Followed: vote.Followed,
			})
		}
	}
	return reports
}

// withProblems replaces the engine's warnings of peers, since it only sees that replies are missing.
func withProblems(warnings []health.Warning, peers []overview.Peer) []health.Warning {
	for _, peer := range peers {
		plain := health.Warnf(health.PeerUnreachable, "%s gives no usable time", peer.Server)
		if i := slices.Index(warnings, plain); i >= 0 && len(peer.Addresses) > 0 {
			if cause := cmp.Or(peer.Addresses[0].Problem, string(peer.Addresses[0].Vote)); cause != "" {
				warnings[i] = health.Warnf(health.PeerUnreachable, "%s: %s", plain.Message, cause)
			}
		}
	}
	return warnings
}
