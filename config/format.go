package config

import (
	"encoding"
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// String returns every key as TOML that Parse reads back the same. A key that is not set is a comment.
func (c Config) String() string {
	var out, sections strings.Builder
	for _, top := range fieldsOf(reflect.ValueOf(c)) {
		if !isTable(top.value) {
			out.WriteString(formatPair(top) + "\n")
			continue
		}
		fmt.Fprintf(&sections, "\n[%s]\n", top.name)
		for _, f := range fieldsOf(top.value) {
			sections.WriteString(formatPair(f) + "\n")
		}
	}
	return out.String() + sections.String()
}

func isUnset(v reflect.Value) bool { return v.Kind() == reflect.Pointer && v.IsNil() }

func formatPair(f field) string {
	if isUnset(f.value) {
		return "# " + f.name + " is not set"
	}
	return f.name + " = " + formatValue(f.value)
}

func formatValue(v reflect.Value) string {
	v = reflect.Indirect(v)
	if textual, ok := v.Interface().(encoding.TextMarshaler); ok {
		text, _ := textual.MarshalText() // This package's types have no value that fails.
		return strconv.Quote(string(text))
	}
	var parts []string
	switch v.Kind() {
	case reflect.String:
		// Go and TOML differ only in how they escape control characters, which Parse refuses.
		return strconv.Quote(v.String())
	case reflect.Float32, reflect.Float64:
		return strconv.FormatFloat(v.Float(), 'f', -1, v.Type().Bits())
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, formatValue(v.Index(i)))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case reflect.Struct:
		for _, f := range fieldsOf(v) {
			if !isUnset(f.value) {
				parts = append(parts, formatPair(f))
			}
		}
		return "{ " + strings.Join(parts, ", ") + " }"
	}
	return fmt.Sprint(v.Interface())
}
