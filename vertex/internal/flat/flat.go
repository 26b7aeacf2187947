// Package flat holds the pointer-free arrays and records that both kinds of
// vertex program are made of.
package flat

import (
	"unsafe"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// An Arena makes a run of allocations and keeps the first error.
type Arena struct {
	Memory *tasks.Memory
	Err    error
}

// Make returns count zeroed items, or nil once the arena has failed.
func Make[T any](a *Arena, count int) (items []T) {
	if a.Err == nil {
		items, a.Err = tasks.Alloc[T](a.Memory, count)
	}
	return items
}

// Append is append for a slice from the arena. Once that has failed, the item is dropped.
func Append[T any](a *Arena, items []T, item T) []T {
	if len(items) == cap(items) {
		if a.Err == nil {
			items, a.Err = tasks.Grow(a.Memory, items, 1)
		}
		if a.Err != nil {
			return items
		}
	}
	return append(items, item)
}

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
func NewTable(a *Arena, rows, stride int) Table {
	return Table{Make[uint64](a, rows*stride), stride}
}

// Row returns row i.
func (t Table) Row(i int) []uint64 { return t.Words[i*t.Stride : (i+1)*t.Stride] }

// Fill sets every word.
func Fill(words []uint64, word uint64) {
	for i := range words {
		words[i] = word
	}
}
