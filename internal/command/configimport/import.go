// Package configimport turns the settings of chrony, ntpd and gpsd into a configuration for gnsstime.
// It reads files and nothing else: no name is looked up, and no device is opened.
package configimport

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const (
	maxFileSize = 256 << 10
	// maxFiles and maxLines count what is included too. Comments are no lines.
	maxFiles = 256
	maxLines = 4096
	// maxDepth is chronyd's limit for includes.
	maxDepth = 10
)

var errDoesNotLoad = errors.New("the imported configuration would not load")

// files is the file system.
type files interface {
	read(path string) ([]byte, error)
	glob(pattern string) []string
	// identity is the same for all the names of a file.
	identity(path string) string
}

type disk struct{}

func (disk) read(path string) ([]byte, error) { return textfile.Read(path, maxFileSize) }

func (disk) glob(pattern string) []string {
	found, _ := filepath.Glob(pattern) // a bad pattern matches nothing
	return found
}

func (disk) identity(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return absolute(path)
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

// importer gathers what the files say. Whatever depends on several lines waits for finish.
type importer struct {
	files files
	draft
	seen  map[string]bool
	lines int
	// failure is a limit that was passed.
	failure error

	// kinds are those of the files that were named.
	kinds     []kind
	access    accessRules
	listening listening
	peers     peerList
	nts       ntsServer
	smear     chronySmear
	refclocks []*ntpdRefclock
	gpsd      gpsdUse
}

// Import returns a commented configuration that loads, or says why the files are refused.
func Import(paths ...string) (string, error) { return importFrom(disk{}, paths) }

func importFrom(system files, paths []string) (string, error) {
	im := &importer{files: system, seen: map[string]bool{}}
	for _, path := range paths {
		if err := im.readNamed(path); err != nil {
			return "", errors.New(plaintext.Clean(err.Error()))
		}
	}
	if len(im.kinds) == 0 {
		return "", fmt.Errorf("nothing to import: there are no settings in %s", plaintext.Clean(strings.Join(paths, ", ")))
	}
	im.finishReceiver()
	im.finishPeers()
	im.finishAccess()
	im.finishListening()
	im.finishNTS()
	im.finishSmear()
	text := im.String()
	if len(text) > maxFileSize {
		return "", fmt.Errorf("the configuration and its comments would pass the limit of %d KiB", maxFileSize>>10)
	}
	if _, err := config.Parse([]byte(text)); err != nil {
		return "", fmt.Errorf("%w: %w", errDoesNotLoad, err)
	}
	return text, nil
}

func (im *importer) readNamed(path string) error {
	text, err := im.files.read(path)
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%w; try sudo", err)
	}
	if err != nil {
		return err
	}
	k := kindOf(string(text))
	if k == foreign {
		return fmt.Errorf("%s is not a chrony.conf, an ntp.conf or gpsd's /etc/default/gpsd: too few of its lines are settings of those programs", path)
	}
	if k != empty {
		im.kinds = append(im.kinds, k)
	}
	if !im.isNew(path) {
		return im.failure
	}
	im.sources = append(im.sources, path+" ("+string(k)+")")
	if k == gpsd {
		im.readGpsd(path, string(text))
	} else {
		im.readDirectives(file{path: path, kind: k}, string(text))
	}
	return im.failure
}

func (im *importer) isNew(path string) bool {
	id := im.files.identity(path)
	known := im.seen[id]
	if im.seen[id] = true; len(im.seen) > maxFiles {
		im.failure = fmt.Errorf("%s is one file too many: the limit is %d", path, maxFiles)
	}
	return !known && im.failure == nil
}

// count reports whether there is room for l.
func (im *importer) count(l line) bool {
	if im.lines++; im.lines > maxLines && im.failure == nil {
		im.failure = fmt.Errorf("%s: too many settings: the limit is %d lines", l.place(), maxLines)
	}
	return im.failure == nil
}

func (im *importer) readDirectives(f file, text string) {
	for l := range directiveLines(f, text) {
		if !im.count(l) {
			return
		}
		if f.onlySources && !slices.Contains([]string{"server", "pool", "peer"}, l.name) {
			im.drop(l.nameOnly(), "chronyd takes only servers from a sources file")
		} else {
			im.apply(l)
		}
	}
}

// include follows chrony's include and ntpd's includefile.
func (im *importer) include(l line) {
	if !im.needs(l, 1) {
		return
	}
	paths := []string{l.path(0)}
	if strings.ContainsAny(l.args[0], "*?[") {
		paths = im.files.glob(paths[0])
	}
	im.readIncluded(l, paths, false)
}

// includeFolders follows confdir and sourcedir: in the order of the files' names, each from the first folder that has it.
func (im *importer) includeFolders(l line, suffix string) {
	var paths []string
	for i := range l.args {
		paths = append(paths, im.files.glob(filepath.Join(l.path(i), "*"+suffix))...)
	}
	slices.SortStableFunc(paths, func(a, b string) int { return strings.Compare(filepath.Base(a), filepath.Base(b)) })
	paths = slices.CompactFunc(paths, func(a, b string) bool { return filepath.Base(a) == filepath.Base(b) })
	im.readIncluded(l, paths, suffix == ".sources")
}

func (im *importer) readIncluded(l line, paths []string, onlySources bool) {
	if len(paths) == 0 {
		im.drop(l, "no such files were found")
	}
	for _, path := range paths {
		if l.file.depth == maxDepth {
			im.failure = fmt.Errorf("%s: includes are nested too deeply: the limit is %d", l.place(), maxDepth)
			return
		}
		if !im.isNew(path) {
			im.drop(l, "%s has been read already", path)
			continue
		}
		text, err := im.files.read(path)
		if err != nil {
			if failed, ok := errors.AsType[*fs.PathError](err); ok {
				err = fmt.Errorf("%s: %w", path, failed.Err)
			}
			im.warn(l, "cannot read %v. If it kept any client out, this configuration serves more widely", err)
			continue
		}
		im.sources = append(im.sources, path+" (included by "+l.place()+")")
		im.readDirectives(file{path, l.file.kind, l.file.depth + 1, onlySources}, string(text))
	}
}

// needs reports whether l has so many arguments, and drops it if not.
func (im *importer) needs(l line, arguments int) bool {
	if len(l.args) < arguments {
		im.drop(l, "it is incomplete")
	}
	return len(l.args) >= arguments
}
