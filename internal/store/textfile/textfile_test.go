package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
)

func TestEveryFormGivesTheSameText(t *testing.T) {
	text := strings.Repeat("# Café 🛰\n\n1\tMD5 a\ufeffb\n", 500)
	for name, data := range saved.Forms(text) {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Read(path, len(data)); err != nil || string(got) != text {
			t.Errorf("%s: %.40q, %v", name, got, err)
		}
		if got, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(data)))); err != nil || string(got) != text {
			t.Errorf("%s, a byte at a time: %.40q, %v", name, got, err)
		}
	}
}

func TestBytesOfACodePageStay(t *testing.T) {
	if got, err := Decode([]byte("caf\xe9\r\n\xef")); string(got) != "caf\xe9\n\xef" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAnEarlyFailureIsNotAnEnd(t *testing.T) {
	if _, err := io.ReadAll(NewReader(iotest.TimeoutReader(strings.NewReader("a")))); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("got %v", err)
	}
}

// pipe returns the path of a pipe that holds text, and its writing end.
func pipe(t *testing.T, text string) (string, io.Closer) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close(); w.Close() })
	fmt.Fprint(w, text)
	return fmt.Sprint("/dev/fd/", r.Fd()), w
}

func TestAPipeIsReadOnce(t *testing.T) {
	path, writer := pipe(t, "a\r\n")
	writer.Close()
	if got, err := Read(path, 4); string(got) != "a\n" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := Read(path, 4); err == nil {
		t.Error("the drained pipe passed for an empty file")
	}
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	dir := t.TempDir()
	long, named := filepath.Join(dir, "long"), filepath.Join(dir, "named")
	if err := errors.Join(os.WriteFile(long, make([]byte, 1025), 0o600), syscall.Mkfifo(named, 0o600)); err != nil {
		t.Fatal(err)
	}
	endless, _ := pipe(t, "a")
	for path, want := range map[string]string{
		long: "the limit is 1 KiB", named: "empty pipe", endless: "did not end",
		dir: "is a directory", "/dev/zero": "is a device",
	} {
		if _, err := Read(path, 1024); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
	if _, err := Read(filepath.Join(dir, "absent"), 1024); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent file: %v", err)
	}
	if got, err := Read(os.DevNull, 1024); len(got) != 0 || err != nil {
		t.Errorf("%s: %q, %v", os.DevNull, got, err)
	}
}

func FuzzNewReader(f *testing.F) {
	for _, data := range saved.Forms("a\n\nb\n") {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, err := io.ReadAll(NewReader(bytes.NewReader(data)))
		slow, slowErr := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(data))))
		if err != nil || slowErr != nil || !bytes.Equal(whole, slow) || bytes.Contains(whole, []byte("\r")) {
			t.Fatalf("at once %q, %v; a byte at a time %q, %v", whole, err, slow, slowErr)
		}
	})
}
