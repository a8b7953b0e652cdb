package receivers_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/simulator"
	"github.com/gnsstime/gnsstime/internal/testkit/relay"
	"github.com/gnsstime/gnsstime/internal/timebase"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/nmea"
)

func behindTCP(t *testing.T, spec simulator.Spec) (config.Receiver, *simulator.Device) {
	t.Helper()
	device, err := simulator.Start(simulator.Options{Spec: spec, Path: filepath.Join(t.TempDir(), "gps")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(device.Close)
	cfg := config.Default().Receiver
	cfg.Device = "tcp://" + relay.Start(t, device.Path(), spec.Baud).Address
	return cfg, device
}

func runLink(t *testing.T, cfg config.Receiver) *receivers.Link {
	link := receivers.NewLink(cfg, config.EdgeRising, slog.New(slog.DiscardHandler))
	var running sync.WaitGroup
	running.Go(func() { link.Run(t.Context(), func(timebase.Instant, []byte) {}) })
	t.Cleanup(running.Wait)
	return link
}

func waitFor(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// serveEach hands each connection to handle, and then closes it.
func serveEach(t *testing.T, handle func(net.Conn)) config.Receiver {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			handle(conn)
			conn.Close()
		}
	}()
	cfg := config.Default().Receiver
	cfg.Device = "tcp://" + listener.Addr().String()
	return cfg
}

func TestTCPWithoutARateGetsOnlyWhatAUserSends(t *testing.T) {
	t.Parallel()
	cfg, device := behindTCP(t, simulator.Spec{Model: config.ModelCASIC, Baud: 115200})
	if _, err := receivers.Configure(t.Context(), cfg, config.EdgeRising, io.Discard); err == nil || !strings.Contains(err.Error(), "receiver.baud") {
		t.Errorf("configure: %v", err)
	}
	if _, _, err := receivers.Restart(t.Context(), cfg, receivers.HotStart, io.Discard); err == nil || !strings.Contains(err.Error(), "receiver.baud") {
		t.Errorf("restart: %v", err)
	}
	if found, err := receivers.Inspect(t.Context(), cfg, io.Discard); err != nil || found.Frames == 0 || found.Baud != 0 {
		t.Errorf("inspect: %+v, %v", found, err)
	}
	link, frame := runLink(t, cfg), nmea.Append(nil, "PCAS06,0")
	waitFor(t, "the model", func() bool { return link.Status().Model != "" })
	if err := link.Send(t.Context(), frame, func() {}); err != nil {
		t.Fatal(err)
	}
	waitFor(t, "the sentence", func() bool { return len(device.Received()) >= len(frame) })
	if got := device.Received(); !bytes.Equal(got, frame) {
		t.Errorf("the receiver got %q", got)
	}
}

func TestTCPWithARateIsConfiguredAndASendWaitsForThat(t *testing.T) {
	t.Parallel()
	cfg, device := behindTCP(t, simulator.Spec{Model: config.ModelCASIC, Baud: 115200})
	cfg.Baud, cfg.ElevationMask, cfg.TargetBaud = 115200, 23, 9600
	link := runLink(t, cfg)
	waitFor(t, "the first request", func() bool { return len(device.Received()) > 0 })
	ended, end := context.WithCancel(t.Context())
	end()
	if err := link.Send(ended, []byte("never"), func() {}); err == nil {
		t.Error("a frame was taken from a sender who had left")
	}
	err := link.Send(t.Context(), nmea.Append(nil, "PCAS06,0"), func() {
		if s, set := link.Status(), device.Settings(); len(s.Jobs) > 0 || len(s.Warnings) > 0 || set.ElevationMask != 23 || set.Baud != 115200 {
			t.Errorf("it is written with the link at %+v, and the module at %+v", s, set)
		}
	})
	if err != nil {
		t.Error(err)
	}
}

// A SiRF leaves its binary protocol at 57600 baud at most.
func TestNoSettingMovesARemoteReceiversRate(t *testing.T) {
	t.Parallel()
	cfg, device := behindTCP(t, simulator.Spec{Model: config.ModelSiRF, Baud: 115200, Binary: true})
	cfg.Baud, cfg.SiRFProtocol = 115200, config.SiRFNMEA
	setup, err := receivers.Configure(t.Context(), cfg, config.EdgeRising, io.Discard)
	if err != nil || device.Settings().Baud != 115200 || !strings.Contains(fmt.Sprint(setup.Outcomes), "could not follow") {
		t.Errorf("%+v, %v; the module is at %d baud", setup, err, device.Settings().Baud)
	}
}

func TestRedialBacksOff(t *testing.T) {
	t.Parallel()
	dialled := make(chan time.Time, 100)
	link := runLink(t, serveEach(t, func(net.Conn) { dialled <- time.Now() }))
	first, _, _, fourth := <-dialled, <-dialled, <-dialled, <-dialled
	if took := fourth.Sub(first); took < 1750*time.Millisecond {
		t.Errorf("four attempts in %v", took)
	}
	waitFor(t, "a send to be refused", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		err := link.Send(ctx, nil, func() {})
		return err != nil && strings.Contains(err.Error(), "closed the connection")
	})
}

func TestCorrectionsAloneAreNamed(t *testing.T) {
	t.Parallel()
	link := runLink(t, serveEach(t, func(conn net.Conn) {
		for err := error(nil); err == nil; time.Sleep(100 * time.Millisecond) {
			_, err = conn.Write(append([]byte{0xD3, 0, 200}, make([]byte, 203)...))
		}
	}))
	waitFor(t, "the warning", func() bool {
		w := link.Status().Warnings
		return len(w) == 1 && w[0].Code == health.ReceiverGarbled && strings.Contains(w[0].Remedy, "RTCM")
	})
}
