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

// A Graph is a renumbered copy of a partition. That of a whole graph knows only
// the new numbers. That of a part still names vertices; see [csr.Renumbered].
type Graph struct {
	*csr.Partition
	// Number gives the new number of each local id, and Former is its inverse.
	// Copies of other workers' vertices keep theirs.
	Number, Former []uint32
}

// Size returns the memory that the copy of some edges takes.
func Size(edges *csr.Adjacency) int64 {
	return csr.ResidentSize(edges.Vertices, edges.Arcs, edges.Weights) + 8*int64(edges.Vertices)
}

// New copies a partition that is in memory. Whether or not it fails, what it has
// taken from account stays there.
func New(ctx context.Context, part *csr.Partition, account *memory.Account) (*Graph, error) {
	edges := part.Edges
	from, arena := edges.Resident(), &buffer.Arena{Memory: account}
	g := &Graph{Number: buffer.Make[uint32](arena, edges.Vertices), Former: buffer.Make[uint32](arena, edges.Vertices)}
	to := csr.Block{Offsets: buffer.Make[uint32](arena, edges.Vertices+1), Targets: buffer.Make[uint32](arena, len(from.Targets))}
	switch edges.Weights {
	case csr.WholeWeights:
		to.Whole = buffer.Make[uint32](arena, len(from.Targets))
	case csr.RealWeights:
		to.Real = buffer.Make[float64](arena, len(from.Targets))
	}
	var vertices []uint32
	if part.Workers > 1 {
		vertices = buffer.Make[uint32](arena, edges.Vertices)
	}
	if arena.Err != nil {
		return nil, arena.Err
	}
	if err := g.number(ctx, from, part.Own); err != nil {
		return nil, err
	}
	for i, v := range g.Former {
		to.Offsets[i+1] = to.Offsets[i] + from.Offsets[v+1] - from.Offsets[v]
	}
	for i := range vertices {
		vertices[i] = part.Vertex(g.Former[i])
	}
	if g.Partition = csr.Whole(csr.NewResident(to, edges.Weights, nil)); part.Workers > 1 {
		g.Partition = csr.Renumbered(part, g.Edges, g.Number, vertices)
	}
	return g, parallel.Ranges(ctx, runtime.GOMAXPROCS(0), edges.Vertices, 1<<12, func(_, first, end int) error {
		g.copyLists(&to, from, first, end)
		return nil
	})
}

func (g *Graph) number(ctx context.Context, b *csr.Block, own int) error {
	buffer.Fill(g.Number, unnumbered)
	for c := own; c < len(g.Number); c++ {
		g.Number[c], g.Former[c] = uint32(c), uint32(c)
	}
	order, numbers := g.Former[:0], g.Number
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
	for scanned, root := 0, uint32(0); len(order) < own; scanned++ {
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
		arcs, at := from.ArcsOf(g.Former[i]), to.Offsets[i]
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
