// Package ids turns the ids of a graph file into vertex numbers, and back.
//
// While a file is parsed, every id gets a 32-bit key: a small integer is its
// own key, and any other id goes through a dictionary. Once all are known they
// are sorted into a [Table], and a [Numbering] maps keys to places in it.
package ids

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/volley/volley/internal/memory"
)

const (
	// MaxLength is the most bytes that an id may have in a file.
	MaxLength = 16 << 10
	// MaxPrefix is the most bytes that naming its side may add.
	MaxPrefix = 256
	// MaxCount is the most ids that a graph may have.
	MaxCount = math.MaxInt32
)

// A Table lists ids in vertex order, in the first of three forms that can hold
// them: the Count integers from First on, Integers, or Text cut at Starts.
type Table struct {
	Count    int
	First    int64
	Integers []int64
	Starts   []uint64 // Count+1 of them
	Text     []byte
	// Numeric says that Text is in numeric order: it holds only integers, of
	// which some are padded with zeros or too large for an int64.
	Numeric bool
}

// Clone returns a copy in memory from account.
func (t *Table) Clone(account *memory.Account) (Table, error) {
	c := *t
	return c, cmp.Or(clone(account, &c.Integers), clone(account, &c.Starts), clone(account, &c.Text))
}

func clone[T any](account *memory.Account, items *[]T) error {
	if *items == nil {
		return nil
	}
	copied, err := memory.AllocDirty[T](account, memory.Graph, len(*items))
	copy(copied, *items)
	*items = copied
	return err
}

// Append appends the id of a vertex to text.
func (t *Table) Append(text []byte, vertex uint32) []byte {
	if id, ok := t.Integer(vertex); ok {
		return strconv.AppendInt(text, id, 10)
	}
	return append(text, t.Name(vertex)...)
}

// Integer returns the id of a vertex, unless the table holds text.
func (t *Table) Integer(vertex uint32) (int64, bool) {
	if t.Integers != nil {
		return t.Integers[vertex], true
	}
	return t.First + int64(vertex), t.Starts == nil
}

// Name returns the id of a vertex in a table that holds text.
func (t *Table) Name(vertex uint32) []byte { return t.Text[t.Starts[vertex]:t.Starts[vertex+1]] }

// Find returns the vertex with this id.
func (t *Table) Find(id []byte) (uint32, bool) {
	if t.Starts != nil {
		if t.Numeric && !isInteger(id) {
			return 0, false
		}
		vertex, ok := sort.Find(t.Count, func(v int) int { return t.compare(id, t.Name(uint32(v))) })
		return uint32(vertex), ok
	}
	number, ok := Canonical(id)
	if !ok {
		return 0, false
	}
	if t.Integers != nil {
		vertex, ok := slices.BinarySearch(t.Integers, number)
		return uint32(vertex), ok
	}
	return uint32(number - t.First), number >= t.First && uint64(number-t.First) < uint64(t.Count)
}

// Valid reports whether a table of the right lengths is in order and safe to use.
func (t *Table) Valid() bool {
	if t.Starts == nil {
		for v := 1; v < len(t.Integers); v++ {
			if t.Integers[v-1] >= t.Integers[v] {
				return false
			}
		}
		return t.First <= math.MaxInt64-int64(t.Count-1)
	}
	for v := range uint32(t.Count) {
		start, end := t.Starts[v], t.Starts[v+1]
		if start >= end || end > uint64(len(t.Text)) || end-start > MaxLength+MaxPrefix || t.Numeric && !isInteger(t.Name(v)) {
			return false
		}
		if v > 0 && t.compare(t.Name(v-1), t.Name(v)) >= 0 {
			return false
		}
	}
	return true
}

func (t *Table) compare(a, b []byte) int {
	if t.Numeric {
		return compareIntegers(a, b)
	}
	return bytes.Compare(a, b)
}

// Canonical returns the int64 that prints as id, if there is one.
func Canonical(id []byte) (int64, bool) {
	digits, limit := id, uint64(math.MaxInt64)
	if len(id) > 1 && id[0] == '-' {
		digits, limit = id[1:], limit+1
	}
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(id) > 1 {
		return 0, false
	}
	var value uint64
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false
		}
		value = value*10 + uint64(c-'0')
	}
	if len(digits) < len(id) {
		return -int64(value), value <= limit
	}
	return int64(value), value <= limit
}

func isInteger(id []byte) bool {
	digits := bytes.TrimPrefix(id, []byte("-"))
	return len(digits) > 0 && !slices.ContainsFunc(digits, func(c byte) bool { return c-'0' > 9 })
}

// compareIntegers orders integers of any length by value, then by spelling.
func compareIntegers(a, b []byte) int {
	negative := a[0] == '-'
	if negative != (b[0] == '-') {
		return bytes.Compare(a, b) // the minus sign sorts before every digit
	}
	x, y := bytes.TrimLeft(a, "-0"), bytes.TrimLeft(b, "-0")
	if negative {
		x, y = y, x
	}
	return cmp.Or(cmp.Compare(len(x), len(y)), bytes.Compare(x, y), bytes.Compare(a, b))
}
