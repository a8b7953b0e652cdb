package doctor

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/peers"
)

func (e *exam) hasReceiver() bool { return e.cfg.Receiver.Device != config.DeviceNone }

func (e *exam) checkNoReceiver() Results {
	const remedy = "List servers in peers.servers and set peers.follow = true, or set receiver.device to the module's port."
	switch {
	case len(e.cfg.Peers.Servers) > 0 && e.cfg.Peers.Follow:
		return Results{portCheck.result(Skip, `receiver.device is "none": no port is used, and the peers name the second`)}
	case e.cfg.NTP.LocalStratum != 0:
		return Results{portCheck.result(Warn, `receiver.device is "none", and no peer is followed: only ntp.local_stratum serves a time`).remedy(remedy)}
	}
	return Results{portCheck.result(Fail, `receiver.device is "none", and no peer is followed: nothing can name the second`).remedy(remedy)}
}

// checkRoots contacts no peer.
func (e *exam) checkRoots() Results {
	path := e.cfg.Peers.NTSRoots
	if path == "" {
		return nil
	}
	_, err := peers.LoadRoots(path)
	return Results{peersCheck.onFile(err, path+" holds certificates to trust for NTS",
		"Name a file of PEM certificates in peers.nts_roots, or leave it empty to trust the system's.")}
}
