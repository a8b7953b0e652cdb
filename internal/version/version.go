// Package version says which build this is.
package version

import "runtime/debug"

// release is set with -ldflags "-X github.com/gnsstime/gnsstime/internal/version.release=1.2.3".
var release string

// String returns the release or, without one, the version that the Go tool took from the repository.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}
