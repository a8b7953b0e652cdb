package daemon

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/engine"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/peers"
)

// Reload says when and how the configuration is read again.
type Reload struct {
	Requests <-chan os.Signal
	Load     func() (config.Config, error)
	// Level, if set, is that of Options.Log.
	Level *slog.LevelVar
}

// reloadable keys take effect without a restart.
var reloadable = []string{
	"ntp.allow", "ntp.deny", "ntp.rate_limit", "ntp.key_file", "ntp.local_stratum",
	"peers.servers", "peers.follow", "peers.poll", "peers.nts_roots", "log.level",
}

func isReloadable(key string) bool { return slices.Contains(reloadable, key) }

// followSettings asks the peers, and reloads on request. It alone changes d.applied and d.peers.
func (d *Daemon) followSettings(ctx context.Context) {
	stopPeers := ask(ctx, d.peers)
	for {
		select {
		case <-ctx.Done():
			stopPeers()
			return
		case <-d.options.Reload.Requests:
			stopPeers = d.reload(ctx, stopPeers)
		}
	}
}

// ask runs a client until stop, after which it delivers nothing.
func ask(ctx context.Context, client *peers.Client) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		client.Run(ctx)
	}()
	return func() { cancel(); <-ended }
}

// reload applies all of the new settings or none. It returns what now stops the peers.
func (d *Daemon) reload(ctx context.Context, stopPeers func()) func() {
	next, err := d.options.Reload.Load()
	if err == nil {
		err = d.ntp.Reload(next.NTP)
	}
	if err != nil {
		d.mu.Lock()
		d.reloadErr = err
		d.mu.Unlock()
		d.log.Error("not reloaded; the old settings stay in force", "error", err)
		return stopPeers
	}
	d.ptp.SetRate(next.NTP.RateLimit)
	changed := slices.DeleteFunc(d.applied.ChangedKeys(next), func(key string) bool { return !isReloadable(key) })
	needRestart := slices.DeleteFunc(d.cfg.ChangedKeys(next), isReloadable)
	newPeers := slices.ContainsFunc(changed, func(key string) bool { return strings.HasPrefix(key, "peers.") })
	if newPeers {
		stopPeers()
	}
	d.mu.Lock()
	if d.applied, d.reloadErr, d.needRestart = next, nil, needRestart; newPeers {
		d.peers = d.peers.Successor(next.Peers)
		d.handleLocked(hostclock.Now(), engine.Input{PeerList: engine.PeerListOf(next.Peers)})
		stopPeers = ask(ctx, d.peers)
	}
	d.mu.Unlock()
	d.reloadLeapList()
	if level := d.options.Reload.Level; level != nil {
		_ = level.UnmarshalText([]byte(next.Log.Level)) // Load has accepted it
	}
	d.log.Info("reloaded", "changed", strings.Join(changed, ", "))
	d.logAdvice(next)
	if len(needRestart) > 0 {
		d.log.Warn("some changed keys need a restart", "keys", strings.Join(needRestart, ", "))
	}
	return stopPeers
}

// reloadWarnings runs with the daemon's lock held.
func (d *Daemon) reloadWarnings() (all []health.Warning) {
	if d.reloadErr != nil {
		all = append(all, health.Warnf(health.NotReloaded, "the old settings stay in force: %s", strings.ReplaceAll(d.reloadErr.Error(), "\n", "; ")))
	}
	if len(d.needRestart) > 0 {
		all = append(all, health.Warnf(health.RestartNeeded, "these changed keys take effect only at a restart: %s", strings.Join(d.needRestart, ", ")))
	}
	return all
}

// logAdvice keeps it out of the status: a setting may be meant, and a warning there fails `status --strict` for good.
func (d *Daemon) logAdvice(cfg config.Config) {
	for _, advice := range cfg.Advice() {
		d.log.Warn(advice.String(), "remedy", advice.Remedy)
	}
}
