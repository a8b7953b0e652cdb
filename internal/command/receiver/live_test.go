package receiver

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/creack/pty"

	"github.com/gnsstime/gnsstime/internal/serve/control"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

func TestRawBytesAreTextOnATerminalAlone(t *testing.T) {
	t.Parallel()
	const said = "$A\r\n\x1b[2J\x9b\\\rx\r\n"
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	dir := t.TempDir()
	server, err := control.Listen(ctx, dir, nil, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	running.Go(func() { server.Serve(ctx) })
	running.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
			server.Publish([]byte(said))
		}
	})
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	pipeEnd, pipe := io.Pipe()
	for _, c := range []struct {
		in   io.ReadCloser
		out  io.WriteCloser
		want string
	}{{screen, terminal, "$A\r\n" + `\x1b[2J\x9b\x5c\x0dx` + "\r\n"}, {pipeEnd, pipe, said}} {
		running.Go(func() { _ = MonitorRaw(ctx, dir, c.out); c.out.Close() })
		got := make([]byte, len(c.want))
		if _, err := io.ReadFull(c.in, got); err != nil || string(got) != c.want {
			t.Errorf("got %q, %v; want %q", got, err, c.want)
		}
		c.in.Close()
	}
}

func TestRepliesAreToldFromRoutine(t *testing.T) {
	said := nmea.Append(nil, "GPGGA,,,,,,0,00,,,M,,M,,")
	said = ubx.Append(said, 0x01, 0x03, make([]byte, 16))
	replies := nmea.Append(nmea.Append(nil, "PMTK001,605,1"), "GPTXT,01,01,02,SW=URANUS5")
	said = ubx.Append(append(said, replies...), 0x05, 0x00, []byte{0x06, 0x01})
	var out strings.Builder
	n, err := showReplies(iotest.OneByteReader(bytes.NewReader(said)), &out)
	if n != 3 || !errors.Is(err, io.EOF) || !strings.HasPrefix(out.String(), strings.ReplaceAll(string(replies), "\r", "")) || !strings.HasSuffix(out.String(), " refused\n") {
		t.Errorf("%d replies, %v:\n%s", n, err, &out)
	}
}
