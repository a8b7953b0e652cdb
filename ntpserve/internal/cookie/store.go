package cookie

import (
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
	"syscall"

	"github.com/gnsstime/gnsstime/internal/store/atomicfile"
	"github.com/gnsstime/gnsstime/internal/store/smallfile"
)

const maxFileSize = 4096

// Store keeps the ring in step with the date and with a file. Ring is safe for
// concurrent use; Refresh is for one goroutine.
type Store struct {
	path string
	// A shared file is written only if it is missing at the start. The server's
	// own moves on each day, so that it does not reveal expired keys.
	shared bool
	// stored is what the file held when last read or written; today is derived from it.
	stored, today seed
	ring          atomic.Pointer[Ring]
}

// Own returns the store of one server's keys. Refresh makes or repairs the file, but
// leaves one that may be good, such as a newer version's, and keeps the keys in memory.
func Own(path string) *Store {
	s := &Store{path: path}
	s.use(randomSeed(0))
	return s
}

// Shared returns the store of keys that other servers have too.
func Shared(path string) (*Store, error) {
	s := &Store{path: path, shared: true}
	stored, err := s.read()
	if errors.Is(err, fs.ErrNotExist) {
		// Day 0 is in the past however wrong this machine's clock is.
		stored = randomSeed(0)
		err = s.write(stored)
	}
	if err != nil {
		return nil, err
	}
	s.stored = stored
	s.use(stored)
	return s, nil
}

// Ring returns the current keys.
func (s *Store) Ring() *Ring { return s.ring.Load() }

// Refresh adopts a replaced file and moves on to day, which is certain if the
// clock is synchronised. The ring stays usable whatever the error.
func (s *Store) Refresh(day Day, certain bool) error {
	next := s.today
	stored, err := s.read()
	if err == nil && stored != s.stored {
		s.stored, next = stored, stored
	}
	if s.shared {
		if day < next.day {
			next = s.stored
		}
		s.use(next.on(day))
		return err
	}
	if certain {
		// Keys made before the date was known, or under a wrong one, count as today's.
		if next.day == 0 || day < next.day-1 {
			next.day = day
		}
		next = next.on(day)
	}
	s.use(next)
	switch {
	case err == nil && next == stored:
		return nil
	case err == nil, errors.Is(err, fs.ErrNotExist), errors.Is(err, errDamaged):
		return s.write(next)
	}
	return fmt.Errorf("%w; the file is left as it is", err)
}

func (s *Store) write(next seed) error {
	err := atomicfile.Write(s.path, next.encode(), 0o600)
	if err == nil {
		s.stored = next
		return nil
	}
	// The name of the temporary file would make each repeat of the error look new.
	if cause, ok := errors.AsType[syscall.Errno](err); ok {
		err = cause
	}
	return fmt.Errorf("cannot write %s: %w", s.path, err)
}

func (s *Store) use(today seed) {
	if today != s.today {
		s.today = today
		s.ring.Store(today.ring())
	}
}

func (s *Store) read() (seed, error) {
	text, err := smallfile.Read(s.path, maxFileSize)
	if err != nil {
		return seed{}, err
	}
	stored, err := decodeSeed(text)
	if err != nil {
		return seed{}, fmt.Errorf("%s: %w", s.path, err)
	}
	return stored, nil
}
