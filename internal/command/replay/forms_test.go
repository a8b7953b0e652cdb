package replay

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/internal/testkit/saved"
)

func TestRecordingsAsPeopleSaveThem(t *testing.T) {
	clean, err := os.ReadFile("../../../testdata/v1/recording.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	replayed := func(data []byte) (string, error) {
		var out strings.Builder
		err := Run(t.Context(), bytes.NewReader(data), &out, Options{JSON: true})
		return out.String(), err
	}
	want, _ := replayed(clean)
	forms := saved.Forms(string(clean))
	forms["code fences"] = []byte("```json\n" + string(clean) + "```\n")
	forms["a space in the time"] = bytes.Replace(clean, []byte("-21T"), []byte("-21 "), 1)
	for name, data := range forms {
		for _, data := range [][]byte{data, saved.Gzip(data)} {
			if got, err := replayed(data); err != nil || got != want {
				t.Errorf("%s: %v\n%.200s", name, err, got)
			}
		}
	}
	for cause, data := range map[string][]byte{
		"blank lines":           saved.Gzip(bytes.Repeat([]byte("\n"), 1<<20)),
		"cut short":             saved.Gzip(clean)[:2000],
		"one JSON object":       []byte("[\n" + string(clean) + "]"),
		"gnsstime decode":       []byte("$GPZDA,160449.000,21,12,2026,00,00*5E\r\n"),
		"is not a time such as": bytes.Replace(clean, []byte(`Z"`), []byte(`+0100"`), 1),
	} {
		if _, err := replayed(data); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
