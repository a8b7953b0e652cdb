package receiver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/command/decode"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/serve/control"
	"github.com/gnsstime/gnsstime/receivers"
	"github.com/gnsstime/gnsstime/receivers/report"
)

// Monitor decodes what the receiver of the daemon with this state folder says, until ctx ends.
func Monitor(ctx context.Context, stateDir string, out, summary io.Writer, asJSON bool) error {
	stream, err := control.Monitor(ctx, stateDir)
	if err != nil {
		return err
	}
	defer stream.Close()
	return decode.Run(ctx, stream, out, summary, decode.Options{JSON: asJSON})
}

// MonitorRaw copies that receiver's bytes to out until ctx ends. A terminal gets them as text.
func MonitorRaw(ctx context.Context, stateDir string, out io.Writer) error {
	stream, err := control.Monitor(ctx, stateDir)
	if err != nil {
		return err
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, stream.Close)()
	if isTerminal(out) {
		out = &escaper{out: out}
	}
	if _, err := io.Copy(out, stream); ctx.Err() == nil {
		return err
	}
	return nil
}

func isTerminal(w io.Writer) bool {
	file, isFile := w.(*os.File)
	if !isFile {
		return false
	}
	_, err := unix.IoctlGetTermios(int(file.Fd()), unix.TCGETS)
	return err == nil
}

// escaper passes printable ASCII and line ends, and writes any other byte as \xNN.
type escaper struct {
	out io.Writer
	// returned says that the last byte was a CR, which is shown unless a LF follows.
	returned bool
}

func (e *escaper) Write(data []byte) (int, error) {
	var text []byte
	for _, b := range data {
		if e.returned && b != '\n' {
			text = append(text, `\x0d`...)
		}
		switch e.returned = b == '\r'; {
		case e.returned:
		case b == '\n', b >= ' ' && b <= '~' && b != '\\':
			text = append(text, b)
		default:
			text = fmt.Appendf(text, `\x%02x`, b)
		}
	}
	if _, err := e.out.Write(text); err != nil {
		return 0, err
	}
	return len(data), nil
}

// Send has the daemon write a sentence, and writes to out what may be replies for as long as wait.
func Send(ctx context.Context, stateDir string, sentence control.Sentence, wait time.Duration, out, progress io.Writer) error {
	stream, err := control.Send(ctx, stateDir, sentence)
	if err != nil {
		return fmt.Errorf("cannot send %s: %w", sentence, err)
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, stream.Close)()
	fmt.Fprintf(progress, "sent %s\n", sentence)
	if err := stream.Until(time.Now().Add(wait)); err != nil {
		return err
	}
	replies, err := showReplies(stream, out)
	if !errors.Is(err, os.ErrDeadlineExceeded) && ctx.Err() == nil {
		return err
	}
	if replies == 0 && wait > 0 {
		fmt.Fprintln(progress, "no reply; many commands have none, and `gnsstime receiver monitor` shows every message")
	}
	return nil
}

// showReplies goes on until reading or writing fails.
func showReplies(in io.Reader, out io.Writer) (replies int, err error) {
	decoder, buf := receivers.NewDecoder(), make([]byte, 4096)
	for err == nil {
		var n int
		n, err = in.Read(buf)
		decoder.Feed(0, buf[:n], func(m *report.Message) {
			if text := describeReply(m); text != "" && err == nil {
				replies++
				_, err = fmt.Fprintln(out, plaintext.Clean(text))
			}
		})
	}
	return replies, err
}

// describeReply is empty for the routine output: standard sentences but TXT, and binary frames that acknowledge nothing.
func describeReply(m *report.Message) string {
	if m.Protocol == report.NMEA {
		address, _, _ := strings.Cut(string(m.Frame[1:]), ",")
		if standard := len(address) == 5 && address[0] != 'P'; standard && address[2:] != "TXT" {
			return ""
		}
		return string(m.Frame)
	}
	switch {
	case m.Reply != nil && m.Reply.Accepted:
		return fmt.Sprintf("%s %s: %s accepted", m.Protocol, m.Name, m.Reply.Command)
	case m.Reply != nil:
		return fmt.Sprintf("%s %s: %s refused", m.Protocol, m.Name, m.Reply.Command)
	case m.Text != "":
		return fmt.Sprintf("%s %s: %s", m.Protocol, m.Name, m.Text)
	}
	return ""
}
