package cookie

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const today Day = 21000

func refresh(t *testing.T, s *Store, day Day) *Store {
	t.Helper()
	if err := s.Refresh(day, true); err != nil {
		t.Fatal(err)
	}
	return s
}

func bake(s *Store) []byte { return NewJar().Append(nil, s.Ring(), []byte("keys")) }

func opens(s *Store, cookie []byte) bool {
	contents, ok := NewJar().Open(s.Ring(), slices.Clone(cookie))
	return ok && string(contents) == "keys"
}

func TestVersion1OpensItsCookies(t *testing.T) {
	s, err := Shared("../../../testdata/v1/nts-cookie-keys.json")
	if err != nil {
		t.Fatal(err)
	}
	cookie, _ := hex.DecodeString("36bc8f06466870c2e4e01c685c2e5ecd4511058b56179c06aa7203ac6245d7df9403efff66cc81d8")
	if !opens(refresh(t, s, 20810), cookie) {
		t.Errorf("a client's cookie no longer opens; a new one is %x", bake(s))
	}
}

func TestANewerVersionIsRefusedForThatAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys")
	newer := bytes.Replace(randomSeed(today).encode(), []byte(`"gnsstime_cookie_keys":1`), []byte(`"gnsstime_cookie_keys":2`), 1)
	if err := os.WriteFile(path, newer, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Shared(path); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

func TestACookieWithAnyByteChangedDoesNotOpen(t *testing.T) {
	s := Own("")
	for i := range bake(s) {
		cookie := bake(s)
		cookie[i] ^= 1
		if _, ok := NewJar().Open(s.Ring(), cookie); ok {
			t.Errorf("opened with byte %d changed", i)
		}
	}
}

func TestACookieLastsAWeekAndThenItsKeyIsGone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys")
	s := refresh(t, Own(path), today)
	cookie := bake(s)
	for day := today + 1; day <= today+8; day++ {
		if opens(refresh(t, s, day), cookie) != (day <= today+7) || bytes.Equal(bake(s)[:idSize], cookie[:idSize]) {
			t.Errorf("on day %d", day-today)
		}
	}
	if opens(refresh(t, Own(path), today), cookie) {
		t.Error("the file still yields the expired key")
	}
}

func TestAWrongDateNeitherExpiresNorFreezesKeys(t *testing.T) {
	s := refresh(t, Own(filepath.Join(t.TempDir(), "keys")), today+5000)
	cookie := bake(s)
	if err := s.Refresh(today+9000, false); err != nil || !opens(s, cookie) {
		t.Errorf("an uncertain date expired the cookie (%v)", err)
	}
	if !opens(refresh(t, s, today), cookie) || opens(refresh(t, s, today+8), cookie) {
		t.Error("rotation did not go on from the corrected date")
	}
}

func TestSharedKeysStayInStep(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys")
	early, err := Shared(path)
	if err != nil {
		t.Fatal(err)
	}
	original, _ := os.ReadFile(path)
	refresh(t, refresh(t, early, today+900), today)
	late, err := Shared(path)
	if err != nil {
		t.Fatal(err)
	}
	refresh(t, late, today+1) // past midnight a moment sooner
	if !opens(early, bake(late)) || !opens(late, bake(early)) {
		t.Error("the servers refuse each other's cookies")
	}
	if now, _ := os.ReadFile(path); !bytes.Equal(now, original) {
		t.Error("the shared file was changed")
	}
	cookie := bake(early)
	if err := os.WriteFile(path, randomSeed(0).encode(), 0o600); err != nil || opens(refresh(t, early, today), cookie) {
		t.Errorf("a replaced file was not adopted (%v)", err)
	}
}

func TestDamagedFile(t *testing.T) {
	for text, want := range map[string]string{
		"": "not a file of cookie keys", "\x00\x00\x00\x00": "damaged", `{"gnsstime_cookie_keys":1,"secret":"AA=="}`: "damaged",
	} {
		path := filepath.Join(t.TempDir(), "keys")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Shared(path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
		if cookie := bake(refresh(t, Own(path), today)); !opens(refresh(t, Own(path), today), cookie) {
			t.Errorf("%q: a server's own file was not repaired", text)
		}
	}
}

func TestAServersOwnFileOfANewerVersionIsKept(t *testing.T) {
	for _, newer := range []string{`{"secret":[{}],"gnsstime_cookie_keys":2}`, `{"gnsstime_cookie_keys":2}` + strings.Repeat(" ", maxFileSize)} {
		path := filepath.Join(t.TempDir(), "keys")
		if err := os.WriteFile(path, []byte(newer), 0o600); err != nil {
			t.Fatal(err)
		}
		s := Own(path)
		err := s.Refresh(today, true)
		cookie := bake(s)
		if err == nil || s.Refresh(today+1, true) == nil || !opens(s, cookie) {
			t.Errorf("want a lasting warning, and cookies that open; got %v", err)
		}
		if kept, _ := os.ReadFile(path); string(kept) != newer {
			t.Errorf("the file now holds %.30q", kept)
		}
	}
}
