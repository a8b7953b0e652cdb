package ntpserve

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

var fineField = append([]byte{0xf3, 0x23, 0, 28, 0xf5, 0xbe, 0xdd, 0x9a}, make([]byte, 20)...)

// fineDispersion reads it from a reply to a request that ends in fineField.
func fineDispersion(reply []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint32(reply[60:])) * time.Second >> 28
}

func TestOnlyChronysOwnFieldIsAnswered(t *testing.T) {
	t.Parallel()
	c := start(t, testOptions(t)).dial(t)
	if reply := c.exchange(slices.Concat(request(0, 0, 1), flipped(fineField, 7))); len(reply) != 48 {
		t.Errorf("another's experiment got % x", reply)
	}
	reply := c.exchange(slices.Concat(request(0, 0, 1), fineField))
	if coarse := time.Duration(decode(t, reply).Dispersion) * time.Second >> 16; len(reply) != 76 || fineDispersion(reply) < 20*time.Microsecond || fineDispersion(reply) > coarse {
		t.Errorf("got % x", reply)
	}
}

func TestChronydReadsTheFineDispersion(t *testing.T) {
	t.Parallel()
	for _, option := range []string{"", "xleave", "nts", "key 3"} {
		t.Run(option, func(t *testing.T) {
			t.Parallel()
			const bound, headerStep = 300e-9, 15.25e-6
			options := ntsOptions(t)
			options.NTP.KeyFile, options.Clock.Load().Bound = writeFile(t, chronyKeys), bound*1e9
			s, logs := start(t, options), t.TempDir()
			ntsPort := netip.MustParseAddrPort(s.Status().NTSListen).Port()
			// The time that sending takes is part of the dispersion, and may be long on a busy machine.
			eventually(t, "a dispersion finer than the header can hold", func() bool {
				if _, err := testpeer.ChronyOffset(t, patience,
					testpeer.ChronyServer(s.addr, option, "extfield F323", fmt.Sprint("ntsport ", ntsPort)), "logdir "+logs, "log measurements", "logbanner 0",
					"keyfile "+options.NTP.KeyFile, "ntstrustedcerts "+options.NTS.Certificate, "nosystemcert"); err != nil {
					t.Fatal(err)
				}
				log, err := os.ReadFile(filepath.Join(logs, "measurements.log"))
				if err != nil {
					t.Fatal(err)
				}
				least := 1.0
				for line := range strings.Lines(string(log)) {
					const rootDispersionColumn = 15
					dispersion, err := strconv.ParseFloat(strings.Fields(line)[rootDispersionColumn], 64)
					if least = min(least, dispersion); err != nil || dispersion < bound {
						t.Fatalf("chronyd logged %s", line)
					}
				}
				return least < headerStep
			})
		})
	}
}
