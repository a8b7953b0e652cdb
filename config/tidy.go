package config

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/width"
)

// tidy rewrites a value that has one meaning for a key of type t, and returns any other as it is.
//
// Tags on a field add to the rules: zero:"auto" gives a word for the number 0, number:"GPIO%d" the
// text for which a bare number stands, and off:"never" that for which false and "off" stand.
func tidy(t reflect.Type, tag reflect.StructTag, value any) any {
	if off, canBeOff := tag.Lookup("off"); canBeOff && meansOff(value) {
		value = off
	}
	if t.Kind() == reflect.Slice {
		return tidyList(t.Elem(), tag, value)
	}
	if list, isList := value.([]any); isList && len(list) == 1 {
		if _, isMap := list[0].(map[string]any); !isMap {
			value = list[0]
		}
	}
	whole, isWhole := value.(int64)
	switch target := reflect.Zero(t); {
	case isTextual(t):
		return tidyText(value)
	case t.Kind() == reflect.Bool:
		if on, isSwitch := switches[strings.ToLower(strings.TrimSpace(fmt.Sprint(value)))]; isSwitch {
			return on
		}
	case target.CanInt(), target.CanUint(), target.CanFloat():
		return tidyNumber(value, tag.Get("zero"))
	case isWhole && whole >= 0 && tag.Get("number") != "":
		return fmt.Sprintf(tag.Get("number"), whole)
	}
	return value
}

var switches = map[string]bool{
	"true": true, "yes": true, "on": true, "1": true,
	"false": false, "no": false, "off": false, "0": false,
}

func meansOff(value any) bool {
	return slices.Contains([]string{"false", "no", "off", "none", "disabled"}, foldWord(fmt.Sprint(value)))
}

// tidyList takes text for a list, and parts it at commas. No list holds names that have one.
func tidyList(itemType reflect.Type, tag reflect.StructTag, value any) any {
	written, isList := value.([]any)
	if text, isText := value.(string); isText {
		written = []any{text + ","}
	} else if isWholeNumber(value) && tag.Get("number") != "" {
		written = []any{value}
	} else if !isList {
		return value
	}
	list := []any{}
	for _, item := range written {
		text, isText := item.(string)
		if !isText {
			list = append(list, tidy(itemType, tag, item))
			continue
		}
		for part := range strings.SplitSeq(text, ",") {
			if part = strings.TrimSpace(part); part != "" || !strings.Contains(text, ",") {
				list = append(list, tidy(itemType, "", part))
			}
		}
	}
	return list
}

// tidyText spells out what needs no quotes, for the type to judge: a date, the duration 0, the permission 660.
func tidyText(value any) any {
	switch v := value.(type) {
	case string:
		return strings.TrimSpace(v)
	case int64, float64, toml.LocalDate:
		return fmt.Sprint(v)
	case toml.LocalDateTime:
		return v.LocalDate.String()
	case time.Time:
		return v.Format(time.RFC3339)
	}
	return value
}

// decimal has no comma, which could mark either a fraction or thousands.
var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

// tidyNumber makes an integer of any whole number, as a key of either kind takes that.
func tidyNumber(value any, wordForZero string) any {
	if text, isText := value.(string); isText {
		text = strings.TrimSpace(width.Fold.String(text))
		if wordForZero != "" && strings.EqualFold(text, wordForZero) {
			return int64(0)
		}
		if number, err := strconv.ParseFloat(text, 64); err == nil && decimal.MatchString(text) {
			value = number
		}
	}
	if f, isFloat := value.(float64); isFloat && f == math.Trunc(f) && math.Abs(f) < 1<<53 {
		return int64(f)
	}
	return value
}

// foldWord drops letter case and what parts or ends words, so that "u-blox" and "UBLOX" are the same.
func foldWord(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Dash, r) || r == '_' || r == '.' {
			return -1
		}
		return unicode.ToLower(r)
	}, width.Fold.String(word))
}

// synonyms gives the choice for which another word stands, wherever a key has that choice.
var synonyms = map[string]string{
	"automatic": "auto", "off": "none", "disabled": "none",
	"assert": "rising", "rise": "rising", "clear": "falling", "fall": "falling",
	"ubx": "ublox", "mtk": "mediatek", "tsip": "trimble", "nmea0183": "nmea",
	"bds": "beidou", "surveyin": "survey", "kpps": "kernel", "warning": "warn",
}
