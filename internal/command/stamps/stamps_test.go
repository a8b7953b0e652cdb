package stamps

import (
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/phc"
)

func TestOnlyTheCardsInUseAreTouched(t *testing.T) {
	for text, want := range map[string][]string{
		``: nil,
		"phc = {interface = 'a', ntp_stamps = false}\nptp = {interface = 'b', stamps = 'software'}": nil,
		"phc.interface = 'a'\nptp.interface = 'a'":                                                  {"a"},
		"phc.interface = 'a'\nptp.interface = 'b'":                                                  {"a", "b"},
	} {
		cfg, err := config.Parse([]byte(text))
		if got := Wanted(cfg); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestWatchFollowsTheConfiguration(t *testing.T) {
	var set []string
	cards := Cards{
		Link: func(string) (phc.Link, error) { return phc.Link{Index: 2}, nil },
		SwitchOn: func(name string) (phc.Stamping, error) {
			set = append(set, name)
			return phc.Stamping{}, nil
		},
	}
	files := [][]string{{"a"}, {"a", "b"}, nil}
	cards.Watch(t.Context(), io.Discard, func() (names []string) {
		names, files = files[0], files[1:]
		return names
	})
	if !slices.Equal(set, []string{"a", "b"}) {
		t.Errorf("set %v", set)
	}
}

func TestACardIsSetWhenItAppearsAndAfterEachChangeOfLink(t *testing.T) {
	var link phc.Link
	var linkErr, setErr error
	sets := 0
	cards := Cards{
		Link: func(string) (phc.Link, error) { return link, linkErr },
		SwitchOn: func(string) (phc.Stamping, error) {
			sets++
			return phc.Stamping{Receives: unix.HWTSTAMP_FILTER_ALL}, setErr
		},
	}
	var out strings.Builder
	var card watched
	for i, step := range []struct {
		link            phc.Link
		linkErr, setErr error
		sets            int
	}{
		{linkErr: phc.ErrNoInterface},
		{link: phc.Link{Index: 2}, setErr: phc.ErrNoStamps, sets: 1},
		{link: phc.Link{Index: 2, Up: true}, setErr: unix.ETIMEDOUT, sets: 2},
		{link: phc.Link{Index: 2, Up: true}, sets: 1},
		{link: phc.Link{Index: 2, Up: true, CarrierChanges: 2}, sets: 1},
	} {
		link, linkErr, setErr, sets = step.link, step.linkErr, step.setErr, 0
		cards.look(&out, "eth0", &card)
		if cards.look(&out, "eth0", &card); sets != step.sets {
			t.Errorf("step %d: set %d times, want %d", i, sets, step.sets)
		}
	}
	if lines := strings.Split(out.String(), "\n"); len(lines) != 5 || lines[3] != "eth0 stamps every packet that it receives" {
		t.Errorf("it said:\n%s", &out)
	}
	setErr = fs.ErrPermission
	if err := cards.Enable(&out, []string{"eth0"}); err == nil {
		t.Error("a refusal is no error")
	}
}
