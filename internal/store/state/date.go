package state

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// DateFile is empty: its time of modification is the saved date, which a power cut cannot leave half written.
const DateFile = "date"

// SaveDate saves what the system clock says now.
func SaveDate(dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	// Truncation has the kernel stamp the file, in 64 bits on every architecture.
	file, err := os.OpenFile(filepath.Join(dir, DateFile), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// LoadDate reads a DateFile, or the like file of systemd-timesyncd.
func LoadDate(path string) (time.Time, error) {
	// On 32 bits, os.Stat ends in 2038.
	var stat unix.Statx_t
	if err := unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_MTIME, &stat); err != nil {
		return time.Time{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return time.Unix(stat.Mtime.Sec, int64(stat.Mtime.Nsec)).UTC(), nil
}
