// Package renumber gives the vertices of a graph new numbers under which
// neighbours lie close together in memory.
//
// Result: a copy of the graph, and the maps between the two numberings. Each
// list keeps its order, so whatever follows the order of arcs is unchanged.
//
// Method: vertices are numbered ball by ball. A ball is a breadth-first search
// among those that have no number yet, cut off at a few cache lines' worth, and balls
// start next to the earliest vertex that still has such a neighbour. A search's
// front then crosses few cache lines, whichever way it moves.
//
// Trade-off: it costs about as much as a few searches, and the graph's memory
// again. It gains nothing if the ids already follow the edges, or if the edges
// are as good as random; see [Gains].
package renumber

import (
	"context"
	"math"
	"runtime"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

const (
	ballSize   = 64
	unnumbered = math.MaxUint32
)

// A Graph is a renumbered copy.
type Graph struct {
	Edges *csr.Adjacency
	// Number gives each vertex's number in the copy, and Vertex is its inverse.
	Number, Vertex []uint32
}

// Size returns the memory that the copy of some edges takes.
func Size(edges *csr.Adjacency) int64 {
	return csr.ResidentSize(edges.Vertices, edges.Arcs, edges.Weights) + 8*int64(edges.Vertices)
}

// New copies edges that are in memory. Whether or not it fails, what it has
// taken from account stays there.
func New(ctx context.Context, edges *csr.Adjacency, account *memory.Account) (*Graph, error) {
	from, arena := edges.Resident(), &buffer.Arena{Memory: account}
	g := &Graph{Number: buffer.Make[uint32](arena, edges.Vertices), Vertex: buffer.Make[uint32](arena, edges.Vertices)}
	to := csr.Block{Offsets: buffer.Make[uint32](arena, edges.Vertices+1), Targets: buffer.Make[uint32](arena, len(from.Targets))}
	switch edges.Weights {
	case csr.WholeWeights:
		to.Whole = buffer.Make[uint32](arena, len(from.Targets))
	case csr.RealWeights:
		to.Real = buffer.Make[float64](arena, len(from.Targets))
	}
	if arena.Err != nil {
		return nil, arena.Err
	}
	if err := g.number(ctx, from); err != nil {
		return nil, err
	}
	for i, v := range g.Vertex {
		to.Offsets[i+1] = to.Offsets[i] + from.Offsets[v+1] - from.Offsets[v]
	}
	g.Edges = csr.NewResident(to, edges.Weights, nil)
	return g, parallel.Ranges(ctx, runtime.GOMAXPROCS(0), edges.Vertices, 1<<12, func(_, first, end int) error {
		g.copyLists(&to, from, first, end)
		return nil
	})
}

func (g *Graph) number(ctx context.Context, b *csr.Block) error {
	buffer.Fill(g.Number, unnumbered)
	order, numbers := g.Vertex[:0], g.Number
	neighbours := func(v uint32) []uint32 { return b.Targets[b.Offsets[v]:b.Offsets[v+1]] }
	add := func(v uint32) { numbers[v], order = uint32(len(order)), append(order, v) }
	growBall := func(centre uint32) {
		first := len(order)
		add(centre)
		for next := first; next < len(order) && len(order)-first < ballSize; next++ {
			for _, w := range neighbours(order[next]) {
				if numbers[w] == unnumbered {
					add(w)
				}
			}
		}
	}
	for scanned, root := 0, uint32(0); len(order) < len(numbers); scanned++ {
		if scanned%(1<<12) == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if scanned == len(order) {
			for numbers[root] != unnumbered {
				root++
			}
			growBall(root)
		}
		for _, w := range neighbours(order[scanned]) {
			if numbers[w] == unnumbered {
				growBall(w)
			}
		}
	}
	return nil
}

// copyLists fills the lists with the new numbers from first up to end.
func (g *Graph) copyLists(to, from *csr.Block, first, end int) {
	for i := first; i < end; i++ {
		arcs, at := from.ArcsOf(g.Vertex[i]), to.Offsets[i]
		copy(to.Targets[at:], arcs.Targets)
		if to.Whole != nil {
			copy(to.Whole[at:], arcs.Whole)
		} else if to.Real != nil {
			copy(to.Real[at:], arcs.Real)
		}
	}
	// In a loop of their own, these cache misses overlap.
	targets := to.Targets[to.Offsets[first]:to.Offsets[end]]
	for i, target := range targets {
		targets[i] = g.Number[target]
	}
}
