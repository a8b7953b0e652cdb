// Package lab boots Debian's kernel in QEMU, so that what touches GPIO, kernel PPS
// and the system clock can be tested without hardware and without harm to the host.
package lab

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Arch is Debian's name for the guest's architecture.
type Arch string

// AMD64 also runs 386 programs, and ARM64 ARMv6 ones.
const (
	AMD64 Arch = "amd64"
	ARM64 Arch = "arm64"
)

// Kernel is an unpacked kernel package.
type Kernel struct {
	Arch Arch
	// Dir holds vmlinuz, busybox, the packages' files under root, and the drivers built for the lab.
	Dir string
}

// FetchKernel downloads and builds what is not yet in gnsstime/lab of the user's
// cache folder, or in $GNSSTIME_LAB. It must run inside the project's tree.
func FetchKernel(ctx context.Context, arch Arch, progress io.Writer) (Kernel, error) {
	cache := os.Getenv("GNSSTIME_LAB")
	if cache == "" {
		userCache, err := os.UserCacheDir()
		if err != nil {
			return Kernel{}, fmt.Errorf("set GNSSTIME_LAB: %w", err)
		}
		cache = filepath.Join(userCache, "gnsstime", "lab")
	}
	script, err := projectFile(ctx, "internal/testkit/lab/kernel/fetch.sh")
	if err != nil {
		return Kernel{}, err
	}
	k := Kernel{Arch: arch, Dir: filepath.Join(cache, string(arch))}
	fetch := exec.CommandContext(ctx, script, string(arch), k.Dir)
	fetch.Stdout, fetch.Stderr = progress, progress
	if err := fetch.Run(); err != nil {
		return Kernel{}, fmt.Errorf("fetching the %s kernel: %w", arch, err)
	}
	return k, nil
}

// Module returns a kernel module by its file's name without ".ko", unpacked.
func (k Kernel) Module(ctx context.Context, name string) ([]byte, error) {
	if built, err := os.ReadFile(filepath.Join(k.Dir, "drivers", name+".ko")); err == nil {
		return built, nil
	}
	var found string
	for _, tree := range []string{"root/lib/modules", "root/usr/lib/modules"} {
		_ = filepath.WalkDir(filepath.Join(k.Dir, tree), func(path string, _ fs.DirEntry, _ error) error {
			if filepath.Base(path) == name+".ko.xz" {
				found = path
			}
			return nil
		})
	}
	if found == "" {
		return nil, fmt.Errorf("the kernel in %s has no module %s", k.Dir, name)
	}
	return output(exec.CommandContext(ctx, "xz", "-dc", found))
}

// BoardScript sets up the devices of package board, in an AMD64 guest that has BoardFiles.
const BoardScript = "/lab/labboard.sh"

// BoardFiles returns BoardScript, the modules that it loads, and the one that board.PlugCard does.
func (k Kernel) BoardFiles(ctx context.Context) (Files, error) {
	path, err := projectFile(ctx, "internal/testkit/lab/kernel/labboard.sh")
	if err != nil {
		return nil, err
	}
	files := Files{}
	if files[BoardScript], err = os.ReadFile(path); err != nil {
		return nil, err
	}
	for _, name := range []string{"configfs", "irq_sim", "gpio-sim", "pps-gpio", "pps-ldisc", "labboard", "labcard"} {
		if files["/lab/"+name+".ko"], err = k.Module(ctx, name); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// Build compiles a command of the project, such as "./cmd/gnsstime", for goarch; "arm" is ARMv6.
func Build(ctx context.Context, goarch, pkg string) ([]byte, error) {
	return compile(ctx, goarch, pkg, "build")
}

// BuildTest is Build for a package's tests.
func BuildTest(ctx context.Context, goarch, pkg string) ([]byte, error) {
	return compile(ctx, goarch, pkg, "test", "-c", "-vet=off")
}

func compile(ctx context.Context, goarch, pkg string, verb ...string) ([]byte, error) {
	root, err := projectFile(ctx, ".")
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "gnsstime-lab-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	program := filepath.Join(scratch, "program")
	cmd := exec.CommandContext(ctx, "go", append(verb, "-trimpath", "-ldflags=-s -w", "-o", program, pkg)...)
	cmd.Dir, cmd.Env = root, append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+goarch, "GOARM=6")
	if _, err := output(cmd); err != nil {
		return nil, err
	}
	return os.ReadFile(program)
}

func projectFile(ctx context.Context, path string) (string, error) {
	goMod, err := output(exec.CommandContext(ctx, "go", "env", "GOMOD"))
	return filepath.Join(filepath.Dir(strings.TrimSpace(string(goMod))), path), err
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	return out, nil
}
