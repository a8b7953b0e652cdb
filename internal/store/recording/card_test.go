package recording

import (
	"fmt"
	"strings"
	"testing"
)

func TestACardsLinesAreChecked(t *testing.T) {
	_, inputs, err := readAll(strings.NewReader(header + `{"t": 9, "card": {"edge_ns": 1802257200000000008, "read": {"card_ns": 1802257200000000011, "earliest": 5, "latest": 7}}}`))
	if err != nil || len(inputs) != 1 || *inputs[0].Card.Edge != 1802257200000000008 || inputs[0].Card.Read.Latest != 7 {
		t.Fatalf("%+v, %v", inputs, err)
	}
	for _, card := range []string{
		`"edge_ns": -1`, `"edge_ns": 9000000000000000000`, `"read": {"card_ns": -1}`, `"read": {"earliest": -1}`,
		`"read": {"earliest": 7, "latest": 5}`, `"read": {"latest": 2000000000}`,
	} {
		if _, _, err := readAll(strings.NewReader(header + `{"t": 9, "card": {` + card + "}}")); !strings.Contains(fmt.Sprint(err), `line 2: "card"`) {
			t.Errorf("%s: %v", card, err)
		}
	}
}
