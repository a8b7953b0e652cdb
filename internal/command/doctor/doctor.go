// Package doctor finds what keeps a machine from serving time, and names the
// remedy. It changes nothing, and leaves the port to whoever holds it.
package doctor

import (
	"context"
	"slices"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/status/overview"
	"github.com/gnsstime/gnsstime/pps"
)

// exam is what has been seen of a machine. The checks only judge it.
type exam struct {
	Machine
	cfg config.Config
	// port is the receiver's device with its links followed.
	port    string
	board   board
	running []process
	holders []holder

	// daemon is nil unless it answers, and daemonPID 0 unless it can be seen.
	daemon    *overview.Report
	daemonPID int
	// warnings are those of the daemon that no check has shown yet.
	warnings []health.Warning

	heard  hearing
	pulses []pps.Finding
	// daemonEdges is how many edges the daemon counted while it was watched.
	daemonEdges uint64
}

// Examine runs every check. It takes a few seconds, or up to half a minute if the port's rate has to be found.
func Examine(ctx context.Context, m Machine, cfg config.Config) Results {
	e := &exam{Machine: m, cfg: cfg, port: resolve(cfg.Receiver.Device), board: m.board(), running: m.processes()}
	e.askDaemon(ctx)
	e.holders = e.findHolders()
	if e.daemonHasPort() {
		e.watchDaemon(ctx)
	} else if cfg.Receiver.IsRemote() {
		e.watchRemote(ctx)
	} else {
		e.watchDevices(ctx)
	}
	if !e.hasReceiver() {
		return slices.Concat(e.checkDaemon(), e.checkNoReceiver(), e.checkPermissions(), e.checkRest())
	}
	if cfg.Receiver.IsRemote() {
		return slices.Concat(e.checkDaemon(), e.checkRemote(), e.checkPermissions(), e.checkAntenna(), e.checkFix(), e.checkRest())
	}
	return slices.Concat(
		e.checkDaemon(), e.checkPort(), e.checkConsole(), e.checkBluetooth(), e.checkHolders(), e.checkPermissions(),
		e.checkData(), e.checkAntenna(), e.checkFix(), e.checkRest(),
	)
}

// checkRest runs the checks that need no receiver.
func (e *exam) checkRest() Results {
	return slices.Concat(
		e.checkConfig(), e.checkOverlay(), e.checkPulses(), e.checkLatency(), e.checkCards(seeCard),
		e.checkRoots(), e.checkKeys(), e.checkListen(), e.checkClock(), e.checkLeap(), e.otherWarnings(),
	)
}
