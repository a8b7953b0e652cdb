package hostclock

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"
)

// restoredMark holds a Machine.Setting in nanoseconds. Being in /run, it ends with the boot.
const restoredMark = "run/gnsstime-date/restored"

// MarkRestored notes, under root, that the system clock shows a saved date for as long as it has this setting.
func MarkRestored(root string, setting time.Duration) error {
	path := filepath.Join(root, restoredMark)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, strconv.AppendInt(nil, int64(setting), 10), 0o644)
}

// IsRestored reports whether this setting is the one that was marked.
func IsRestored(root fs.FS, setting time.Duration) bool {
	text, _ := fs.ReadFile(root, restoredMark) // usually absent
	marked, err := strconv.ParseInt(string(text), 10, 64)
	return err == nil && SameSetting(setting, time.Duration(marked))
}

// SameSetting reports whether two readings of Machine.Setting have no step between them.
func SameSetting(a, b time.Duration) bool { return (a - b).Abs() < time.Millisecond }
