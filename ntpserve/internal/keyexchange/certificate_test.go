package keyexchange

import (
	"os"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
	"github.com/gnsstime/gnsstime/internal/testkit/testpeer"
)

func TestPEMFilesAsPeopleSaveThem(t *testing.T) {
	chain, key, err := testpeer.WriteCertificate(t.TempDir(), time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{chain, key} {
		clean, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for name, data := range saved.Forms(string(clean)) {
			if err := os.WriteFile(path, data, 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := LoadCertificate(chain, key); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
