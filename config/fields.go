package config

import (
	"encoding"
	"reflect"
	"strings"
)

// field is one key of a section, or one section of the file.
type field struct {
	name  string
	value reflect.Value
	tag   reflect.StructTag
}

func fieldsOf(table reflect.Value) []field {
	var fields []field
	for info, value := range table.Fields() {
		if name, _, _ := strings.Cut(info.Tag.Get("toml"), ","); name != "" && name != "-" {
			fields = append(fields, field{name, value, info.Tag})
		}
	}
	return fields
}

// keysOf returns every key of c under its dotted name.
func keysOf(c Config) []field {
	var keys []field
	for _, top := range fieldsOf(reflect.ValueOf(c)) {
		if !isTable(top.value) {
			keys = append(keys, top)
			continue
		}
		for _, f := range fieldsOf(top.value) {
			f.name = dotted(top.name, f.name)
			keys = append(keys, f)
		}
	}
	return keys
}

// ChangedKeys names, as in "ntp.allow", the keys whose values differ in next.
func (c Config) ChangedKeys(next Config) (names []string) {
	after := keysOf(next)
	for i, key := range keysOf(c) {
		if !reflect.DeepEqual(key.value.Interface(), after[i].value.Interface()) {
			names = append(names, key.name)
		}
	}
	return names
}

func isTable(v reflect.Value) bool { return v.Kind() == reflect.Struct && !isTextual(v.Type()) }

// isTextual is true of the types that read and write their own text, such as Duration.
func isTextual(t reflect.Type) bool { return t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) }

func withoutPointer(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
