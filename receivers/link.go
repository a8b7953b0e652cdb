package receivers

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/hostclock"
	"github.com/gnsstime/gnsstime/internal/serialport"
	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// Link keeps a receiver's port open.
type Link struct {
	cfg config.Receiver
	log *slog.Logger

	mu     sync.Mutex
	status LinkStatus
}

// LinkStatus is the state of a Link.
type LinkStatus struct {
	Device    string
	Connected bool
	Model     config.Model
	Baud      int
	Jobs      []status.Job
	Warnings  []health.Warning
}

// NewLink returns a link that does nothing until Run.
func NewLink(cfg config.Receiver, _ config.Edge, log *slog.Logger) *Link {
	return &Link{cfg: cfg, log: log, status: LinkStatus{Device: cfg.Device}}
}

// Run hands each read to deliver until ctx ends. The data is valid only during the call.
func (l *Link) Run(ctx context.Context, deliver func(at timebase.Instant, data []byte)) {
	for ctx.Err() == nil {
		err := l.read(ctx, deliver)
		l.set(LinkStatus{Warnings: []health.Warning{health.Warnf(health.DeviceUnavailable, "%v", err)}})
		select {
		case <-ctx.Done():
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func (l *Link) read(ctx context.Context, deliver func(at timebase.Instant, data []byte)) error {
	port, err := serialport.Open(l.cfg.Device, l.cfg.Baud)
	if err != nil {
		return err
	}
	closePort := sync.OnceFunc(port.Close)
	defer closePort()
	defer context.AfterFunc(ctx, closePort)()
	l.log.Info("receiver port open", "device", l.cfg.Device, "baud", port.Baud())
	l.set(LinkStatus{Connected: true, Baud: port.Baud()})
	buf := make([]byte, 4096)
	for {
		n, err := port.Read(buf)
		if err != nil {
			return err
		}
		deliver(hostclock.Now(), buf[:n])
	}
}

func (l *Link) set(s LinkStatus) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s.Device = l.cfg.Device
	l.status = s
}

// Status may be called from any goroutine.
func (l *Link) Status() LinkStatus {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}
