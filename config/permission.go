package config

import (
	"fmt"
	"strconv"
	"strings"
)

// Permission is a set of Unix permission bits, written as an octal string such as "0660".
type Permission struct{ Bits uint32 }

func (p Permission) String() string { return fmt.Sprintf("%04o", p.Bits) }

func (p Permission) letsAnyoneWrite() bool { return p.Bits&0o002 != 0 }

// MarshalText writes p in octal.
func (p Permission) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads octal bits that let at least the owner read and write.
func (p *Permission) UnmarshalText(text []byte) error {
	const bits, ownerReadWrite = 9, 0o600
	parsed, err := strconv.ParseUint(strings.TrimPrefix(string(text), "0o"), 8, bits)
	if err != nil || parsed&ownerReadWrite != ownerReadWrite {
		return fmt.Errorf("%q is not an octal permission from \"0600\" to \"0777\"", text)
	}
	p.Bits = uint32(parsed)
	return nil
}
