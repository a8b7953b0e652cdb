package symkey

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gnsstime/gnsstime/internal/store/textfile"
)

const (
	// ntpd reads a longer key as hexadecimal, and uses at most ntpdLongestKey bytes of it.
	ntpdLongestText = 20
	ntpdLongestKey  = 32
	longestKey      = 1024
	maxFileSize     = 1 << 20
)

// keyType is what the second word of a line means.
type keyType struct {
	digest digest
	// size is that of an AES key. With fit, a key is cut or padded to it, as ntpd does.
	size int
	fit  bool
}

// keyTypes are in upper case, without hyphens.
var keyTypes = map[string]keyType{
	"MD5":        {digest: md5Sum},
	"M":          {digest: md5Sum},
	"SHA1":       {digest: sha1Sum},
	"SHA224":     {digest: sha224Sum},
	"SHA256":     {digest: sha256Sum},
	"SHA384":     {digest: sha384Sum},
	"SHA512":     {digest: sha512Sum},
	"SHA3224":    {digest: sha3Sum224},
	"SHA3256":    {digest: sha3Sum256},
	"SHA3384":    {digest: sha3Sum384},
	"SHA3512":    {digest: sha3Sum512},
	"AES128":     {size: 16},
	"AES256":     {size: 32},
	"AES":        {size: 16, fit: true},
	"AES128CMAC": {size: 16, fit: true},
	"CMAC":       {size: 16, fit: true},
}

// lackedTypes are those that some builds of chrony or ntpd have, and gnsstime has not.
var lackedTypes = []string{
	"MD2", "MD4", "MDC2", "SHA", "SHAKE128", "RIPEMD160", "RMD128", "RMD160", "RMD256", "RMD320", "TIGER", "WHIRLPOOL",
}

// Problem is a line that gives no key. Its reason quotes nothing that could be secret.
type Problem struct {
	Line   int
	Reason error
}

// Problems are in the order of the file.
type Problems []Problem

// String names the first few.
func (ps Problems) String() string {
	const most = 5
	var parts []string
	for _, p := range ps[:min(len(ps), most)] {
		parts = append(parts, fmt.Sprintf("line %d is skipped: %v", p.Line, p.Reason))
	}
	if len(ps) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(ps)-most))
	}
	return strings.Join(parts, "; ")
}

// Read parses the file at path. It fails only if that cannot be read.
func Read(path string) (Keys, Problems, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, nil, err
	}
	keys, problems := Parse(string(text))
	return keys, problems, nil
}

// Parse reads a key file in chrony's or ntpd's format. An unusable line spoils no other.
func Parse(file string) (Keys, Problems) {
	keys := Keys{}
	var problems Problems
	for i, line := range strings.Split(file, "\n") {
		words := strings.Fields(line)
		if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
			words = words[:comment]
		}
		if len(words) == 0 || strings.ContainsAny(words[0][:1], "!;%") {
			continue
		}
		if err := keys.add(words); err != nil {
			problems = append(problems, Problem{i + 1, err})
		}
	}
	return keys, problems
}

func (keys Keys) add(words []string) error {
	if len(words) == 2 {
		if _, isType := lookUpType(words[1]); isType {
			return errors.New("the key is missing")
		}
		words = []string{words[0], "MD5", words[1]}
	}
	if len(words) < 3 {
		return errors.New("want NUMBER TYPE KEY")
	}
	if len(words) > 3 {
		return errors.New("want NUMBER TYPE KEY and no more (ntp.allow takes the place of a list of addresses)")
	}
	number, err := strconv.ParseUint(words[0], 10, 32)
	id := uint32(number)
	if err != nil || id == 0 {
		return errors.New("the key's number is not from 1 to 4294967295")
	}
	if _, given := keys[id]; given {
		return fmt.Errorf("key %d is given twice, and the first is used", id)
	}
	kind, ok := lookUpType(words[1])
	if slices.Contains(lackedTypes, strings.ToUpper(words[1])) {
		return errors.New("gnsstime lacks this type of key")
	} else if !ok {
		return errors.New("the type is not one of chrony's or ntpd's, such as AES128, SHA256 or MD5")
	}
	secrets, err := readings(words[2])
	if err != nil {
		return err
	}
	for _, secret := range secrets {
		if key := kind.newKey(id, secret); key != nil {
			keys[id] = append(keys[id], key)
		}
	}
	if keys[id] == nil {
		return fmt.Errorf("a key of this type has %d bytes, not %d", kind.size, len(secrets[0]))
	}
	return nil
}

func lookUpType(word string) (keyType, bool) {
	kind, ok := keyTypes[strings.ReplaceAll(strings.ToUpper(word), "-", "")]
	return kind, ok
}

// readings returns what a key's text may mean. A long run of hexadecimal digits
// with no prefix is a number to ntpd and text to chrony.
func readings(text string) ([][]byte, error) {
	secret := []byte(strings.TrimPrefix(text, "ASCII:"))
	if digits, isHex := strings.CutPrefix(text, "HEX:"); isHex {
		var err error
		if secret, err = hex.DecodeString(digits); err != nil {
			return nil, errors.New("HEX: is not followed by pairs of hexadecimal digits")
		}
	}
	if len(secret) == 0 || len(secret) > longestKey {
		return nil, fmt.Errorf("the key is not of 1 to %d bytes", longestKey)
	}
	if number, err := hex.DecodeString(text); err == nil && len(text) > ntpdLongestText {
		return [][]byte{number[:min(len(number), ntpdLongestKey)], secret}, nil
	}
	return [][]byte{secret}, nil
}

// newKey returns nil if the secret's length does not suit the type.
func (t keyType) newKey(id uint32, secret []byte) *Key {
	key := &Key{id: id, digest: t.digest, secret: secret}
	if t.digest != none {
		return key
	}
	if t.fit {
		key.secret = make([]byte, t.size)
		copy(key.secret, secret)
	}
	if len(key.secret) != t.size || key.cmac.SetKey(key.secret) != nil {
		return nil
	}
	return key
}
