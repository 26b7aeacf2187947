package csr

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// Owners assigns each vertex to a worker, by hashing or by a table. Either way
// a worker numbers its own vertices in vertex order.
//
// What is hashed is a run of consecutive vertices, so that a graph whose ids
// follow its geometry, as roads do, keeps some of its edges within a worker.
// Each round of one run per worker is dealt from a hashed start. A worker's
// own vertices are therefore evenly spread, and can be numbered both ways
// without a table.
type Owners struct {
	vertices, workers, shift uint32
	table                    *ownerTable // nil if they are hashed
}

// NewOwners returns the assignment of so many vertices to so many workers, each
// of which gets at least so many runs if there are vertices enough.
func NewOwners(vertices, workers, runs int) Owners {
	shift := max(bits.Len(uint(vertices/workers/max(runs, 1)))-1, 0)
	return Owners{vertices: uint32(vertices), workers: uint32(workers), shift: uint32(shift)}
}

// HashOwners is [NewOwners] for workers whose vertices are in proportion to
// shares. Unless those are equal it takes a table, as [ListOwners] does.
func HashOwners(vertices int, shares []int64, runs int, account *memory.Account) (Owners, error) {
	if slices.Min(shares) == slices.Max(shares) {
		return NewOwners(vertices, len(shares), runs), nil
	}
	ends, total := make([]uint64, len(shares)), uint64(0)
	for worker, share := range shares {
		total += uint64(share)
		ends[worker] = total
	}
	// Multiples of the golden ratio fill any interval evenly, to within a few.
	const golden, leastRuns = 0x9e3779b97f4a7c15, 32
	shift := NewOwners(vertices, int(total/uint64(max(slices.Min(shares), 1))), max(runs, leastRuns)).shift
	return ListOwners(vertices, len(shares), account, func(vertex uint32) int {
		point, _ := bits.Mul64(uint64(vertex>>shift)*golden, total)
		worker, _ := slices.BinarySearch(ends, point+1)
		return worker
	})
}

// Table returns what [NewAssembler] must be given to know these owners, and
// whether it needs anything. The bytes are not a copy.
func (o Owners) Table() (data []byte, listed bool) {
	if o.table == nil {
		return nil, false
	}
	return raw.Bytes(o.table.planes), true
}

// Vertices returns the number of vertices.
func (o Owners) Vertices() int { return int(o.vertices) }

// Workers returns the number of workers.
func (o Owners) Workers() int { return int(o.workers) }

func (o Owners) firstWorker(round uint32) uint32 {
	mixed := round * 0x9e3779b1
	mixed = (mixed ^ mixed>>15) * 0x85ebca6b
	return uint32(uint64(mixed) * uint64(o.workers) >> 32)
}

// Of returns the worker that owns a vertex.
func (o Owners) Of(vertex uint32) (worker int) {
	if o.table != nil {
		return o.table.owner(vertex)
	}
	worker, _ = o.hashed(vertex)
	return worker
}

// Locate returns the worker that owns a vertex, and its local id there.
func (o Owners) Locate(vertex uint32) (worker int, local uint32) {
	if o.table != nil {
		return o.table.locate(vertex)
	}
	return o.hashed(vertex)
}

func (o Owners) hashed(vertex uint32) (worker int, local uint32) {
	run := vertex >> o.shift
	round := run / o.workers
	owner := run%o.workers + o.firstWorker(round)
	if owner >= o.workers {
		owner -= o.workers
	}
	return int(owner), round<<o.shift | vertex&(1<<o.shift-1)
}

// Vertex is the inverse of [Owners.Locate].
func (o Owners) Vertex(worker int, local uint32) uint32 {
	if o.table != nil {
		return o.table.vertex(worker, local)
	}
	return uint32(o.runOf(worker, local>>o.shift))<<o.shift | local&(1<<o.shift-1)
}

func (o Owners) runOf(worker int, round uint32) uint64 {
	place := uint32(worker) + o.workers - o.firstWorker(round)
	if place >= o.workers {
		place -= o.workers
	}
	return uint64(round)*uint64(o.workers) + uint64(place)
}

// all yields a worker's vertices in order.
func (o Owners) all(worker int) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		if o.table != nil {
			o.table.each(worker, yield)
			return
		}
		for local := range uint32(o.Count(worker)) {
			if !yield(o.Vertex(worker, local)) {
				return
			}
		}
	}
}

// Count returns how many vertices a worker owns.
func (o Owners) Count(worker int) int {
	if o.table != nil {
		return o.table.count(worker)
	}
	fullRounds := o.vertices >> o.shift / o.workers
	rest := int64(o.vertices) - int64(o.runOf(worker, fullRounds)<<o.shift)
	return int(fullRounds<<o.shift) + int(min(max(rest, 0), 1<<o.shift))
}
