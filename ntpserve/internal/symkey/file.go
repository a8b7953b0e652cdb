package symkey

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// ntpd reads a longer key as hexadecimal, and uses at most ntpdLongestKey bytes of it.
	ntpdLongestText = 20
	ntpdLongestKey  = 32
	longestKey      = 1024
)

// keyType is what the second word of a line means.
type keyType struct {
	algorithm algorithm
	// size is that of an AES key. With fit, a key is cut or padded to it, as ntpd does.
	size int
	fit  bool
}

// keyTypes are in upper case, without hyphens.
var keyTypes = map[string]keyType{
	"MD5":        {algorithm: keyedMD5},
	"M":          {algorithm: keyedMD5},
	"SHA1":       {algorithm: keyedSHA1},
	"AES128":     {aesCMAC, 16, false},
	"AES256":     {aesCMAC, 32, false},
	"AES":        {aesCMAC, 16, true},
	"AES128CMAC": {aesCMAC, 16, true},
	"CMAC":       {aesCMAC, 16, true},
}

// Parse reads a key file in chrony's or ntpd's format. Errors name the line, and quote none of it.
func Parse(file string) (Keys, error) {
	keys := Keys{}
	for i, line := range strings.Split(file, "\n") {
		words := strings.Fields(line)
		if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
			words = words[:comment]
		}
		if len(words) == 0 || strings.ContainsAny(words[0][:1], "!;%") {
			continue
		}
		if err := keys.add(words); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return keys, nil
}

func (keys Keys) add(words []string) error {
	if len(words) == 2 {
		if _, isType := lookUpType(words[1]); isType {
			return errors.New("the key is missing")
		}
		words = []string{words[0], "MD5", words[1]}
	}
	if len(words) != 3 {
		return errors.New("want NUMBER TYPE KEY and no more; use ntp.allow in place of a list of addresses")
	}
	number, err := strconv.ParseUint(words[0], 10, 32)
	id := uint32(number)
	if err != nil || id == 0 {
		return errors.New("the key's number is not from 1 to 4294967295")
	}
	if keys[id] != nil {
		return fmt.Errorf("key %d is given twice", id)
	}
	kind, ok := lookUpType(words[1])
	if !ok {
		return errors.New("the type is not AES128, AES256, AES128CMAC, SHA1 or MD5")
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
	key := &Key{id: id, algorithm: t.algorithm, secret: secret}
	if t.algorithm != aesCMAC {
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
