package config

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// keyLines maps each dotted key and section of a file, in lower case, to its first line.
type keyLines map[string]int

// These bound the work that a key or a list of thousands of parts can cause.
const (
	maxIndexedKey   = 200
	maxIndexedItems = 100
)

// maxKeys is far more than there are. The TOML library's search for repeated keys takes quadratic time.
const maxKeys = 1000

// find returns the line of key or, if the file does not set it, of its section; 0 if it has neither.
func (l keyLines) find(key string) int {
	key = strings.ToLower(key)
	for {
		dot := strings.LastIndexByte(key, '.')
		if line, ok := l[key]; ok || dot < 0 {
			return line
		}
		key = key[:dot]
	}
}

// of returns the line of a problem's item, or else of its key.
func (l keyLines) of(p problem) int {
	if p.item == 0 {
		return l.find(p.key)
	}
	return cmp.Or(l[itemKey(p.key, p.item)], l.find(p.key))
}

func itemKey(key string, item int) string { return fmt.Sprintf("%s[%d]", key, item) }

// keyIndex is made by walking a document from front to back, counting lines and keys.
type keyIndex struct {
	lines keyLines
	// end is where the text must be cut to hold at most maxKeys; else its length.
	end       int
	badSyntax bool

	text               []byte
	offset, line, keys int
}

// indexKeys reads text up to its first syntax error, or until it has too many keys.
func indexKeys(text []byte) keyIndex {
	x := keyIndex{text: text, end: len(text), line: 1, lines: keyLines{}}
	var parser unstable.Parser
	parser.Reset(text)
	section := ""
	for parser.NextExpression() {
		node := parser.Expression()
		parts := node.Key()
		parts.Next()
		start := parts.Node().Raw.Offset
		if node.Kind == unstable.KeyValue {
			x.value(x.key(section, node), node.Value())
		} else {
			section = x.key("", node)
		}
		if x.keys > maxKeys {
			x.end = bytes.LastIndexByte(text[:start], '\n') + 1
			break
		}
	}
	x.badSyntax = parser.Error() != nil
	return x
}

func (x *keyIndex) key(parent string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		if x.keys++; len(parent) >= maxIndexedKey {
			continue
		}
		part := parts.Node()
		x.advance(part)
		parent = dotted(parent, strings.ToLower(string(part.Data)))
		if _, seen := x.lines[parent]; !seen {
			x.lines[parent] = x.line
		}
	}
	return parent
}

func (x *keyIndex) advance(to *unstable.Node) {
	if start := int(to.Raw.Offset); start > x.offset {
		x.line += bytes.Count(x.text[x.offset:start], []byte("\n"))
		x.offset = start
	}
}

func (x *keyIndex) value(key string, node *unstable.Node) {
	switch node.Kind {
	case unstable.InlineTable:
		for pairs := node.Children(); pairs.Next(); {
			x.value(x.key(key, pairs.Node()), pairs.Node().Value())
		}
	case unstable.Array:
		for items, item := node.Children(), 1; items.Next(); item++ {
			if x.advance(items.Node()); item <= maxIndexedItems {
				x.lines[itemKey(key, item)] = x.line
			}
			if kind := items.Node().Kind; kind == unstable.InlineTable || kind == unstable.Array {
				x.keys++
				x.value(itemKey(key[:min(len(key), maxIndexedKey)], item), items.Node())
			}
		}
	}
}

func dotted(section, name string) string {
	if section == "" {
		return name
	}
	return section + "." + name
}
