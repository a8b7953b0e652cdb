package daemon

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/serve/feed"
	"github.com/gnsstime/gnsstime/internal/serve/gpsd"
	"github.com/gnsstime/gnsstime/internal/timebase"
)

// listenGPSD starts the server of gpsd's protocol, if it is configured.
func (d *Daemon) listenGPSD(ctx context.Context, group *errgroup.Group) (err error) {
	if d.cfg.GPSD.Listen == "" {
		return nil
	}
	d.gpsd, err = gpsd.Listen(gpsd.Options{
		Listen: d.cfg.GPSD.Listen, ShowPosition: d.cfg.Status.ShowPosition, TimeOffset: time.Duration(d.cfg.Receiver.TimeOffset),
		Policy: d.ntp.Policy, Device: d.gpsdDevice, Clock: awakeClock{d}, Version: d.options.Version, Log: d.log,
	})
	if err != nil {
		return err
	}
	group.Go(func() error { d.gpsd.Serve(ctx); return nil })
	return nil
}

func (d *Daemon) gpsdDevice() gpsd.Device {
	link := d.link.Status()
	if link.Device == config.DeviceNone {
		return gpsd.Device{}
	}
	return gpsd.Device{Path: link.Device, Connected: link.Connected, Model: link.Model, Baud: link.Baud}
}

// gpsdSerial comes after the engine has had the same bytes, so that the clock has judged them.
func (d *Daemon) gpsdSerial(at timebase.Instant, data []byte) {
	if d.gpsd != nil {
		d.gpsd.Serial(at, data)
	}
}

// gpsdPulse takes a trusted pulse. Clients of gpsd apply the quantisation error themselves.
func (d *Daemon) gpsdPulse(pulse discipline.Decision, sample feed.Sample) {
	if d.gpsd != nil {
		sample.System = pulse.Pulse.System
		d.gpsd.Pulse(gpsd.Pulse{Sample: sample, Late: pulse.Pulse.Late})
	}
}

func (d *Daemon) gpsdReport() *gpsd.Status {
	if d.gpsd == nil {
		return nil
	}
	return new(d.gpsd.Status())
}
