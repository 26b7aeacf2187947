package csr

import (
	"context"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/internal/memory"
)

// Transpose lists the arcs of a block by target, and those of one target in the
// block's order. It calls place with each arc's index there and in the new list.
// Offsets must be zeros, two more than there are targets; all but the last
// become those of the new list.
func Transpose(ctx context.Context, b *Block, offsets []uint32, place func(source, arc, at uint32)) error {
	// next[v] ends up where the arcs to v end, which is offsets[v+1].
	next := offsets[1:]
	for _, target := range b.Targets {
		next[target]++
	}
	radix.Starts(next)
	for v := range b.End() {
		if v%(1<<14) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for arc, end := b.Span(v); arc < end; arc++ {
			at := &next[b.Targets[arc]]
			place(v, arc, *at)
			*at++
		}
	}
	return nil
}

// Reverse returns a whole graph that is in memory with every arc turned round.
// Closing it frees what it took from account.
func Reverse(ctx context.Context, edges *Adjacency, account *memory.Account) (*Adjacency, error) {
	b, arena := edges.Resident(), &buffer.Arena{Memory: account.Sub(memory.Unlimited)}
	r := Block{Offsets: buffer.Make[uint32](arena, edges.Vertices+2), Targets: buffer.Make[uint32](arena, len(b.Targets))}
	place := func(source, _, at uint32) { r.Targets[at] = source }
	switch edges.Weights {
	case WholeWeights:
		r.Whole = buffer.Make[uint32](arena, len(b.Targets))
		place = func(source, arc, at uint32) { r.Targets[at], r.Whole[at] = source, b.Whole[arc] }
	case RealWeights:
		r.Real = buffer.Make[float64](arena, len(b.Targets))
		place = func(source, arc, at uint32) { r.Targets[at], r.Real[at] = source, b.Real[arc] }
	}
	if arena.Err == nil {
		arena.Err = Transpose(ctx, b, r.Offsets, place)
	}
	if arena.Err != nil {
		arena.Memory.Close()
		return nil, arena.Err
	}
	r.Offsets = r.Offsets[:edges.Vertices+1]
	return NewResident(r, edges.Weights, arena.Memory.Close), nil
}
