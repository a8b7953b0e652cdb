// Command run is `make lab`: it boots the guest and runs the tests of package guest in it.
package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/lab"
)

// The tests that run as a 32-bit program too. The daemon that they start is then 32-bit as well.
const tests32 = "^Test(SourceStamps|KernelSourceIdles|LocksFrom1970|MeasuresLatency|HardwareTimeOnAnI226)$/^(kernel|falling_edge)$"

const script = lab.BoardScript + `
tests=$(cat /tests)
GNSSTIME=/bin/gnsstime-amd64 guest-amd64 -test.v -test.run "$tests"
[ -n "$tests" ] || {
	echo "32-bit programs on the 64-bit kernel:"
	GNSSTIME=/bin/gnsstime-386 guest-386 -test.v -test.run '` + tests32 + `'
}
`

func main() {
	tests := flag.String("run", "", "run only the tests that match this `pattern`")
	limit := flag.Duration("timeout", 30*time.Minute, "give up after this long")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, *limit)
	err := run(ctx, *tests)
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, tests string) error {
	kernel, err := lab.FetchKernel(ctx, lab.AMD64, os.Stderr)
	if err != nil {
		return err
	}
	files, err := kernel.BoardFiles(ctx)
	if err != nil {
		return err
	}
	clients, err := kernel.ClientFiles(ctx, os.Stderr)
	if err != nil {
		return err
	}
	maps.Copy(files, clients)
	files["/tests"] = []byte(tests)
	arches := []string{"amd64", "386"}
	if tests != "" {
		arches = arches[:1]
	}
	for _, arch := range arches {
		if files["/bin/gnsstime-"+arch], err = lab.Build(ctx, arch, "./cmd/gnsstime"); err != nil {
			return err
		}
		if files["/bin/guest-"+arch], err = lab.BuildTest(ctx, arch, "./internal/testkit/lab/guest"); err != nil {
			return err
		}
	}
	return lab.Guest{Kernel: kernel, Files: files, Script: script, VirtualTime: true}.Run(ctx, os.Stdout)
}
