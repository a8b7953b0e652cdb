package config

import (
	"cmp"
	"fmt"
	"slices"
)

// problem is a bad value; key is dotted, as in "pps.edge".
type problem struct {
	key, text string
	// item counts from 1 in the key's list; 0 is the whole value.
	item int
}

type problems []problem

func (p *problems) addf(key, format string, args ...any) {
	*p = append(*p, problem{key: key, text: fmt.Sprintf(format, args...)})
}

// choice accepts one of options or a synonym, as foldWord leaves it.
func choice[T ~string](p *problems, key string, value *T, options ...T) {
	word := foldWord(string(*value))
	for _, wanted := range []string{word, cmp.Or(synonyms[word], word)} {
		if i := slices.IndexFunc(options, func(option T) bool { return foldWord(string(option)) == wanted }); i >= 0 {
			*value = options[i]
			return
		}
	}
	p.addf(key, "%q is not one of %q", *value, options)
}

// within accepts lowest to highest, both included. It refuses NaN.
func within[T cmp.Ordered](p *problems, key string, value, lowest, highest T) {
	if value >= lowest && value <= highest {
		return
	}
	p.addf(key, "%v is outside %v to %v", value, lowest, highest)
}
