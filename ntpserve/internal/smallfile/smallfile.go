// Package smallfile reads files of keys, whatever their paths turn out to name.
package smallfile

import (
	"fmt"
	"io"
	"os"
	"syscall"
)

// Read returns a regular file of at most limit bytes. Its errors name the file.
func Read(path string, limit int) ([]byte, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("%s is longer than the limit of %d bytes", path, limit)
	}
	return data, err
}
