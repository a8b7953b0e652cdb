package config

import (
	"encoding"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2"
)

// The TOML library stops at the first value that does not fit, and speaks of Go
// types. These functions copy a parsed document into Config and note every misfit.

// field is one key of a section, or one section of the file.
type field struct {
	name  string
	value reflect.Value
}

func fieldsOf(table reflect.Value) []field {
	var fields []field
	for info, value := range table.Fields() {
		if name, _, _ := strings.Cut(info.Tag.Get("toml"), ","); name != "" && name != "-" {
			fields = append(fields, field{name, value})
		}
	}
	return fields
}

func isTable(v reflect.Value) bool {
	return v.Kind() == reflect.Struct && !v.Type().Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

func assignTable(p *problems, section string, target reflect.Value, table map[string]any) {
	fields := fieldsOf(target)
	seen := make([]bool, len(fields))
	for _, name := range slices.Sorted(maps.Keys(table)) {
		key := dotted(section, name)
		i := slices.IndexFunc(fields, func(f field) bool { return strings.EqualFold(f.name, name) })
		switch {
		case i < 0:
			p.addf(key, "%s", explainUnknown(section, name, table[name], fields))
		case seen[i]:
			p.addf(key, "is given twice, in different letter case")
		default:
			seen[i] = true
			assign(p, key, fields[i].value, table[name])
		}
	}
}

func assign(p *problems, key string, target reflect.Value, value any) {
	if target.Kind() == reflect.Pointer {
		fresh, before := reflect.New(target.Type().Elem()), len(*p)
		if assign(p, key, fresh.Elem(), value); len(*p) == before {
			target.Set(fresh)
		}
		return
	}
	if text, ok := value.(string); ok && !checkText(p, key, text) {
		return
	}
	if textual, ok := target.Addr().Interface().(encoding.TextUnmarshaler); ok {
		assignText(p, key, textual, value)
		return
	}
	table, isMap := value.(map[string]any)
	list, isList := value.([]any)
	switch {
	case isMap && target.Kind() == reflect.Struct:
		assignTable(p, key, target, table)
	case isList && target.Kind() == reflect.Slice:
		assignList(p, key, target, list)
	case assignScalar(target, value):
	case key == "phc.pin" && isWholeNumber(value):
		target.SetString(fmt.Sprint(value))
	case isWholeNumber(value) && (target.CanInt() || target.CanUint()):
		p.addf(key, "%v is out of range", value)
	default:
		p.addf(key, "must be %s, not %s", expected(key, target.Type()), described(value))
	}
}

func assignList(p *problems, key string, target reflect.Value, list []any) {
	fresh, before := reflect.MakeSlice(target.Type(), len(list), len(list)), len(*p)
	for i, item := range list {
		assign(p, key, fresh.Index(i), item)
	}
	if len(*p) == before {
		target.Set(fresh)
	}
}

func checkText(p *problems, key, text string) bool {
	switch {
	case strings.ContainsRune(text, unicode.ReplacementChar):
		p.addf(key, "%q is not UTF-8; save the file as UTF-8", text)
	case strings.ContainsFunc(text, unicode.IsControl):
		p.addf(key, "%q holds a control character", text)
	default:
		return true
	}
	return false
}

// assignText also takes the values that need no quotes: a TOML date, and a duration of 0.
func assignText(p *problems, key string, target encoding.TextUnmarshaler, value any) {
	text := fmt.Sprint(value)
	unambiguous := text == "0"
	switch v := value.(type) {
	case string, toml.LocalDate:
		unambiguous = true
	case toml.LocalDateTime:
		text, unambiguous = v.LocalDate.String(), true
	case time.Time:
		text, unambiguous = v.Format(time.RFC3339), true
	}
	// Any other number has lost its spelling: the permission 0o660 arrives as 432.
	if !unambiguous {
		p.addf(key, "must be text in quotes, such as %s, not %s", example(target), described(value))
	} else if err := target.UnmarshalText([]byte(strings.TrimSpace(text))); err != nil {
		p.addf(key, "%v", err)
	}
}

// example returns a value of target's type, as TOML.
func example(target encoding.TextUnmarshaler) string {
	switch target.(type) {
	case *Duration:
		return `"8us" or "4h"`
	case *Date:
		return `"2026-01-31"`
	}
	return formatValue(reflect.ValueOf(target))
}

// assignScalar reports whether value fits target.
func assignScalar(target reflect.Value, value any) bool {
	if f, ok := value.(float64); ok && !target.CanFloat() && isWholeNumber(f) && math.Abs(f) < 1<<53 {
		value = int64(f)
	}
	whole, isWhole := value.(int64)
	source := reflect.ValueOf(value)
	switch {
	case isWhole && target.CanInt() && !target.OverflowInt(whole),
		isWhole && target.CanUint() && whole >= 0 && !target.OverflowUint(uint64(whole)),
		target.CanFloat() && (isWhole || source.CanFloat()),
		target.Kind() == source.Kind() && (source.Kind() == reflect.String || source.Kind() == reflect.Bool):
		target.Set(source.Convert(target.Type()))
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
	switch t.Kind() {
	case reflect.String:
		return "text in quotes"
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.Float32, reflect.Float64:
		return "a number, without quotes"
	case reflect.Slice:
		return "a list in square brackets"
	case reflect.Struct:
		return "a section, headed [" + key + "]"
	}
	return "a whole number, without quotes"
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
