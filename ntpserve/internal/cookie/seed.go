package cookie

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/gnsstime/gnsstime/internal/serve/siv"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const (
	// pastDays is how long a cookie outlives the day on which it was made.
	pastDays    = 7
	seedVersion = 1
)

// Day counts days of UTC since 1970.
type Day int32

// seed is the secret behind the oldest key of a day's ring. Each day's secret
// is a one-way function of the last (RFC 8915, section 6), so servers that
// start from one seed stay in step without talking to each other.
type seed struct {
	day    Day
	secret [sha256.Size]byte
}

func randomSeed(day Day) seed {
	s := seed{day: day}
	rand.Read(s.secret[:])
	return s
}

func (s seed) derive(purpose string, size int) []byte {
	derived, _ := hkdf.Expand(sha256.New, s.secret[:], "gnsstime NTS "+purpose, size) // fails only for a vast size
	return derived
}

// on returns the seed of a later day, or s for an earlier one.
func (s seed) on(day Day) seed {
	for s.day < day {
		s = seed{s.day + 1, sha256.Sum256(s.secret[:])}
	}
	return s
}

func (s seed) ring() *Ring {
	ring := new(Ring)
	for i := range ring {
		ring[i].id = binary.BigEndian.Uint32(s.derive("cookie key number", idSize))
		ring[i].siv.SetKey((*[siv.KeySize]byte)(s.derive("cookie key", siv.KeySize)))
		ring[i].siv.Expand()
		s = s.on(s.day + 1)
	}
	return ring
}

type seedFile struct {
	Version int    `json:"gnsstime_cookie_keys"`
	Day     Day    `json:"day"`
	Secret  []byte `json:"secret"`
}

func (s seed) encode() []byte {
	text, _ := json.Marshal(seedFile{seedVersion, s.day, s.secret[:]}) // these types always encode
	return append(text, '\n')
}

// errDamaged marks a file that no version of gnsstime could use.
var errDamaged = errors.New("not a file of cookie keys, or a damaged one")

func decodeSeed(data []byte) (seed, error) {
	const lastDay = 1 << 17
	text, err := textfile.Decode(data)
	if err != nil {
		return seed{}, errDamaged
	}
	var file seedFile
	// The version is read even if another version has given the other fields other types.
	switch err := json.Unmarshal(text, &file); {
	case file.Version > seedVersion:
		return seed{}, fmt.Errorf("cookie keys of version %d; this gnsstime reads version %d", file.Version, seedVersion)
	case err != nil || file.Version != seedVersion || len(file.Secret) != sha256.Size || file.Day < 0 || file.Day > lastDay:
		return seed{}, errDamaged
	}
	return seed{file.Day, [sha256.Size]byte(file.Secret)}, nil
}
