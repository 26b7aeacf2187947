// Package flat holds the pointer-free tables and saved rows that both kinds of
// vertex program are made of.
package flat

import (
	"unsafe"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/raw"
)

// Words returns how many 8-byte words hold count items of T.
func Words[T any](count int) int { return (count*raw.SizeOf[T]() + 7) / 8 }

// View returns the count items of T at the start of words.
func View[T any](words []uint64, count int) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(words))), count)
}

// A Table is rows of Stride words each.
type Table struct {
	Words  []uint64
	Stride int
}

// NewTable returns a table of zeros.
func NewTable(a *buffer.Arena, rows, stride int) Table {
	return Table{buffer.Make[uint64](a, rows*stride), stride}
}

// Row returns row i.
func (t Table) Row(i int) []uint64 { return t.Words[i*t.Stride : (i+1)*t.Stride] }

// NewSet returns an empty set for the numbers below size.
func NewSet(a *buffer.Arena, size int) bitset.Set { return buffer.Make[uint64](a, bitset.Words(size)) }
