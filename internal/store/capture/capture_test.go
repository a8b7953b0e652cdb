package capture

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
	"github.com/gnsstime/gnsstime/receivers/nmea"
	"github.com/gnsstime/gnsstime/receivers/ubx"
)

var (
	sentence = nmea.Append(nil, "GPRMC,000231.42,A,,,,,,,220899,,,A")
	// The zeros make rows that a dump squeezes into a star.
	frame = ubx.Append(nil, 0x01, 0x07, slices.Concat([]byte("\x90\xa0\n\r\xfe\xff"), make([]byte, 86)))
	// It has an odd length, and its last row reads as digits in a dump's column of text.
	mixed = slices.Concat(nmea.Append(nil, "PMTK000"), frame, sentence, frame, frame, []byte("12 34 56 78 9a bc de"))
)

type trickle struct{ io.Reader }

func (r trickle) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 19)]) }

// read returns what data holds, which must not depend on how it arrives.
func read(t *testing.T, data []byte) (got []byte, damage error) {
	t.Helper()
	for i, in := range []io.Reader{bytes.NewReader(data), trickle{bytes.NewReader(data)}} {
		r, err := NewReader(in)
		if err != nil {
			t.Fatal(err)
		}
		again, err := io.ReadAll(r)
		if err != nil || i > 0 && !bytes.Equal(got, again) {
			t.Errorf("%v; in small pieces it gave\n%q", err, again)
		}
		got, damage = again, r.Damage()
	}
	return got, damage
}

func wantBytes(t *testing.T, name string, data, want []byte) {
	t.Helper()
	if got, damage := read(t, data); !bytes.Equal(got, want) || damage != nil {
		t.Errorf("%s: got %d bytes, want %d; %v\n%.600q", name, len(got), len(want), damage, got)
	}
}

func TestDumpsOfRealTools(t *testing.T) {
	for _, command := range []string{
		"xxd", "xxd -p", "xxd -u -g1", "xxd -a", "xxd -c 8 -g1", "xxd -c 64", "xxd -i", "hexdump", "hexdump -C", "hexdump -Cv", "hexdump -x", "hexdump -b",
		"od", "od -x", "od -b", "od -t x1", "od -A x -t x1z", "od -A d -t x1", "od -A n -v -t x1", "od -t x4", "od -t x1 -w32", "od -t x1z -w24",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			words := strings.Fields(command)
			if _, err := exec.LookPath(words[0]); err != nil {
				t.Skip(err)
			}
			for _, want := range [][]byte{mixed, mixed[:len(mixed)-1], mixed[:len(mixed)-9], sentence} {
				tool := exec.CommandContext(t.Context(), words[0], words[1:]...)
				tool.Stdin = bytes.NewReader(want)
				text, err := tool.Output()
				if err != nil {
					t.Fatal(err)
				}
				wantBytes(t, command, text, want)
			}
		})
	}
}

func TestDumpsAsPeopleWriteThem(t *testing.T) {
	long := bytes.Repeat(mixed, 20)
	each := func(format string) string {
		var text strings.Builder
		for _, b := range long {
			fmt.Fprintf(&text, format, b)
		}
		return text.String()
	}
	var formatHex strings.Builder
	for at := 0; at < len(long); at += 16 {
		fmt.Fprintf(&formatHex, "%08X   %-47s  cafe\n", at, fmt.Sprintf("% X", long[at:min(at+16, len(long))]))
	}
	for name, text := range map[string]string{
		"one run":      hex.EncodeToString(long),
		"an odd width": string(bytes.Join(slices.Collect(slices.Chunk([]byte(each("%02x")), 75)), []byte("\n"))),
		"one line":     each("%02X "),
		"Arduino":      each("%X "),
		"C":            each("0x%02x, "),
		"escapes":      each(`\x%02x`),
		"colons":       each("%02x:"),
		"pasted":       "```\n$ hexdump -C capture.bin\n" + hex.Dump(long) + "$\n```\n",
		"Format-Hex":   "\n  Path: C:\\capture.bin\n\n   00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n\n" + formatHex.String(),
		"joined dumps": hex.Dump(mixed) + hex.Dump(long[len(mixed):]),
	} {
		wantBytes(t, name, []byte(text), long)
	}
	for name, data := range saved.Forms(hex.Dump(mixed)) {
		wantBytes(t, name, data, mixed)
		wantBytes(t, name+" in gzip", saved.Gzip(data), mixed)
	}
}

func TestSentencesSurviveUTF16(t *testing.T) {
	want := bytes.Repeat(sentence, 3)
	for name, data := range saved.Forms(strings.ReplaceAll(string(want), "\r", "")) {
		if strings.HasPrefix(name, "UTF-") {
			wantBytes(t, name, data, want)
		}
	}
}

func TestRawBytesPassHoweverTheyStart(t *testing.T) {
	starts := []string{"", "6B\r\n", "\xff\xfe", "\xfe\xff", "A\x00B\x00", "\x00\x00\x00", "\x1f\x8b", "0123456789abcdef\r\n", "\ufeff"}
	random := rand.NewChaCha8([32]byte{})
	for size := range 40 {
		noise := make([]byte, size)
		_, _ = random.Read(noise)
		starts = append(starts, string(noise))
	}
	for _, start := range starts {
		for _, rest := range [][]byte{mixed, frame, sentence} {
			data := slices.Concat([]byte(start), rest)
			wantBytes(t, fmt.Sprintf("%q", start), data, data)
		}
	}
}

func TestBinarySavedAsTextIsNamed(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for _, data := range [][]byte{mixed, bytes.Repeat(frame, 3)} {
		for _, console := range []encoding.Encoding{charmap.CodePage437, charmap.CodePage850, charmap.Windows1252, unicode.UTF8} {
			text, _ := console.NewDecoder().Bytes(data)
			wide, _ := utf16.Bytes(text)
			ascii := bytes.Map(func(r rune) rune { return map[bool]rune{true: r, false: '?'}[r < 128] }, text)
			for name, file := range map[string][]byte{"UTF-16": wide, "UTF-8": text, "ASCII": ascii} {
				got, damage := read(t, file)
				if !errors.Is(damage, errSavedAsText) || bytes.Contains(got, sentence) != bytes.Contains(data, sentence) {
					t.Errorf("from %v to %s: %v\n%q", console, name, damage, got)
				}
			}
		}
	}
}

func TestATitleInDigitsSpoilsNoRow(t *testing.T) {
	if got, _ := read(t, []byte("2026-01-31 12:00\n"+hex.Dump(mixed))); !bytes.HasSuffix(got, mixed) {
		t.Errorf("got %q", got)
	}
}

func TestABadRowIsNamed(t *testing.T) {
	if _, damage := read(t, []byte(strings.Replace(hex.Dump(mixed), "00000090  ", "00000090  zz ", 1))); damage == nil || !strings.Contains(damage.Error(), "line 10") {
		t.Errorf("got %v", damage)
	}
}

func TestAStarHasALimit(t *testing.T) {
	r, err := NewReader(strings.NewReader(hex.Dump(bytes.Repeat(sentence, 2)) + "*\nffffffffff\n"))
	if err == nil {
		_, err = io.CopyN(io.Discard, r, 1<<20)
	}
	if err == nil || !strings.Contains(err.Error(), "the limit") {
		t.Errorf("got %v", err)
	}
}

// endless repeats a text.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestMemoryIsBounded(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	text := strings.Repeat(string(sentence), 1000)
	for name, part := range map[string]string{
		"one endless line of hex": hex.EncodeToString([]byte(text)),
		"UTF-16":                  string(saved.Forms(text)["UTF-16LE"]),
		"gzip":                    string(saved.Gzip([]byte(text))),
	} {
		before := live()
		r, err := NewReader(&endless{text: part})
		if err == nil {
			_, err = io.CopyN(io.Discard, r, 4<<20)
		}
		if grown := live() - before; err != nil || grown > 1<<20 {
			t.Errorf("%s: the heap grew by %d bytes; %v", name, grown, err)
		}
		runtime.KeepAlive(r)
	}
}

func FuzzNewReader(f *testing.F) {
	for _, seed := range []string{string(mixed), hex.Dump(sentence) + "*\n00000100\n", hex.EncodeToString(sentence), "0000000 043444 051120 041515\n*\n0000060", "\xff\xfe$\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := NewReader(bytes.NewReader(data))
		if err != nil {
			return
		}
		got, _ := io.ReadAll(io.LimitReader(r, 1<<20))
		if _, isRaw := r.(*raw); isRaw && !bytes.HasPrefix(data, []byte("\x1f\x8b")) && !bytes.HasPrefix(data, got) {
			t.Errorf("raw bytes were changed to %q", got)
		}
		_ = r.Damage()
	})
}
