package precise

import (
	"context"
	"errors"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/push"
)

// reverseArcs lists, for each local id, the arcs of a partition that lead to
// it, in the order that the partition has them.
type reverseArcs struct {
	offsets, sources []uint32
	// shares holds each arc's part of its source's weight, if there are weights.
	shares []float32
}

// reverseOf returns nil if the arcs are on disk, or memory is too short.
func reverseOf(ctx context.Context, site tasks.Site, symmetric bool) (*reverseArcs, error) {
	p := site.Partition
	block := p.Edges.Resident()
	if block == nil {
		return nil, nil
	}
	if symmetric && p.Workers == 1 {
		return &reverseArcs{offsets: block.Offsets, sources: block.Targets}, nil
	}
	reverse, err := tasks.Once(site.PerGraph, "ppr reverse", func(m *tasks.Memory) (*reverseArcs, error) {
		shares := 0
		if p.Edges.Weights != csr.NoWeights {
			shares = len(block.Targets)
		}
		if 4*int64(p.Size()+len(block.Targets)+shares) > site.Memory.Room()/2 {
			return nil, memory.ErrLimit
		}
		arena := &buffer.Arena{Memory: m}
		r := &reverseArcs{buffer.Make[uint32](arena, p.Size()+2), buffer.Make[uint32](arena, len(block.Targets)), buffer.Make[float32](arena, shares)}
		if arena.Err != nil {
			return nil, arena.Err
		}
		return r, r.fill(ctx, block)
	})
	if errors.Is(err, memory.ErrLimit) {
		return nil, nil
	}
	return reverse, err
}

func (r *reverseArcs) fill(ctx context.Context, block *graph.Block) error {
	if len(r.shares) == 0 {
		return csr.Transpose(ctx, block, r.offsets, func(source, _, at uint32) { r.sources[at] = source })
	}
	total := push.WeightOf(block, 0, 0)
	return csr.Transpose(ctx, block, r.offsets, func(source, arc, at uint32) {
		if start, end := block.Span(source); arc == start {
			total = push.WeightOf(block, start, end)
		}
		r.sources[at], r.shares[at] = source, float32(total.Share(block.Weight(arc)))
	})
}
