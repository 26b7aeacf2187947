package csr

import "github.com/volley/volley/internal/kit/bitset"

// A Partition is one worker's part of the graph. Every arc lies in exactly one
// partition, and both its ends have a local id there.
//
// Local ids below Own are the vertices that this worker owns, in vertex order.
// The rest, also in vertex order, are copies of other workers' vertices. A copy
// collects what is sent to its vertex, which is sender-side combining. A copy
// that has outgoing arcs here is a mirror, and its owner must tell it whatever
// it would send along them.
//
// A replicated graph is the partition with one worker, which owns everything.
type Partition struct {
	Index, Workers int // this worker, and how many share the graph
	Vertices       int // in the whole graph
	Own            int
	Edges          *Adjacency // over all local ids

	// For the copy with local id c, element c-Own gives its owner and its local id there.
	CopyOwner  []uint16
	CopyRemote []uint32

	owners        Owners
	vertices      []uint32   // by local id; nil if the owners are hashed
	numbers       []uint32   // set by [Renumbered]
	copied        bitset.Set // vertices of the whole graph
	copiedBefore  []uint32   // set bits before each word of copied
	mirrorOffsets []uint32   // per own vertex, into mirrorWorkers; nil if none is mirrored
	mirrorWorkers []uint16
}

// Whole returns the partition that owns every vertex of edges.
func Whole(edges *Adjacency) *Partition {
	n := edges.Vertices
	return &Partition{Workers: 1, Vertices: n, Own: n, Edges: edges, owners: NewOwners(n, 1, 1)}
}

// Renumbered returns one of several partitions, which has no mirrors, with other
// local ids for its own vertices. Numbers gives the new one for each old one, and
// vertices the vertex for each new one. Other workers do not know of them, so it
// suits only a kernel whose frames name vertices, and that does not call Locate.
func Renumbered(p *Partition, edges *Adjacency, numbers, vertices []uint32) *Partition {
	moved := *p
	moved.Edges, moved.numbers, moved.vertices = edges, numbers, vertices
	return &moved
}

// Size returns the number of local ids.
func (p *Partition) Size() int { return p.Own + len(p.CopyOwner) }

// Locate returns the worker that owns a vertex, and its local id there.
func (p *Partition) Locate(vertex uint32) (worker int, local uint32) {
	if p.Workers == 1 {
		return 0, vertex
	}
	return p.owners.Locate(vertex)
}

// Vertex returns the vertex that has this local id.
func (p *Partition) Vertex(local uint32) uint32 {
	if p.Workers == 1 {
		return local
	}
	return p.vertex(local)
}

// vertex is apart so that the whole graph's case is inlined.
func (p *Partition) vertex(local uint32) uint32 {
	if p.vertices != nil {
		return p.vertices[local]
	}
	if c := int(local) - p.Own; c >= 0 {
		return p.owners.Vertex(int(p.CopyOwner[c]), p.CopyRemote[c])
	}
	return p.owners.Vertex(p.Index, local)
}

// Copy returns the local id of this worker's copy of a vertex, if it has one.
// Any value of vertex is safe.
func (p *Partition) Copy(vertex uint32) (local uint32, ok bool) {
	if int(vertex/64) >= len(p.copied) || !p.copied.Has(int(vertex)) {
		return 0, false
	}
	return uint32(p.Own) + p.copied.Rank(p.copiedBefore, int(vertex)), true
}

// Owned returns the local id of a vertex if this worker owns it. Any value of
// vertex is safe.
func (p *Partition) Owned(vertex uint32) (local uint32, ok bool) {
	if int(vertex) >= p.Vertices {
		return 0, false
	}
	worker, local := p.Locate(vertex)
	if ok = worker == p.Index; ok && p.numbers != nil {
		local = p.numbers[local]
	}
	return local, ok
}

// Local returns the local id of a vertex that is owned or copied here. Any
// value of vertex is safe.
func (p *Partition) Local(vertex uint32) (local uint32, ok bool) {
	if local, ok = p.Owned(vertex); ok {
		return local, true
	}
	return p.Copy(vertex)
}

// HasMirrors reports whether any own vertex is mirrored.
func (p *Partition) HasMirrors() bool { return p.mirrorOffsets != nil }

// Mirrors returns the other workers that hold outgoing arcs of an own vertex.
func (p *Partition) Mirrors(local uint32) []uint16 {
	if p.mirrorOffsets == nil {
		return nil
	}
	return p.mirrorWorkers[p.mirrorOffsets[local]:p.mirrorOffsets[local+1]]
}
