package control

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/receivers/nmea"
)

// bench is a server whose receiver echoes what it is sent.
type bench struct {
	*testing.T
	dir    string
	server *Server
	stop   func()
}

func newBench(t *testing.T, dir string) *bench {
	t.Helper()
	b := &bench{T: t, dir: dir}
	echo := func(_ context.Context, frame []byte, writing func()) error {
		if bytes.HasPrefix(frame, []byte("$PFAIL")) {
			return errors.New("the port\x1b is shut")
		}
		b.server.Publish([]byte("too early\r\n"))
		writing()
		b.server.Publish(frame)
		return nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	var err error
	if b.server, err = Listen(ctx, dir, echo, slog.New(slog.DiscardHandler)); err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() { b.server.Serve(ctx) })
	b.stop = func() { cancel(); running.Wait() }
	t.Cleanup(b.stop)
	return b
}

func (b *bench) opened(s *Stream, err error) *Stream {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(s.Close)
	_ = s.Until(time.Now().Add(time.Minute))
	return s
}

func (b *bench) monitor() *Stream { return b.opened(Monitor(b.Context(), b.dir)) }

func (b *bench) expect(s *Stream, want string) {
	b.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(s, got); err != nil || string(got) != want {
		b.Fatalf("read %.40q, %v; want %.40q", got, err, want)
	}
}

func (b *bench) dial() net.Conn {
	conn, err := connect(b.Context(), b.dir)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	return conn
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func TestMonitorAndSend(t *testing.T) {
	t.Parallel()
	b := newBench(t, filepath.Join(t.TempDir(), strings.Repeat("long", 30)))
	monitor, began := b.monitor(), time.Now()
	for range 3 {
		b.expect(b.opened(Send(t.Context(), b.dir, "PMTK605")), "$PMTK605*31\r\n")
		b.expect(monitor, "too early\r\n$PMTK605*31\r\n")
	}
	if took := time.Since(began); took < time.Second {
		t.Errorf("three sentences went in %v", took)
	}
	_, err := Send(t.Context(), b.dir, "PFAIL")
	wantError(t, err, "the port\ufffd is shut")

	b.stop()
	_, err = io.ReadAll(monitor)
	wantError(t, err, "the daemon closed")
	_, err = Monitor(t.Context(), b.dir)
	wantError(t, err, "no daemon listens")
}

func TestClientThatStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	b := newBench(t, t.TempDir())
	stuck, keen := b.monitor(), b.monitor()
	read := strings.Repeat("x", 4096)
	const reads = 2 * queueLength
	for range reads {
		b.server.Publish([]byte(read))
		b.expect(keen, read)
	}
	if n, err := io.Copy(io.Discard, stuck); !errors.Is(err, errEnded) || n >= queueLength*4096 {
		t.Errorf("it got %d bytes, and then %v", n, err)
	}
}

func TestIdleClientsLockNobodyOut(t *testing.T) {
	t.Parallel()
	b := newBench(t, t.TempDir())
	first := b.monitor()
	for range 3 * maxClients {
		b.dial()
	}
	b.monitor()
	b.server.Publish([]byte("still here"))
	b.expect(first, "still here")

	for range maxClients {
		b.monitor()
	}
	if _, err := io.ReadAll(first); !errors.Is(err, errEnded) {
		t.Errorf("the oldest of too many: %v", err)
	}
}

func TestBadRequests(t *testing.T) {
	t.Parallel()
	b := newBench(t, t.TempDir())
	for request, want := range map[string]string{
		"reboot\n": `"monitor"`, "send PMTK605*00\n": "checksum is 31", strings.Repeat("m", maxLine): "at most 512 bytes", "moni": "within 5s",
	} {
		conn := b.dial()
		_, _ = conn.Write([]byte(request))
		wantError(t, readAnswer(bufio.NewReader(conn)), want)
	}
}

func TestSocketFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	stale, err := bind(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	stale.Close()
	b := newBench(t, dir)
	if info, err := os.Stat(Path(dir)); err != nil || info.Mode().Perm() != 0o660 {
		t.Errorf("the socket is %v, %v", info, err)
	}
	_, err = Listen(t.Context(), dir, nil, nil)
	wantError(t, err, "another gnsstime listens")
	b.monitor()
	b.stop()

	if err := os.WriteFile(Path(dir), []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = Listen(t.Context(), dir, nil, nil)
	wantError(t, err, "another kind")
}

func TestWhoIsAdmitted(t *testing.T) {
	service := identity{100, []uint32{200}}
	for _, c := range []struct {
		peer identity
		want bool
	}{
		{identity{0, []uint32{0}}, true}, {identity{100, []uint32{7}}, true}, {identity{5, []uint32{200}}, true},
		{identity{5, []uint32{7, 200}}, true}, {identity{5, []uint32{0, 100}}, false}, {identity{200, []uint32{7}}, false},
	} {
		if service.admits(c.peer) != c.want {
			t.Errorf("%v: want %v", c.peer, c.want)
		}
	}
}

// The file is opened to all here, so that only the kernel's word on the peer decides.
func TestStrangerIsRefusedWhateverTheFileAllows(t *testing.T) {
	if os.Geteuid() != 0 || runtime.GOARCH == "arm" {
		t.Skip("it takes root, and calls with 32-bit IDs, to be another user")
	}
	t.Parallel()
	dir, err := os.MkdirTemp("", "control")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	newBench(t, dir)
	if err := errors.Join(os.Chmod(dir, 0o755), os.Chmod(Path(dir), 0o666)); err != nil {
		t.Fatal(err)
	}
	monitorAsNobody := func(groups ...int) error {
		const nobody = 65534
		result := make(chan error)
		go func() {
			// The raw calls change this thread alone, and it ends with the goroutine.
			runtime.LockOSThread()
			err := unix.Setgroups(groups)
			_, _, badGroup := unix.RawSyscall(unix.SYS_SETRESGID, nobody, nobody, nobody)
			_, _, badUser := unix.RawSyscall(unix.SYS_SETRESUID, nobody, nobody, nobody)
			if err != nil || badGroup != 0 || badUser != 0 {
				result <- errors.ErrUnsupported
				return
			}
			stream, err := Monitor(t.Context(), dir)
			if err == nil {
				stream.Close()
			}
			result <- err
		}()
		err := <-result
		if errors.Is(err, errors.ErrUnsupported) {
			t.Skip("this root cannot become another user")
		}
		return err
	}
	wantError(t, monitorAsNobody(4242), "only root")
	if err := monitorAsNobody(4242, os.Getegid()); err != nil {
		t.Errorf("a member of the group: %v", err)
	}
}

func TestParseSentence(t *testing.T) {
	for _, text := range []string{"PCAS06,0", "$PCAS06,0", "$PCAS06,0*", "$PCAS06,0*1B\r\n", " PCAS06,0*1b"} {
		if got, err := ParseSentence(text); got != "$PCAS06,0*1B" || err != nil {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"$PCAS06,0*1C": "checksum is 1B", "PCAS06,0*1B*1B": "checksum is 1B", "PMTK605\r\n$PMTK104": "one line", "PMTK,\x1b": "one line", "PMTK,é": "one line",
		"": "address", ",0*1B": "single quotes", "pmtk605": "capitals", "P" + strings.Repeat("0", maxSentence): "limit is 250",
	} {
		_, err := ParseSentence(text)
		wantError(t, err, want)
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("monitor\n")
	f.Add("send $PMTK314,0,1*2D\r\n")
	f.Add("send PMTK605\n")
	f.Fuzz(func(t *testing.T, line string) {
		sentence, err := readRequest(strings.NewReader(line))
		if err != nil || sentence == "" {
			return
		}
		frame := sentence.Frame()
		if want := nmea.Append(nil, nmea.Parse(frame)...); !bytes.Equal(frame, want) || bytes.Count(frame, []byte("\n")) != 1 || bytes.Count(frame, []byte("$")) != 1 {
			t.Errorf("%q sends %q", line, frame)
		}
		if again, err := ParseSentence(string(sentence)); again != sentence {
			t.Errorf("%q reads back as %q, %v", sentence, again, err)
		}
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add("ok\n")
	f.Add("error \x1b[2J\n")
	f.Fuzz(func(t *testing.T, line string) {
		err := readAnswer(bufio.NewReader(strings.NewReader(line)))
		if (err == nil) != strings.HasPrefix(line, "ok\n") || err != nil && strings.ContainsAny(err.Error(), "\x1b\r\n") {
			t.Errorf("%q gives %v", line, err)
		}
	})
}
