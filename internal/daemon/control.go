package daemon

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/serve/control"
)

// controlSocket serves `gnsstime receiver monitor` and `send`. Time is served without it.
type controlSocket struct {
	// server is nil if there is none. It is set before the link runs.
	server  *control.Server
	trouble atomic.Pointer[health.Warning]
}

func (d *Daemon) openControl(ctx context.Context, group *errgroup.Group) {
	if d.cfg.StateDir == "" {
		return
	}
	server, err := control.Listen(ctx, d.cfg.StateDir, d.link.Send, d.log)
	if err != nil {
		d.control.trouble.Store(new(health.Warnf(health.Storage, "`gnsstime receiver monitor` and `send` will not work: %v", err)))
		return
	}
	d.control.server = server
	group.Go(func() error { server.Serve(ctx); return nil })
}

func (c *controlSocket) publish(data []byte) {
	if c.server != nil {
		c.server.Publish(data)
	}
}

func (c *controlSocket) warnings() []health.Warning {
	if w := c.trouble.Load(); w != nil {
		return []health.Warning{*w}
	}
	return nil
}
