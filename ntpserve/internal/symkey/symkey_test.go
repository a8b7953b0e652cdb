package symkey

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
)

const digits = "6162636465666768696a6b6c6d6e6f70"

func TestParse(t *testing.T) {
	const letters = "abcdefghijklmnop"
	for line, want := range map[string][]string{
		"1 secret":                     {"secret"},
		" 1\tM secret # a comment\r\n": {"secret"},
		"1 sha-1 ASCII:HEX:":           {"HEX:"},
		"1 SHA1 HEX:" + digits:         {letters},
		"1 MD5 61626364":               {"61626364"},
		"1 SHA1 " + digits:             {letters, digits},
		"1 AES128 " + digits:           {letters},
		"1 AES256 " + digits:           {digits},
		"1 AES128CMAC abc":             {"abc" + strings.Repeat("\x00", 13)},
		"# 1 a\n! 1 b\n; 1 c\n% 1 d\n": nil,
	} {
		keys, problems := Parse(line)
		var got []string
		for _, key := range keys[1] {
			got = append(got, string(key.secret))
		}
		if problems != nil || !slices.Equal(got, want) {
			t.Errorf("%q: %q, %v", line, got, problems)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	forms := saved.Forms("1 MD5 first\n# Clé\n0 MD5 unused\n2 SHA1 HEX:" + digits + "\n")
	forms["a line of zeros"] = []byte("1 MD5 first\n#\n\x00\x00\x00\n2 SHA1 abcdefghijklmnop")
	forms["Latin-1"] = []byte("1 MD5 first\n# Cl\xe9\n0 MD5 unused\n2\tSHA1\tabcdefghijklmnop")
	for name, data := range forms {
		path := filepath.Join(t.TempDir(), "keys")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		keys, problems, err := Read(path)
		if err != nil || len(keys) != 2 || len(problems) != 1 || problems[0].Line != 3 {
			t.Fatalf("%s: %d keys, %v, %v", name, len(keys), problems, err)
		}
		if string(keys[1][0].secret) != "first" || string(keys[2][0].secret) != "abcdefghijklmnop" {
			t.Errorf("%s: the keys differ", name)
		}
	}
}

func TestManyProblemsMakeAShortMessage(t *testing.T) {
	if _, problems := Parse(strings.Repeat("x\n", 1000)); !strings.HasSuffix(problems.String(), "; and 995 more") {
		t.Errorf("%.500v", problems)
	}
}

func TestAnUnusableLineCostsOnlyItselfAndKeepsItsSecret(t *testing.T) {
	for line, want := range map[string]string{
		"hunter2":                  "want NUMBER TYPE KEY",
		"1 MD5 hunter2 192.0.2.1":  "list of addresses",
		"1 whirlpool hunter2":      "lacks",
		"1 SHA1":                   "missing",
		"0 MD5 hunter2":            "number",
		"hunter2 MD5 hunter2":      "number",
		"9 MD5 hunter2":            "twice",
		"1 hunter2 MD5":            "type",
		"1 MD5 HEX:hunter2":        "hexadecimal",
		"1 MD5 HEX:":               "1 to 1024 bytes",
		"1 AES128 ASCII:hunter2":   "16 bytes, not 7",
		"1 AES256 HEX:" + digits:   "32 bytes, not 16",
		"4294967296 SHA1 hunter2x": "number",
	} {
		keys, problems := Parse("9 fine\n" + line + "\n8 good")
		if got := problems.String(); len(problems) != 1 || !strings.HasPrefix(got, "line 2 ") || !strings.Contains(got, want) || strings.Contains(got, "hunter") {
			t.Errorf("%q: %v", line, got)
		}
		if len(keys) != 2 || string(keys[9][0].secret) != "fine" || string(keys[8][0].secret) != "good" {
			t.Errorf("%q spoilt another key", line)
		}
	}
}

func TestEachAlgorithmRefusesAChangedOrShortenedMAC(t *testing.T) {
	for _, line := range []string{"1 MD5 secret", "1 SHA1 secret", "1 SHA256 secret", "1 SHA3-512 secret", "1 AES128 HEX:" + digits, "1 AES256 HEX:" + digits + digits} {
		keys, problems := Parse(line)
		if problems != nil {
			t.Fatal(problems)
		}
		var signer Signer
		header := make([]byte, 48)
		good := slices.Concat(header, signer.MAC(keys[1][0], header))
		verifies := func(packet []byte) bool { return signer.Verify(keys, packet[:48], packet[48:]) != nil }
		if !verifies(good) {
			t.Fatalf("%s: refused its own MAC", line)
		}
		for i := range good {
			changed := slices.Clone(good)
			changed[i] ^= 1
			if verifies(changed) || i >= 48 && i != 72 && verifies(good[:i]) {
				t.Errorf("%s: accepted a packet changed or cut at byte %d", line, i)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1 AES128 HEX:" + digits + "\n2 SHA1 " + digits + "\n3 text # comment")
	f.Fuzz(func(t *testing.T, file string) {
		keys, _ := Parse(file)
		var signer Signer
		for _, readings := range keys {
			for _, key := range readings {
				mac := slices.Clone(signer.MAC(key, []byte("header")))
				if signer.Verify(keys, []byte("header"), mac) == nil || signer.Verify(keys, []byte("Header"), mac) != nil {
					t.Fatalf("key %d does not verify its own MAC alone", key.id)
				}
			}
		}
	})
}
