package config

import (
	"io/fs"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

var project = os.DirFS("..")

func TestReferenceListsEveryKeyWithItsDefault(t *testing.T) {
	page, err := fs.ReadFile(project, "docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	listed := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z0-9_.]+)` \\| (.+?) \\| .+ \\|$").FindAllStringSubmatch(string(page), -1) {
		listed[row[1]] = row[2]
	}
	var walk func(section string, table reflect.Value)
	walk = func(section string, table reflect.Value) {
		for _, f := range fieldsOf(table) {
			key, want := dotted(section, f.name), "not set"
			if isTable(f.value) {
				walk(key, f.value)
				continue
			}
			if !isUnset(f.value) {
				want = "`" + formatValue(f.value) + "`"
			}
			if listed[key] != want {
				t.Errorf("docs/configuration.md needs the row: | `%s` | %s | its meaning |", key, want)
			}
			delete(listed, key)
		}
	}
	walk("", reflect.ValueOf(Default()))
	for key := range listed {
		t.Errorf("docs/configuration.md lists %s, which is no key", key)
	}
}

func TestEveryExampleLoads(t *testing.T) {
	block := regexp.MustCompile("(?ms)^ *```toml\n(.*?)^ *```")
	examples := map[string]int{}
	visit := func(path string, _ fs.DirEntry, err error) error {
		isPage := strings.HasSuffix(path, ".md")
		if err != nil || !isPage && !strings.HasSuffix(path, ".toml") {
			return err
		}
		data, err := fs.ReadFile(project, path)
		texts := [][][]byte{{nil, data}}
		if isPage {
			texts = block.FindAllSubmatch(data, -1)
		}
		for _, text := range texts {
			examples[strings.Split(path, "/")[0]]++
			if c, err := Parse(text[1]); err != nil {
				t.Errorf("%s: %v\n%s", path, err, text[1])
			} else if advice := c.Advice(); len(advice) > 0 && !isPage {
				t.Errorf("%s: %v", path, advice)
			}
		}
		return err
	}
	roots, _ := fs.Glob(project, "*.md")
	for _, root := range append(roots, "docs", "deploy") {
		if err := fs.WalkDir(project, root, visit); err != nil {
			t.Error(err)
		}
	}
	if examples["docs"] == 0 || examples["deploy"] == 0 {
		t.Errorf("too few examples were found: %v", examples)
	}
}
