package configimport

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/store/textfile"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

// memory keeps a test from this machine's own files.
type memory map[string]string

func (m memory) read(name string) ([]byte, error) {
	if text, ok := m[name]; ok {
		return textfile.Decode([]byte(text))
	}
	return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
}

func (m memory) glob(pattern string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m)), func(name string) bool { ok, _ := path.Match(pattern, name); return !ok })
}

func (memory) identity(name string) string { return path.Clean(name) }

func (m memory) add(tb testing.TB, name, from string) {
	text, err := os.ReadFile(from)
	if err != nil {
		tb.Fatal(err)
	}
	m[name] = string(text)
}

// imported returns the output, and each key of it that differs from the default.
func imported(t *testing.T, m memory, paths ...string) (text, keys string) {
	t.Helper()
	text, err := importFrom(m, paths)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	var changed []string
	section, defaults := "", strings.Split(config.Default().String(), "\n")
	for i, row := range strings.Split(cfg.String(), "\n") {
		if strings.HasPrefix(row, "[") {
			section = strings.Trim(row, "[]")
		} else if row != defaults[i] {
			changed = append(changed, section+"."+strings.NewReplacer(" ", "", `"`, "").Replace(row))
		}
	}
	slices.Sort(changed)
	return text, strings.Join(changed, " ")
}

func sorted(keys string) string { return strings.Join(slices.Sorted(strings.FieldsSeq(keys)), " ") }

// wantEachLineNamed fails unless every setting is quoted somewhere.
func wantEachLineNamed(t *testing.T, m memory, output string, paths ...string) {
	t.Helper()
	setting := regexp.MustCompile(`^[A-Za-z]`)
	for _, name := range paths {
		for i, row := range strings.Split(m[name], "\n") {
			if setting.MatchString(row) && !regexp.MustCompile(fmt.Sprintf(`%s:%d\b`, regexp.QuoteMeta(name), i+1)).MatchString(output) {
				t.Errorf("%s:%d, %q, is not named in\n%s", name, i+1, row, output)
			}
		}
	}
}

var guides = map[string]string{
	"chrony-shm": `receiver.device=/dev/ttyAMA0 receiver.baud=115200 pps.source=kernel pps.device=/dev/pps0 pps.edge=falling
		peers.servers=[pool://pool.example.org,nts://time.example.net] peers.follow=true ntp.allow=[192.168.1.0/24]
		ntp.deny=[192.168.1.128/26,192.168.1.192/29,192.168.1.201,192.168.1.202/31,192.168.1.204/30,192.168.1.208/28,192.168.1.224/27]
		ntp.local_stratum=10 gpsd.listen=127.0.0.1:2947 chronyc.listen=127.0.0.1:323`,
	"chrony-sock": `receiver.device=/dev/ttyS0 pps.source=kernel pps.device=/dev/pps1 leap.smear=true
		peers.servers=[192.0.2.10:1123,nts://[2001:db8::10]:4461] peers.follow=true ntp.listen=[192.0.2.1:123] ntp.allow=[all] ntp.rate_limit=0.5
		ntp.key_file=/etc/chrony/site.keys nts.listen=192.0.2.1:4460 nts.certificate=/etc/chrony/fullchain.pem nts.key=/etc/chrony/privkey.pem
		nts.ntp_server=ntp.example.org gpsd.listen=127.0.0.1:2947`,
	"ntpd-nmea": `receiver.device=/dev/gps0 receiver.baud=9600 pps.source=kernel pps.device=/dev/pps0 pps.edge=falling leap.file=/etc/leap-seconds.list
		peers.servers=[0.pool.example.org] peers.follow=true ntp.allow=[10.20.0.0/16,127.0.0.1,::1] ntp.deny=[10.20.30.40]
		ntp.key_file=/etc/ntp.keys ntp.local_stratum=11`,
	"ntpsec-shm": `receiver.device=/dev/ttyACM0 receiver.baud=38400 receiver.configure=false peers.servers=[pool://pool.example.org] peers.follow=true
		ntp.allow=[all] gpsd.listen=:2947`,
	"ntpsec-nmea": `receiver.device=/dev/ttyAMA0 receiver.baud=57600 pps.source=kernel pps.device=/dev/pps0 leap.smear=true
		peers.servers=[nts://nts.example.org:4461] peers.follow=true peers.nts_roots=/etc/ntpsec/roots.pem ntp.listen=[192.0.2.1:123]
		ntp.allow=[192.0.2.0/24] ntp.local_stratum=7 nts.listen=192.0.2.1:4460 nts.certificate=/etc/ntpsec/chain.pem nts.key=/etc/ntpsec/private.pem`,
}

// guide returns a folder of testdata under names that say nothing.
func guide(tb testing.TB, name string) (m memory, paths []string) {
	m = memory{}
	for i, from := range (disk{}).glob(filepath.Join("testdata", name, "*")) {
		paths = append(paths, fmt.Sprint("/file", i))
		m.add(tb, paths[i], from)
	}
	return m, paths
}

func TestSetupsAfterPiGuides(t *testing.T) {
	retyped := map[string]func(string) string{
		"CRLF": func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		"tabs": func(s string) string { return "\t" + strings.NewReplacer(" ", " \t", "\n", "\n  ").Replace(s) },
		"capitals": func(s string) string {
			return regexp.MustCompile(`(?m)(^| )[a-z][a-z12]{2,}( |$)`).ReplaceAllStringFunc(s, strings.ToUpper)
		},
	}
	for name, want := range guides {
		t.Run(name, func(t *testing.T) {
			m, paths := guide(t, name)
			text, got := imported(t, m, paths...)
			if got != sorted(want) {
				t.Errorf("got  %s\nwant %s\n%s", got, sorted(want), text)
			}
			wantEachLineNamed(t, m, text, paths...)
			slices.Reverse(paths)
			for how, retype := range retyped {
				other := memory{}
				for name, text := range m {
					other[name] = retype(text)
				}
				if _, got := imported(t, other, paths...); got != sorted(want) {
					t.Errorf("with %s: %s", how, got)
				}
			}
		})
	}
}

func TestDebiansFiles(t *testing.T) {
	const chronyd = " peers.follow=true ntp.listen=[] chronyc.listen=127.0.0.1:323"
	for name, want := range map[string]string{
		"usr/share/chrony/chrony.conf":                       "peers.servers=[pool://2.debian.pool.ntp.org]" + chronyd,
		"usr/share/doc/chrony/examples/chrony.conf.example1": "peers.servers=[pool://pool.ntp.org]" + chronyd,
		"usr/share/doc/chrony/examples/chrony.conf.example2": "peers.servers=[pool://pool.ntp.org]" + chronyd,
		"usr/share/doc/chrony/examples/chrony.conf.example3": "ntp.listen=[] chronyc.listen=127.0.0.1:323",
		"etc/ntpsec/ntp.conf": "peers.follow=true ntp.allow=[all] " +
			"peers.servers=[pool://0.debian.pool.ntp.org,pool://1.debian.pool.ntp.org,pool://2.debian.pool.ntp.org,pool://3.debian.pool.ntp.org]",
		"etc/default/gpsd": "",
	} {
		t.Run(name, func(t *testing.T) {
			m := memory{}
			m.add(t, "/old", testpeer.NeedFile(t, name))
			m.add(t, "/etc/chrony/chrony.keys", testpeer.NeedFile(t, "usr/share/chrony/chrony.keys"))
			text, got := imported(t, m, "/old")
			if got != sorted(want) || strings.Contains(text, "no directive") {
				t.Errorf("got  %s\nwant %s\n%s", got, sorted(want), text)
			}
			if cfg, _ := config.Parse([]byte(text)); len(cfg.Advice()) > 0 {
				t.Errorf("config check warns: %v", cfg.Advice())
			}
			wantEachLineNamed(t, m, text, "/old")
		})
	}
}

func TestLines(t *testing.T) {
	const chronyc, nobody, all = " chronyc.listen=127.0.0.1:323", " ntp.listen=[]", " ntp.allow=[all]"
	const served = " gpsd.listen=127.0.0.1:2947"
	for _, c := range []struct{ text, want, says string }{
		{"allow 10\nALLOW 172.16/12 ; office\n% allow\n! allow\n;allow\nallow 2001:DB8::/32 # v6", "ntp.allow=[10.0.0.0/8,172.16.0.0/12,2001:db8::/32]" + chronyc, ""},
		{"allow 0/0", "ntp.allow=[0.0.0.0/0]" + chronyc, "any host that can reach"},
		{"deny 10/8\nallow 10.1", "ntp.allow=[10.1.0.0/16]" + chronyc, ""},
		{"allow 1.2.3.4\ndeny 1.2.3\nallow all 1.2", "ntp.allow=[1.2.0.0/16]" + chronyc, ""},
		{"allow 1.2.3.4\ndeny all", nobody + chronyc, "none is served"},
		{"deny 10.0.0.0/27\nallow 10.0.0.0/25", "ntp.allow=[10.0.0.0/25]" + chronyc, ""},
		{"allow\ndeny printer.lan", all + chronyc, "may serve more widely"},
		{"allow printer.lan", nobody + chronyc, "not looked up"},
		{"allow ::ffff:0:0/96", nobody + chronyc, "no address or network"},
		{"allow\nbinddevice eth0", all + chronyc, "may serve more widely"},
		{"allow\ninclude /absent", all + chronyc, "serves more widely"},
		{"allow\nport 0\ncmdport 1323\ncmdallow 10/8\nbindcmdaddress 0.0.0.0", all + " ntp.listen=[] chronyc.listen=127.0.0.1:1323", "this machine only"},
		{"port 1123\nntsservercert /a\nntsserverkey /b", nobody + chronyc, "no client was served"},
		{"allow\nbindaddress ::", all + chronyc, ""},
		{"allow\nbindaddress 2001:db8::1", all + chronyc + " ntp.listen=[[2001:db8::1]:123]", `add "0.0.0.0:123"`},
		{"local", nobody + chronyc + " ntp.local_stratum=10", "no error bound"},
		{"local stratum 1 orphan", nobody + chronyc + " ntp.local_stratum=2", "stratum 1 becomes 2"},
		{"smoothtime 400 0.01", nobody + chronyc, "only with both"},
		{"ntsservercert /a.pem", nobody + chronyc, "both a certificate and its key"},
		{"refclock PPS /dev/pps0 offset 0.1\nserver a.test", nobody + chronyc + " receiver.device=none pps.source=kernel pps.device=/dev/pps0 peers.servers=[a.test] peers.follow=true", "pps.delay"},
		{"refclock PHC /dev/ptp0:extpps:pin=0 width 0.1\nhwtimestamp eth0", nobody + chronyc, "set phc.interface and phc.pin"},
		{"refclock PHC /dev/ptp0\nrefclock SHM 0 refid PTP0", nobody + chronyc, "no such reference clock"},
		{"refclock PPS /dev/pps0 local", nobody + chronyc, "did not take this pulse"},
		{"refclock SHM 0 offset 0.5", nobody + chronyc + served, "offset 0.5: a sentence's offset"},
		{"server a.test key 1\nserver A.test", nobody + " peers.servers=[a.test] peers.follow=true", "no longer authenticated"},
		{"pool a\npool b\npool c\npool d\npeer e\nserver f\nserver g\nserver h\nserver i", nobody + " peers.servers=[pool://a,pool://b,pool://c,pool://d,e,f,g,h] peers.follow=true", "the limit is 8"},

		{"include /absent", nobody + chronyc, "cannot read /absent"},

		{"statsdir /x", all, ""},
		{"restrict default ignore; restrict 10.0.0.0/8", "ntp.allow=[10.0.0.0/8]", ""},
		{"restrict -6 default ignore", "ntp.allow=[0.0.0.0/0]", ""},
		{"restrict default noserve\nrestrict default nomodify", nobody, ""},
		{"restrict default noserve\nunrestrict default noserve", all, ""},
		{"restrict default ignore\nrestrict 10.0.0.0 mask 255.0.0.0\nunrestrict 10.0.0.0 mask 255.0.0.0", nobody, ""},
		{"restrict default ignore\nrestrict 2001:db8:: mask ffff:ffff::\nrestrict 10.0.0.1 ntpport", "ntp.allow=[2001:db8::/32]", "by their port"},
		{"restrict 10.0.0.0/8 notrust", all + " ntp.deny=[10.0.0.0/8]", "cannot demand a key"},
		{"restrict 10.0.0.1 mask 255.0.0.255 ignore", all, "may serve more widely"},
		{"restrict default version", all, "may serve more widely"},
		{"interface listen eth0\nrestrict default", all, "may serve more widely"},
		{"nts enable", all + " nts.certificate=/etc/ntpsec/cert-chain.pem nts.key=/etc/ntpsec/key.pem", "can read"},
		{"nts cert /a key /b", all, "not turned on"},
		{"server 127.127.20.1 mode 0x50\nfudge 127.127.20.1 flag1 1 flag2 1", all + " receiver.device=/dev/gps1 receiver.baud=115200 pps.edge=falling", ""},
		{"server 127.127.46.128", all + served + " receiver.device=/dev/gps0", ""},
		{"server 127.127.8.0 mode 5", all, "no such reference clock"},

		{"devices = /dev/ttyUSB0 /dev/pps2 # both", served + " receiver.device=/dev/ttyUSB0 pps.source=kernel pps.device=/dev/pps2", "more widely than gpsd"},
		{"DEVICES=“/dev/ttyS0”; GPSD_OPTIONS=-s4800", served + " receiver.device=/dev/ttyS0 receiver.baud=4800", ""},
		{"DEVICES=/dev/a\nGPSD_OPTIONS=-G", "gpsd.listen=:2947 receiver.device=/dev/a", "status.show_position"},
		{"DEVICES=\"/dev/ttyUSB0 /dev/pps0\"", served + " receiver.device=/dev/ttyUSB0 pps.source=kernel pps.device=/dev/pps0", "DCD line"},
		{"DEVICES=/dev/a\nDEVICES=\"/dev/b /dev/c\"", served + " receiver.device=/dev/b", `"/dev/c" is left out`},
		{"OPTIONS=\"-F /run/gpsd.sock -S 3000 tcp://192.0.2.1:5000\"\nUSBAUTO=false", "gpsd.listen=127.0.0.1:3000 receiver.device=tcp://192.0.2.1:5000", ""},
		{"OPTIONS=\"-s 9600 -S 3000\"\nDEVICES=tcp://192.0.2.1:5000", "gpsd.listen=127.0.0.1:3000 receiver.device=tcp://192.0.2.1:5000", "would have gnsstime write"},
		{"DEVICES=\"$(ls /dev/tty*)\"\nGPSD_OPTIONS=\"-s 300\"", "", "no command is run"},
		{"DEVICES=\"/dev/ttyS0\nGPSD_OPTIONS=\"-s 9600\"", "receiver.baud=9600", "not closed"},
	} {
		text, got := imported(t, memory{"/old": c.text}, "/old")
		if said := strings.Join(strings.Fields(strings.ReplaceAll(text, "\n#", " ")), " "); got != sorted(c.want) || !strings.Contains(said, c.says) {
			t.Errorf("%s\ngot  %s\nwant %s, and %q in\n%s", c.text, got, sorted(c.want), c.says, text)
		}
		wantEachLineNamed(t, memory{"/old": c.text}, text, "/old")
	}
}

func TestTheFirstProgramsRulesStand(t *testing.T) {
	m := memory{"/chrony": "allow 10", "/ntp": "restrict default nomodify"}
	if text, got := imported(t, m, "/chrony", "/ntp"); !strings.Contains(got, "ntp.allow=[10.0.0.0/8]") || !strings.Contains(text, "do not mix") {
		t.Errorf("%s\n%s", got, text)
	}
}

func TestIncludes(t *testing.T) {
	m := memory{
		"/etc/chrony.conf": "confdir /run/d /etc/d\nsourcedir /etc/s\ninclude more/*.inc\nrtcsync",
		"/run/d/20.conf":   "server second", "/etc/d/20.conf": "server hidden", "/etc/d/10.conf": "server first", "/etc/d/README": "server no",
		"/etc/s/a.sources": "server third\nallow", "/etc/more/a.inc": "server fourth\ninclude ../chrony.conf",
	}
	text, got := imported(t, m, "/etc/chrony.conf", "/etc/d/10.conf")
	if !strings.Contains(got, "ntp.listen=[] ") || !strings.Contains(got, "[first,second,third,fourth]") || !strings.Contains(text, "/etc/chrony.conf has been read already") {
		t.Errorf("%s\n%s", got, text)
	}
}

func TestRefusals(t *testing.T) {
	deep, many := memory{"/old": "include /0\nrtcsync"}, memory{"/old": "confdir /d"}
	for i := range maxFiles {
		deep[fmt.Sprint("/", i)], many[fmt.Sprint("/d/", i, ".conf")] = fmt.Sprint("include /", i+1), "rtcsync"
	}
	const other = "/old is not a chrony.conf"
	for _, c := range []struct {
		files memory
		want  string
	}{
		{memory{"/old": config.Default().String()}, other},
		{memory{"/old": "1 MD5 hunter2\n2 SHA1 HEX:00ff"}, other},
		{memory{"/old": "[Time]\nNTP=time.test"}, other},
		{memory{"/old": "user www;\nhttp {\n server {\n allow all;\n listen 80;\n }\n}"}, other},
		{memory{"/old": "Port 22\nPermitRootLogin no"}, other},
		{memory{"/old": "Port 22\nUser pi"}, other},
		{memory{"/old": "DAEMON_OPTS=\"-F 1\""}, other},
		{memory{"/old": "$GPZDA,000000,01,01,2026,,*4E"}, other},
		{memory{"/old": "\x7fELF\x02\x01\x00\x00"}, "is not a chrony.conf"},
		{memory{"/old": "# nothing\n"}, "no settings in /old"},
		{memory{}, "does not exist"},
		{deep, "the limit is 10"},
		{many, "the limit is 256"},
		{memory{"/old": strings.Repeat("rtcsync\n", maxLines+1)}, "the limit is 4096"},
		{memory{"/old": strings.Repeat("rtcsync\n", maxLines)}, "the limit of 256 KiB"},
	} {
		if text, err := importFrom(c.files, []string{"/old"}); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.60q: %v; want %q\n%.600s", c.files["/old"], err, c.want, text)
		}
	}
}

func TestSecretsAreNotEchoed(t *testing.T) {
	m := memory{
		"/ntp":  "crypto pw hunter2\nkeys /keys\nincludefile /keys\nserver a.test # hunter2\nserver bob:hunter2@b.test\npasswd hunter2\nstatsdir /x",
		"/keys": "1 MD5 hunter2\nhunter2",
		"/gpsd": "TOKEN=hunter2\nDEVICES=\"ntrip://bob:hunter2@a.test/X tcp://b@b:hunter2@a.test:1 ntrip://bob:hunter2" + strings.Repeat("x", 200) + "@a.test\"\nlogin hunter2",
	}
	if text, _ := imported(t, m, "/ntp", "/gpsd"); strings.Contains(text, "hunter2") {
		t.Error(text)
	}
}

func TestFromDisk(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "a\nstate_dir = 1 \x1b.conf")
	if err := errors.Join(os.WriteFile(name, []byte("allow 10\r\ninclude link\r\n"), 0o600), os.Symlink(name, filepath.Join(dir, "link"))); err != nil {
		t.Fatal(err)
	}
	if text, err := Import(name); err != nil || !strings.Contains(text, "\nallow = [\"10.0.0.0/8\"]\n") || !strings.Contains(text, "already") || strings.Contains(text, "\x1b") {
		t.Errorf("%v\n%s", err, text)
	}
}

func FuzzImport(f *testing.F) {
	for name := range guides {
		m, _ := guide(f, name)
		f.Add(m["/file0"], m["/file1"])
	}
	f.Add("keyfile /a\x1b[2J\xff\nserver \"\u2028[clock]\nrefclock PPS /\x7f\ninclude /*", "DEVICES='/dev/\"\n[clock]\nmode=1'")
	f.Fuzz(func(t *testing.T, first, second string) {
		text, err := importFrom(memory{"/a": first, "/b": second}, []string{"/a", "/b"})
		if errors.Is(err, errDoesNotLoad) {
			t.Fatal(err)
		}
		for row := range strings.SplitSeq(text, "\n") {
			if plaintext.Clean(row) != row {
				t.Fatalf("%q is not plain text", row)
			}
		}
		if cfg, err := config.Parse([]byte(text)); err != nil || cfg.Clock != config.Default().Clock || cfg.Receiver.TimeOffset != 0 {
			t.Fatalf("%v\n%s", err, text)
		}
	})
}
