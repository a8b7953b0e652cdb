package config

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
)

// decodeTable hands the TOML library one key at a time, since it stops at the first that does not fit.
func decodeTable(p *problems, section string, target reflect.Value, table map[string]any) {
	fields := fieldsOf(target)
	seen := make([]bool, len(fields))
	for _, name := range slices.Sorted(maps.Keys(table)) {
		key := dotted(section, name)
		i := slices.IndexFunc(fields, func(f field) bool { return strings.EqualFold(f.name, name) })
		if i < 0 {
			p.addf(key, "%s", explainUnknown(section, name, table[name], fields))
			continue
		}
		switch inner, isMap := table[name].(map[string]any); {
		case seen[i]:
			p.addf(key, "is given twice, in different letter case")
		case isMap && isTable(fields[i].value):
			decodeTable(p, key, fields[i].value, inner)
		default:
			decodeValue(p, key, fields[i], table[name])
		}
		seen[i] = true
	}
}

func decodeValue(p *problems, key string, f field, written any) {
	if !checkText(p, key, written) {
		return
	}
	t := withoutPointer(f.value.Type())
	value := tidy(t, f.tag, written)
	decoded, err := decodeAs(f.value.Type(), value)
	if err == nil {
		f.value.Set(decoded)
		return
	}
	if list, isList := value.([]any); isList && t.Kind() == reflect.Slice {
		misfit := func(item any) bool { _, err := decodeAs(t.Elem(), item); return err != nil }
		if i := slices.IndexFunc(list, misfit); i >= 0 {
			t, value, written = t.Elem(), list[i], list[i]
		}
	}
	// The library's messages speak of Go's types.
	switch _, isText := written.(string); {
	case isText && isTextual(t):
		p.addf(key, "%s", strings.TrimPrefix(err.Error(), "toml: "))
	case isWholeNumber(value) && !isTextual(t) && reflect.Zero(t).CanInt():
		p.addf(key, "%v is out of range", value)
	default:
		p.addf(key, "must be %s, not %s", expected(key, t), described(written))
	}
}

func decodeAs(t reflect.Type, value any) (reflect.Value, error) {
	// The library would fill in the fields of a Date, or take a number for a Duration's nanoseconds.
	if _, isText := value.(string); !isText && isTextual(withoutPointer(t)) {
		return reflect.Value{}, fmt.Errorf("%s is not text", described(value))
	}
	document, err := toml.Marshal(map[string]any{"value": value})
	if err != nil {
		return reflect.Value{}, err
	}
	decoded := reflect.New(reflect.MapOf(reflect.TypeFor[string](), t))
	if err := toml.Unmarshal(document, decoded.Interface()); err != nil {
		return reflect.Value{}, err
	}
	return decoded.Elem().MapIndex(reflect.ValueOf("value")), nil
}

func checkText(p *problems, key string, value any) bool {
	if list, isList := value.([]any); isList {
		return !slices.ContainsFunc(list, func(item any) bool { return !checkText(p, key, item) })
	}
	switch text, _ := value.(string); {
	case strings.ContainsRune(text, unicode.ReplacementChar):
		p.addf(key, "%q is not UTF-8; save the file as UTF-8", text)
	case strings.ContainsFunc(text, unicode.IsControl):
		p.addf(key, "%q holds a control character", text)
	default:
		return true
	}
	return false
}

func isWholeNumber(value any) bool {
	f, isFloat := value.(float64)
	_, isInt := value.(int64)
	return isInt || isFloat && f == math.Trunc(f)
}

func expected(key string, t reflect.Type) string {
	switch t {
	case reflect.TypeFor[Duration]():
		return `a time with its unit, in quotes, such as "8us" or "4h"`
	case reflect.TypeFor[Date]():
		return `text in quotes, such as "2026-01-31"`
	case reflect.TypeFor[Permission]():
		return `text in quotes, such as "0660"`
	}
	switch kind := t.Kind(); {
	case slices.Contains(optionalFiles, key):
		return `a path in quotes, or "" for none`
	case strings.HasSuffix(key, ".listen") && kind == reflect.String:
		return `an address in quotes, such as "127.0.0.1"`
	case kind == reflect.String, isTextual(t):
		return "text in quotes"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Float64:
		return "a number, such as 0.5"
	case kind == reflect.Slice:
		return "a list in square brackets"
	case kind == reflect.Struct:
		return "a section, headed [" + key + "]"
	}
	return "a whole number"
}

func described(value any) string {
	switch v := value.(type) {
	case string:
		return fmt.Sprintf("the text %q", v)
	case int64, float64:
		return fmt.Sprintf("the number %v", v)
	case []any:
		return "a list"
	case map[string]any:
		return "a section"
	}
	return fmt.Sprint(value)
}
