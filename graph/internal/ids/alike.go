package ids

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Plain returns the plainest spelling of what an id looks like: without
// invisible characters, outer spaces and compatibility forms, and with a whole
// number such as 1.0 or 1e+05 in digits alone. It is id itself if that is plain.
func Plain(id []byte) []byte {
	if slices.ContainsFunc(id, func(c byte) bool { return c >= utf8.RuneSelf }) {
		id = bytes.Map(func(r rune) rune {
			if r == '\u00ad' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060' || r == '\ufeff' {
				return -1
			}
			return r
		}, norm.NFKC.Bytes(id))
	}
	id = bytes.TrimSpace(id)
	if whole, ok := bytes.CutSuffix(id, []byte(".0")); ok {
		return whole
	}
	if len(id) == 0 || id[len(id)-1]-'0' > 9 || !Exponential(id) && !bytes.HasSuffix(id, []byte("00")) || !bytes.ContainsAny(id, ".+") {
		return id
	}
	if whole, fraction, _ := bytes.Cut(id, []byte(".")); isInteger(whole) && len(fraction) != 3 && len(bytes.Trim(fraction, "0")) == 0 {
		return whole // three zeros may be thousands
	}
	if number, err := strconv.ParseFloat(string(id), 64); err == nil && Exponential(id) && number == math.Trunc(number) {
		return strconv.AppendFloat(nil, number, 'f', 0, 64)
	}
	return id
}

// Exponential reports whether an id is a number as R, NumPy and Excel round it: 1e+05, 2.5E+11.
func Exponential(id []byte) bool {
	plus := len(id) - 3
	if plus < 2 || id[plus] != '+' || id[plus-1]|' ' != 'e' {
		return false
	}
	_, err := strconv.ParseFloat(string(id), 64)
	return err == nil
}

// Nearest returns the id in the table that was most likely meant by one that is
// not there, or nil. prefixes are those of a bipartite graph's sides.
func (t *Table) Nearest(id []byte, prefixes [2]string) []byte {
	plain := Plain(id)
	_, bare, _ := bytes.Cut(plain, []byte(":"))
	for _, spelling := range [][]byte{plain, bytes.TrimLeft(plain, "0"), bytes.Trim(plain, `'"`), bare} {
		for _, prefix := range []string{"", prefixes[0], prefixes[1]} {
			candidate := append([]byte(prefix), spelling...)
			if _, ok := t.Find(candidate); ok && len(spelling) > 0 {
				return candidate
			}
		}
	}
	if t.Starts == nil {
		return nil
	}
	var best []byte
	wanted := searchForm(plain)
	// One slip in a short id or a number makes another id, not a likely one.
	bound := min(len(wanted)/4, 2) + 1
	if isInteger(wanted) {
		bound = 1
	}
	for vertex := uint32(0); int(vertex) < t.Count && bound > 0; vertex++ {
		name := t.Name(vertex)
		for _, prefix := range prefixes {
			if !bytes.HasPrefix(id, []byte(prefix)) {
				name = bytes.TrimPrefix(name, []byte(prefix))
			}
		}
		if form := searchForm(Plain(name)); max(len(form)-len(wanted), len(wanted)-len(form)) < bound {
			if distance := editDistance(form, wanted, bound); distance < bound {
				best, bound = t.Name(vertex), distance
			}
		}
	}
	return best
}

func searchForm(id []byte) []byte { return bytes.ToLower(bytes.TrimLeft(id, "0")) }

// editDistance counts the bytes to insert, delete, replace or swap, up to bound.
// With a bound of 3 at most, trying each edit beats filling a table for every id.
func editDistance(a, b []byte, bound int) int {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if len(a) == 0 || len(b) == 0 || bound <= 1 {
		return min(max(len(a), len(b)), bound)
	}
	rest := min(editDistance(a[1:], b, bound-1), editDistance(a, b[1:], bound-1), editDistance(a[1:], b[1:], bound-1))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		rest = min(rest, editDistance(a[2:], b[2:], bound-1))
	}
	return rest + 1
}

// Loose returns an id without what a slip in typing changes: its case, and a period at its end.
func Loose(id []byte) []byte {
	const shortest = 2 // a and A are often meant to differ
	if plain := bytes.TrimSuffix(Plain(id), []byte(".")); len(plain) >= shortest {
		return bytes.ToLower(plain)
	}
	return id
}
