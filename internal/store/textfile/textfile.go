// Package textfile reads the text files that users hand over, however they were saved.
//
// The text comes back with a line feed at the end of each line and no byte-order marks. UTF-16 and
// UTF-32 become UTF-8. Other bytes stay as they are, as a key in an old code page must.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// pipeWait is how long a pipe may take to end.
const pipeWait = 750 * time.Millisecond

// Read returns the text of a file of at most limit bytes. A pipe must end within pipeWait,
// and the only device that it opens is /dev/null. Its errors name the file.
func Read(path string, limit int) ([]byte, error) {
	data, err := readBytes(path, limit)
	if err != nil {
		return nil, err
	}
	return Decode(data)
}

// Decode returns the text of a file that is already in memory. Zero bytes stay,
// so that a format of lines can lose only the line that has one.
func Decode(data []byte) ([]byte, error) { return io.ReadAll(NewReader(bytes.NewReader(data))) }

func readBytes(path string, limit int) ([]byte, error) {
	// Merely opening a device can reset a receiver or arm a watchdog.
	info, err := os.Stat(path)
	if err == nil && info.Mode()&fs.ModeDevice != 0 && !isNull(info) {
		return nil, fmt.Errorf("%s is a device, not a regular file", path)
	}
	isPipe := err == nil && info.Mode()&fs.ModeNamedPipe != 0
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	_ = file.SetReadDeadline(time.Now().Add(pipeWait)) // A file on a disk takes no deadline.
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	switch {
	case len(data) > limit:
		return nil, fmt.Errorf("%s is too large: the limit is %s", path, size(limit))
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fmt.Errorf("%s is not a regular file, and did not end within %v", path, pipeWait)
	case isPipe && len(data) == 0:
		// A pipe that is read again, as on a reload, must not pass for an empty file.
		return nil, fmt.Errorf("%s is an empty pipe, not a regular file", path)
	}
	return data, err
}

func isNull(info fs.FileInfo) bool {
	null, err := os.Stat(os.DevNull)
	return err == nil && os.SameFile(info, null)
}

func size(n int) string {
	switch {
	case n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	case n%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}
