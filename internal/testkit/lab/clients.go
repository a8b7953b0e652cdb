package lab

import (
	"bytes"
	"context"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

const (
	libraryFolder = "/lib/x86_64-linux-gnu/"
	loader        = "ld-linux-x86-64.so.2"
)

// ClientFiles returns Debian's /bin/ptp4l and /bin/chronyd with their libraries, for an
// AMD64 guest. They are downloaded once, and kept beside the kernel.
func (k Kernel) ClientFiles(ctx context.Context, progress io.Writer) (Files, error) {
	script, err := projectFile(ctx, "internal/testkit/lab/kernel/clients.sh")
	if err != nil {
		return nil, err
	}
	dir := filepath.Join(k.Dir, "clients")
	fetch := exec.CommandContext(ctx, script, dir)
	fetch.Stdout, fetch.Stderr = progress, progress
	if err := fetch.Run(); err != nil {
		return nil, fmt.Errorf("fetching ptp4l and chronyd: %w", err)
	}
	files := Files{}
	for _, name := range []string{"ptp4l", "chronyd"} {
		if err := files.addLinked(filepath.Join(dir, "root"), "/sbin/"+name, "/bin/"+name); err != nil {
			return nil, err
		}
	}
	files["/lib64/"+loader] = files[libraryFolder+loader]
	return files, nil
}

// addLinked adds a program or library from under root or its /usr, and the libraries that it names.
func (f Files) addLinked(root, from, to string) error {
	if f[to] != nil {
		return nil
	}
	content, err := os.ReadFile(filepath.Join(root, from))
	if err != nil {
		if content, err = os.ReadFile(filepath.Join(root, "usr", from)); err != nil {
			return err
		}
	}
	f[to] = content
	program, err := elf.NewFile(bytes.NewReader(content))
	if err != nil {
		return fmt.Errorf("%s: %w", from, err)
	}
	libraries, err := program.ImportedLibraries()
	if err != nil {
		return fmt.Errorf("%s: %w", from, err)
	}
	for _, name := range libraries {
		if err := f.addLinked(root, libraryFolder+name, libraryFolder+name); err != nil {
			return err
		}
	}
	return nil
}
