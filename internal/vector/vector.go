// Package vector moves rows of per-source state along arcs, many sources to an
// instruction.
//
// A row is a few 64-bit words, and row v of an array belongs to vertex v. Each
// loop has a portable version and, on amd64 with AVX2, a twin in assembly that
// also prefetches. The assembly checks no index: callers must.
package vector

import (
	"unsafe"

	"github.com/volley/volley/internal/raw"
)

// LineWords is the width of a row that fills a cache line.
const LineWords = 8

// An Arc names the row that is read and the arc that it is sent along.
type Arc uint64

// NewArc returns the arc at an index of [Flow.Targets] that leaves row from.
func NewArc(from, index uint32) Arc { return Arc(from) | Arc(index)<<32 }

// From returns the row that is read.
func (a Arc) From() uint32 { return uint32(a) }

// Index returns the arc's place among targets and weights.
func (a Arc) Index() uint32 { return uint32(a >> 32) }

// A Flow sends rows of From to rows of To, which may be the same array, along
// each of Arcs in turn.
type Flow struct {
	From, To []uint64
	Words    int // in a row
	Arcs     []Arc
	Targets  []uint32
	// Flags has a byte, 0 or 1, for each row of To.
	Flags []byte

	// The weights of the arcs are in Whole or in Real. With neither, every arc
	// weighs Uniform.
	Whole   []uint32
	Real    []float64
	Uniform uint32
}

// Row returns row v of rows.
func Row(rows []uint64, v uint32, words int) []uint64 {
	return rows[int(v)*words:][:words]
}

// Bit returns 1 for true and 0 for false, without a branch.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Prefetch starts to load the items at some indexes, which may be out of range.
func Prefetch[T any](items []T, indexes []uint32) {
	if len(items) > 0 {
		prefetch(unsafe.Pointer(unsafe.SliceData(items)), raw.SizeOf[T](), indexes)
	}
}
