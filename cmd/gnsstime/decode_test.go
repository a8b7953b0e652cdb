package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecodeCommand(t *testing.T) {
	const sentence = "$GPRMC,000231.42,A,,,,,,,220899,,,A*6B\r\n"
	file := filepath.Join(t.TempDir(), "capture.bin")
	if err := os.WriteFile(file, []byte(sentence), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args           []string
		status         int
		stdout, stderr string
	}{
		{[]string{file}, 0, "Frames:   1 good", ""},
		{[]string{"--json", "--near", "2019-01-01", "-"}, 0, `"time":"2019-04-07T00:02:31.420Z","valid":true`, "Frames:   1 good"},
		{[]string{"--near", "soon", file}, exitUsage, "", `--near: "soon" is not a date`},
		{[]string{file + ".absent"}, exitFailed, "", "no such file"},
	} {
		var stdout, stderr strings.Builder
		root := rootCommand()
		root.SetArgs(append([]string{"decode"}, c.args...))
		root.SetIn(strings.NewReader(sentence))
		root.SetOut(&stdout)
		root.SetErr(&stderr)
		holds := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if status := execute(t.Context(), root); status != c.status || !holds(stdout.String(), c.stdout) || !holds(stderr.String(), c.stderr) {
			t.Errorf("%q gave status %d, %q and %q", c.args, status, stdout.String(), stderr.String())
		}
	}
}
