package csr

import "math/bits"

// Owners assigns each vertex to a worker by hashing.
//
// What is hashed is a run of consecutive vertices, so that a graph whose ids
// follow its geometry, as roads do, keeps some of its edges within a worker.
// Each round of one run per worker is dealt from a hashed start. A worker's
// own vertices are therefore evenly spread, stay in vertex order, and can be
// numbered both ways without a table.
type Owners struct {
	vertices, workers, shift uint32
}

// NewOwners returns the assignment of so many vertices to so many workers, each
// of which gets at least so many runs if there are vertices enough.
func NewOwners(vertices, workers, runs int) Owners {
	shift := max(bits.Len(uint(vertices/workers/max(runs, 1)))-1, 0)
	return Owners{uint32(vertices), uint32(workers), uint32(shift)}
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

// Locate returns the worker that owns a vertex, and its local id there.
func (o Owners) Locate(vertex uint32) (worker int, local uint32) {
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
	return uint32(o.runOf(worker, local>>o.shift))<<o.shift | local&(1<<o.shift-1)
}

func (o Owners) runOf(worker int, round uint32) uint64 {
	place := uint32(worker) + o.workers - o.firstWorker(round)
	if place >= o.workers {
		place -= o.workers
	}
	return uint64(round)*uint64(o.workers) + uint64(place)
}

// Count returns how many vertices a worker owns.
func (o Owners) Count(worker int) int {
	fullRounds := o.vertices >> o.shift / o.workers
	rest := int64(o.vertices) - int64(o.runOf(worker, fullRounds)<<o.shift)
	return int(fullRounds<<o.shift) + int(min(max(rest, 0), 1<<o.shift))
}
