package capture

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// raw passes the bytes on, and keeps the first of them to judge.
type raw struct {
	in    io.Reader
	start []byte
}

func newRaw(in io.Reader) Reader { return &raw{in: in} }

func (r *raw) Read(p []byte) (int, error) {
	n, err := r.in.Read(p)
	r.start = append(r.start, p[:min(n, headSize-len(r.start))]...)
	return n, err
}

// Damage knows binary frames that went through UTF-8 or ASCII: their zero bytes are left, but
// each high byte has become a whole character or a question mark. Real ones are never valid UTF-8 for long.
func (r *raw) Damage() error {
	const enough = 4
	zeros, replaced := bytes.Count(r.start, []byte{0}), bytes.Count(r.start, []byte("?"))
	for rest := r.start; utf8.FullRune(rest); {
		char, size := utf8.DecodeRune(rest)
		if char == utf8.RuneError && size == 1 {
			return nil
		}
		if rest = rest[size:]; size > 1 {
			replaced++
		}
	}
	if zeros < enough || replaced < enough {
		return nil
	}
	return errSavedAsText
}

// wide reads UTF-16 or UTF-32. Only sentences survive that. The remains of binary
// frames are blanked, since one without a checksum could pass with wrong values.
type wide struct {
	io.Reader
	heldBinary bool
}

func newWide(e encoding.Encoding) form {
	return func(in io.Reader) Reader {
		w := new(wide)
		isMark := runes.Predicate(func(r rune) bool { return r == '\ufeff' })
		w.Reader = transform.NewReader(in, transform.Chain(e.NewDecoder(), runes.Remove(isMark), runes.Map(w.blank)))
		return w
	}
}

func (w *wide) blank(r rune) rune {
	w.heldBinary = w.heldBinary || isBinary(r)
	if isBinary(r) || r >= utf8.RuneSelf {
		return '?'
	}
	return r
}

func (w *wide) Damage() error {
	if w.heldBinary {
		return errSavedAsText
	}
	return nil
}
