package build

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// arcs are the arrays of a window or of one of its buckets.
type arcs[W weight] struct {
	sources []uint16 // the low bits of each source, which tell it within its bucket
	targets []uint32
	weights []W // nil in a graph that has none
}

func allocArcs[W weight](account *memory.Account, count int, kind csr.Weights) (a arcs[W], err error) {
	if a.targets, err = memory.AllocDirty[uint32](account, memory.Graph, count); err != nil {
		return a, err
	}
	if kind != csr.NoWeights {
		if a.weights, err = memory.AllocDirty[W](account, memory.Graph, count); err != nil {
			return a, err
		}
	}
	a.sources, err = memory.AllocDirty[uint16](account, memory.Graph, count)
	return a, err
}

func (a *arcs[W]) slice(start, end uint32) arcs[W] {
	part := arcs[W]{sources: a.sources[start:end], targets: a.targets[start:end]}
	if a.weights != nil {
		part.weights = a.weights[start:end]
	}
	return part
}

// buildWindow returns the sorted arcs of a window, in memory from account.
func buildWindow[W weight](ctx context.Context, p *plan, readers []*runReader[W], w window, index int, account *memory.Account) (csr.Block, error) {
	block := csr.Block{First: w.first}
	if w.arcs > csr.MaxResidentArcs {
		return block, csr.TooManyResident(w.arcs)
	}
	a, err := allocArcs[W](account, int(w.arcs), p.kind)
	if err != nil {
		return block, err
	}
	defer memory.Free(account, a.sources)
	if err := scatterWindow(ctx, p, readers, w, index, a); err != nil {
		return block, err
	}
	if block.Offsets, err = memory.Alloc[uint32](account, memory.Graph, int(w.end-w.first)+1); err != nil {
		return block, err
	}
	kept, err := sortWindow(ctx, p, w, a, block.Offsets)
	block.Targets = a.targets[:kept]
	switch p.kind {
	case csr.WholeWeights:
		block.Whole = raw.As[uint32](raw.Bytes(a.weights))
	case csr.RealWeights:
		block.Real = raw.As[float64](raw.Bytes(a.weights))
	}
	return block, err
}

// scatterWindow moves every arc to its bucket, where each runReader has a range of its own.
func scatterWindow[W weight](ctx context.Context, p *plan, readers []*runReader[W], w window, index int, a arcs[W]) error {
	bucketOf, err := memory.AllocDirty[uint32](p.temp, memory.Graph, len(p.counts[0]))
	if err != nil {
		return err
	}
	defer memory.Free(p.temp, bucketOf)
	cursors := make([][]uint32, len(readers))
	for i := range cursors {
		const cacheLine = 16
		cursors[i] = make([]uint32, len(w.buckets)+cacheLine)
	}
	var at uint32
	for bucket, b := range w.buckets {
		for i, counts := range p.counts {
			cursors[i][bucket] = at
			for cell, end := p.cells(b); cell < end; cell++ {
				bucketOf[cell] = uint32(bucket)
				at += uint32(counts[cell])
			}
		}
	}
	return parallel.For(ctx, len(readers), len(readers), func(_, i int) error {
		f := readers[i]
		runs, mirror := f.writer.runs, p.Mirror
		if f.distributed != nil {
			runs, mirror = f.distributed[index], false
		}
		return f.each(ctx, runs, true, func(edges []Edge, weights []W) error {
			a.scatter(edges, weights, cursors[i], bucketOf, p.shift, mirror)
			return nil
		})
	})
}

func (a *arcs[W]) scatter(edges []Edge, weights []W, cursors, bucketOf []uint32, shift uint, mirror bool) {
	targets := a.targets
	sources, placed := a.sources[:len(targets)], a.weights
	shift %= 32
	for i, e := range edges {
		cursor := &cursors[bucketOf[e.From>>shift]]
		at := *cursor
		*cursor, targets[at], sources[at] = at+1, e.To, uint16(e.From)
		if weights != nil {
			placed[at] = weights[i]
		}
		if mirror && e.From != e.To {
			cursor := &cursors[bucketOf[e.To>>shift]]
			at := *cursor
			*cursor, targets[at], sources[at] = at+1, e.From, uint16(e.To)
			if weights != nil {
				placed[at] = weights[i]
			}
		}
	}
}

// sortWindow sorts every bucket, fills offsets, and returns how many arcs are left.
func sortWindow[W weight](ctx context.Context, p *plan, w window, a arcs[W], offsets []uint32) (kept uint32, err error) {
	account := p.temp.Sub(memory.Unlimited)
	defer account.Close()
	starts := make([]uint32, len(w.buckets)+1)
	for i, b := range w.buckets {
		starts[i+1] = starts[i] + uint32(b.arcs)
	}
	ends := func(b span) []uint32 { return offsets[b.first-w.first+1 : b.end-w.first+1] }
	sorters := make([]sorter[W], p.sorters())
	err = parallel.For(ctx, len(sorters), len(w.buckets), func(worker, i int) error {
		s, b, bucket := &sorters[worker], w.buckets[i], a.slice(starts[i], starts[i+1])
		if err := s.reserve(account, bucket); err != nil {
			return err
		}
		s.sort(bucket, b.first, ends(b), p.vertices)
		s.tidy(bucket, b.first, ends(b), p.Merge)
		return nil
	})
	if err != nil {
		return 0, err
	}
	for i := range sorters {
		p.stats.Add(sorters[i].stats)
	}
	// Close the gaps that merging left, and make the offsets absolute.
	for i, b := range w.buckets {
		local := ends(b)
		count := local[len(local)-1]
		if kept < starts[i] {
			copy(a.targets[kept:], a.targets[starts[i]:][:count])
		}
		for v := range local {
			local[v] += kept
		}
		kept += count
	}
	return kept, nil
}
