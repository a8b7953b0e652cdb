// Command appliance is `make lab-systemd` and `make lab-arm`: it boots the slower
// guests, and runs the tests of package guest that are meant for them.
package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
	"time"

	"github.com/gnsstime/gnsstime/internal/testkit/lab"
)

const usage = "usage: appliance arm | appliance systemd RELEASED.deb NEW.deb PATTERN"

const limit = 45 * time.Minute

var (
	//go:embed init.sh
	initScript []byte
	//go:embed root.sh
	rootScript string
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, limit)
	err := errors.New(usage)
	switch args := os.Args[1:]; {
	case len(args) == 1 && args[0] == "arm":
		err = runARM(ctx)
	case len(args) == 4 && args[0] == "systemd":
		err = runSystemd(ctx, args[1], args[2], args[3])
	}
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab:", err)
		os.Exit(1)
	}
}

const armScript = `insmod /pps-ldisc.ko
for arch in arm64 arm; do
	echo "linux/$arch on the $(uname -m) kernel:"
	GNSSTIME=/bin/gnsstime-$arch guest-$arch -test.v -test.run '^TestARM'
done
`

func runARM(ctx context.Context) error {
	kernel, err := lab.FetchKernel(ctx, lab.ARM64, os.Stderr)
	if err != nil {
		return err
	}
	files := lab.Files{}
	if files["/pps-ldisc.ko"], err = kernel.Module(ctx, "pps-ldisc"); err != nil {
		return err
	}
	for _, arch := range []string{"arm64", "arm"} {
		if files["/bin/gnsstime-"+arch], err = lab.Build(ctx, arch, "./cmd/gnsstime"); err != nil {
			return err
		}
		if files["/bin/guest-"+arch], err = lab.BuildTest(ctx, arch, "./internal/testkit/lab/guest"); err != nil {
			return err
		}
	}
	return lab.Guest{Kernel: kernel, Files: files, Script: armScript, VirtualTime: true}.Run(ctx, os.Stdout)
}

// image installs the package before systemd has ever run.
const image = `export PATH=/usr/sbin:/usr/bin
dpkg -i /lab/new.deb >/dev/null
cp /usr/share/doc/gnsstime/examples/pi-server.toml /etc/gnsstime/gnsstime.toml
systemctl --quiet enable gnsstime-wait
mkdir -p /var/lib/systemd/timesync
touch -d '2027-03-01 UTC' /var/lib/systemd/timesync/clock
`

// boots are the tests, each with what is done to the root file system before it.
// Those that have such a script boot without an RTC.
var boots = []struct{ test, preinstall string }{
	{"TestPackageLifecycle", ""},
	{"TestPackageFromTheRelease", ""},
	{"TestPackageAtBoot", image},
	{"TestPackageAfterAWrongDate", image + `install -d -o gnsstime -g gnsstime -m 750 /var/lib/gnsstime
touch -d '2031-03-01 UTC' /var/lib/gnsstime/date
chown gnsstime: /var/lib/gnsstime/date
`},
}

func runSystemd(ctx context.Context, releasedPackage, newPackage, pattern string) error {
	tests, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	kernel, err := lab.FetchKernel(ctx, lab.AMD64, os.Stderr)
	if err != nil {
		return err
	}
	cache := filepath.Join(filepath.Dir(kernel.Dir), "systemd")
	build := exec.CommandContext(ctx, "sh", "-c", rootScript, "root.sh", cache)
	build.Stdout, build.Stderr = os.Stderr, os.Stderr
	if err := build.Run(); err != nil {
		return fmt.Errorf("building the root file system: %w", err)
	}
	files, err := kernel.BoardFiles(ctx)
	if err != nil {
		return err
	}
	for name, path := range map[string]string{"/root.tar": filepath.Join(cache, "root.tar"), "/lab/released.deb": releasedPackage, "/lab/new.deb": newPackage} {
		if files[name], err = os.ReadFile(path); err != nil {
			return err
		}
	}
	if files["/lab/guest"], err = lab.BuildTest(ctx, "amd64", "./internal/testkit/lab/guest"); err != nil {
		return err
	}
	files["/init"] = initScript
	for _, boot := range boots {
		if !tests.MatchString(boot.test) {
			continue
		}
		if failed := bootSystemd(ctx, kernel, maps.Clone(files), boot.test, boot.preinstall); failed != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", boot.test, failed))
		}
	}
	return err
}

func bootSystemd(ctx context.Context, kernel lab.Kernel, files lab.Files, test, preinstall string) error {
	files["/lab/job"] = fmt.Appendf(nil, "/lab/guest -test.v -test.run '^%s$'\necho \"%s$?\"\n", test, lab.ExitMarker)
	guest := lab.Guest{
		Kernel: kernel, Files: files, VirtualTime: true, MemoryMB: 1536,
		KernelArgs: []string{"systemd.wants=lab.service", "systemd.mask=serial-getty@ttyS0.service", "systemd.show_status=no"},
	}
	if preinstall != "" {
		files["/lab/preinstall"] = []byte(preinstall)
		// A PC's kernel reads the chip at the start even without its driver.
		guest.KernelArgs = append(guest.KernelArgs, "initcall_blacklist=cmos_init")
		guest.QEMUArgs = []string{"-rtc", "base=1970-01-02"}
	}
	return guest.Run(ctx, os.Stdout)
}
