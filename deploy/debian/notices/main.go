// Command notices prints the licence notices of all that is linked into a program, Go's own included.
//
//	notices GOARCH PACKAGE
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

var noticeName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|copyright|notice|patents)([-_][a-z0-9-]+)?(\.(txt|md|rst))?$`)

// linked is a package as `go list` describes it.
type linked struct {
	Dir string
	// Module is nil for the standard library.
	Module *module
}

type module struct {
	Path, Version, Dir string
	Main               bool
}

type goEnv struct{ GOROOT, GOVERSION string }

func main() {
	err := errors.New("usage: notices GOARCH PACKAGE")
	if len(os.Args) == 3 {
		err = run(os.Stdout, os.Args[1], os.Args[2])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "notices:", err)
		os.Exit(1)
	}
}

func run(w io.Writer, arch, program string) error {
	var toolchain goEnv
	env, err := goTool(arch, "env", "-json", "GOROOT", "GOVERSION")
	if err == nil {
		err = json.Unmarshal(env, &toolchain)
	}
	if err != nil {
		return err
	}
	listing, err := goTool(arch, "list", "-deps", "-json=Dir,Module", program)
	if err != nil {
		return err
	}
	var packages []linked
	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var p linked
		if err := decoder.Decode(&p); err != nil {
			return err
		}
		packages = append(packages, p)
	}
	return write(w, packages, toolchain)
}

func goTool(arch string, args ...string) ([]byte, error) {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+arch), os.Stderr
	return cmd.Output()
}

func write(w io.Writer, packages []linked, toolchain goEnv) error {
	paths := map[string]string{} // by heading
	for _, p := range packages {
		name, top := "Go "+toolchain.GOVERSION, toolchain.GOROOT
		if p.Module != nil {
			if p.Module.Main {
				continue
			}
			name, top = p.Module.Path+" "+p.Module.Version, p.Module.Dir
		}
		found := noticesAbove(p.Dir, top)
		if len(found) == 0 && p.Module == nil {
			// Distributions move the file out of GOROOT. This module has the same one.
			if i := slices.IndexFunc(packages, func(p linked) bool { return p.Module != nil && p.Module.Path == "golang.org/x/sys" }); i >= 0 {
				top = packages[i].Module.Dir
				found = noticesAbove(top, top)
			}
		}
		if len(found) == 0 {
			return fmt.Errorf("%s has no licence file in %s, so it cannot be shipped", name, top)
		}
		for _, file := range found {
			paths[name+": "+file] = filepath.Join(top, file)
		}
	}
	var out bytes.Buffer
	out.WriteString("These notices are those of other projects' code that is linked into gnsstime.\nThey say nothing of gnsstime's own code.\n")
	for _, heading := range slices.Sorted(maps.Keys(paths)) {
		text, err := os.ReadFile(paths[heading])
		if err != nil {
			return err
		}
		fmt.Fprintf(&out, "\n\n==== %s ====\n\n%s\n", heading, bytes.TrimRight(text, "\r\n"))
	}
	_, err := out.WriteTo(w)
	return err
}

// noticesAbove lists the notices in dir and each folder up to top, relative to
// top. Code that a module has copied from elsewhere keeps its own beside it.
func noticesAbove(dir, top string) (found []string) {
	for folder, err := filepath.Rel(top, dir); err == nil; folder = filepath.Dir(folder) {
		entries, _ := os.ReadDir(filepath.Join(top, folder)) // the caller wants at least one notice
		for _, entry := range entries {
			if !entry.IsDir() && noticeName.MatchString(entry.Name()) {
				found = append(found, filepath.Join(folder, entry.Name()))
			}
		}
		if folder == "." {
			break
		}
	}
	return found
}
