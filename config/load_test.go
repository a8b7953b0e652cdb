package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/gnsstime/gnsstime/internal/plaintext"
)

const cleanFile = `# Antenne über dem Café
state_dir = "/srv/time"

[receiver]
model = "casic" # 9600 baud at first
baud = 115200

[pps]
delay = "8us"

[clock]
mode = "internal"
utc_wait = "0s"
jump_wait = "1h30m"
not_before = "2026-01-31"

[ntp]
listen = ["127.0.0.1:123", "[::1]:123"]
rate_limit = 8.0

[refclock]
shm_unit = 2
`

func cleanConfig() Config {
	c := Default()
	c.StateDir, c.Receiver.Model, c.Receiver.Baud = "/srv/time", ModelCASIC, 115200
	c.PPS.Delay = Duration(8 * time.Microsecond)
	c.Clock.Mode, c.Clock.UTCWait, c.Clock.JumpWait = ModeInternal, 0, Duration(90*time.Minute)
	c.Clock.NotBefore = Date{time.Date(2026, 1, 31, 0, 0, 0, 0, time.UTC)}
	c.NTP.Listen, c.NTP.RateLimit = []string{"127.0.0.1:123", "[::1]:123"}, 8
	c.Refclock.SHMUnit = new(2)
	return c
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(strings.ReplaceAll(cleanFile, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	with := func(old, changed string) string {
		if !strings.Contains(cleanFile, old) {
			t.Fatalf("the file has no %q", old)
		}
		return strings.ReplaceAll(cleanFile, old, changed)
	}
	for name, text := range map[string]string{
		"clean":                   cleanFile,
		"as printed":              cleanConfig().String(),
		"byte-order mark":         encoded(unicode.UTF8BOM),
		"marks of joined files":   "\ufeff" + with("[pps]", "\ufeff[pps]"),
		"CR":                      with("\n", "\r"),
		"no last line end":        strings.TrimSpace(cleanFile),
		"end-of-file character":   cleanFile + "\x1a",
		"UTF-16LE":                encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":                encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE without a mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE without a mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":                  encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Latin-1":                 encoded(charmap.ISO8859_1),
		"case of a choice":        with(`"casic"`, `"CASIC"`),
		"case of a section":       with("[receiver]\nmodel", "[Receiver]\nMODEL"),
		"case of a unit":          with("8us", "8US"),
		"spaces before units":     with("1h30m", "1 h 30 m"),
		"micro sign":              with("8us", "8 µs"),
		"bare zero":               with(`"0s"`, "0"),
		"bare date":               with(`"2026-01-31"`, "2026-01-31"),
		"bare local time":         with(`"2026-01-31"`, "2026-01-31T10:00:00"),
		"bare time with a zone":   with(`"2026-01-31"`, "2026-02-01T00:30:00+01:00"),
		"whole number for a rate": with("8.0", "8"),
		"whole number with point": with("115200", "115200.0"),
		"pasted from a web page":  "```toml\n" + with(" = ", "\u00a0= ") + "```\n",
		"dotted key":              "pps.delay = '8us'\n" + with("[pps]\ndelay = \"8us\"", ""),
	} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, cleanConfig()) {
			t.Errorf("%s: error %v, configuration:\n%v", name, err, got)
		}
	}
}

func TestEmptyFileIsTheDefaults(t *testing.T) {
	for _, text := range []string{"", "\ufeff", "\xff\xfe", Default().String()} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, Default()) || got.Advice() != nil {
			t.Errorf("%q: error %v, configuration:\n%v", text, err, got)
		}
	}
}

func TestErrorsNameLineKeyAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"[receiver]\n\nmdoel = 'x'":                 "line 3: receiver.mdoel: unknown key; did you mean receiver.model?",
		"[receiver]\nbaudrate = 9600":               "line 2: receiver.baudrate: unknown key; did you mean receiver.baud?",
		"[receiver]\ntiming-mode = 'keep'":          "did you mean receiver.timing_mode?",
		"[receiver]\nedge = 'rising'":               "line 2: receiver.edge: unknown key here; did you mean pps.edge?",
		"device = '/dev/ttyS0'":                     "did you mean receiver.device or pps.device?",
		"[status]\nstate_dir = '/x'":                "did you mean state_dir, above the first section?",
		"[pps]\nxyzzy = 1":                          "(the keys here are source, device, edge, delay",
		"#\n[recevier]\nbaud = 0":                   "line 2: recevier: unknown section; did you mean [receiver]?",
		"#\npps = { edge = 'up' }":                  `line 2: pps.edge: "up" is not one of`,
		"[PPS]\r\n\r\nEdge = 'up'":                  `line 3: pps.edge: "up" is not one of`,
		"[pps]\nedge = 'rising'\nEDGE = 'falling'":  "pps.edge: is given twice",
		"[pps]\nedge = 'rising'\nedge = 'rising'":   "line 3: pps.edge: key edge is already defined",
		"[receiver]\nbaud = 9600.5":                 "must be a whole number, not the number 9600.5",
		"[receiver]\nbaud = 1e300":                  "receiver.baud: 1e+300 is out of range",
		"[receiver]\nconfigure = False":             "line 2: receiver.configure: a switch is true or false, in lower case",
		"[receiver]\ndevice = /dev/ttyS0 # the Pi":  `line 2: receiver.device: text needs quotes, as in "/dev/ttyS0"`,
		"[receiver]\ndevice = “/dev/ttyS0”":         "line 2: receiver.device: curly quotes",
		"[receiver]\nbaud\u200b= 0":                 "no-break or invisible space",
		"[receiver]\ndevice = '/dev/caf\xe9'":       "is not UTF-8; save the file as UTF-8",
		"[receiver]\ndevice = \"\\u001b[2J\"":       `receiver.device: "\x1b[2J" holds a control character`,
		"[[receiver]]\nbaud = 0":                    "line 1: receiver: must be a section, headed [receiver], not a list",
		"[ntp]\nallow = [123]":                      "ntp.allow: must be text in quotes, not the number 123",
		"[ntp]\nrate_limit = 0,5":                   "its decimal mark is a point",
		"[ntp]\nrate_limit = nan":                   "line 2: ntp.rate_limit: NaN is",
		"[pps]\ndelay = 8":                          `line 2: pps.delay: must be a time with its unit, in quotes, such as "8us" or "4h", not the number 8`,
		"[pps]\nsocket_mode = 0o660":                `must be text in quotes, such as "0660"`,
		"[pps]\ndelay = '1 5us'":                    `"1 5us" is not a duration`,
		"[clock]\nnot_before = '01/02/2026'":        "is not a date",
		"[status]\nlisten = '8323'":                 `line 2: status.listen: "8323" is not ADDRESS:PORT`,
		"[status]\nlisten = ':83230'":               "is not a number from 0 to 65535",
		"[status]\nhosts = ['http://example.org/']": "is not a bare host name",
		"; a comment":                               "a comment starts with #",
		"\n[pps\n":                                  `line 2: "[pps": `,
		"\x7fELF\x02\x01\x01\x00\x00":               "not a text file",
	} {
		_, err := Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v, want one problem with %q", text, err, want)
		}
	}
}

func TestLoadListsEveryProblemInOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "gnsstime.toml")
	if err := os.WriteFile(path, []byte("[pps]\nedge = 'up'\ndelay = true\n[clock]\nmdoe = 1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Load(path)
	if err == nil {
		t.Fatal("no error")
	}
	lines, want := strings.Split(err.Error(), "\n"), []string{"line 2: pps.edge:", "line 3: pps.delay:", "line 5: clock.mdoe:"}
	if len(lines) != len(want) {
		t.Fatalf("got:\n%v", err)
	}
	for i, start := range want {
		if !strings.HasPrefix(lines[i], path+": "+start) {
			t.Errorf("got %q, want the path and %q", lines[i], start)
		}
	}
}

func TestLoadRefusesWhatIsNoConfiguration(t *testing.T) {
	if _, err := Load("/dev/zero"); err == nil || !strings.Contains(err.Error(), "is a device") {
		t.Errorf("an endless file: %v", err)
	}
	large := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(large, []byte(strings.Repeat("#", maxFileSize+1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(large); err == nil || !strings.Contains(err.Error(), "the limit is 256 KiB") {
		t.Errorf("a large file: %v", err)
	}
	if _, err := Load(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent file: %v", err)
	}
	if _, err := Load(t.TempDir()); err == nil || !strings.Contains(err.Error(), "is a directory") {
		t.Errorf("a folder: %v", err)
	}
}

func TestErrorsOfOddFilesStayShort(t *testing.T) {
	var manyKeys strings.Builder
	for i := range 1000 {
		manyKeys.WriteString(strings.Repeat("k", i%50+1) + strings.Repeat("x", i/50) + " = 1\n")
	}
	for name, text := range map[string]string{
		"many keys":   manyKeys.String(),
		"a long key":  strings.Repeat("k", 200_000) + " = 1",
		"a deep key":  strings.Repeat("k.", 5000) + "k = 1",
		"a deep list": "k = " + strings.Repeat("[", 200_000),
	} {
		_, err := Parse([]byte(text))
		if err == nil || len(err.Error()) > (maxProblems+1)*maxProblemText {
			t.Errorf("%s: got %.200v", name, err)
		}
	}
}

func TestDurationText(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0s", -8 * time.Microsecond: "-8us", 64 * time.Second: "1m4s",
		10 * time.Minute: "10m", 70 * time.Minute: "1h10m", 4 * time.Hour: "4h", 3610 * time.Second: "1h0m10s",
	} {
		if got := Duration(d).String(); got != want {
			t.Errorf("%v: got %q, want %q", d, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{cleanFile, Default().String(), "\xff\xfea\x00=\x001\x00", "pps = { edge = [1, {a.b = 2}] }", "[[ntp.listen]]\nx=“"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse(data)
		if err != nil {
			if text := strings.ReplaceAll(err.Error(), "\n", " "); text != plaintext.Clean(text) {
				t.Fatalf("the error is not plain text: %q", text)
			}
			return
		}
		for _, advice := range c.Advice() {
			if text := advice.String() + advice.Remedy; text != plaintext.Clean(text) {
				t.Fatalf("the advice is not plain text: %q", text)
			}
		}
		if again, err := Parse([]byte(c.String())); err != nil || !reflect.DeepEqual(again, c) {
			t.Fatalf("error %v on reading back:\n%v", err, c)
		}
	})
}
