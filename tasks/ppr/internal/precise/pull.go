package precise

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/tasks/ppr/internal/push"
)

// A pull asks how much of a source's residuals one step would bring to a local
// id, over the arcs of this partition.
type pull struct {
	source, local uint32
	// The candidate that asks: its worker, and its index there.
	worker, candidate uint32
	mass              float64
}

// pullAll answers the pulls. It uses up the residuals. Both ways add the same
// terms in the same order, so spilling changes no bit.
func (k *kernel) pullAll() error {
	slices.SortFunc(k.pulls, func(a, b pull) int { return cmp.Or(cmp.Compare(a.source, b.source), cmp.Compare(a.local, b.local)) })
	if k.reverse == nil {
		return k.sweep()
	}
	for pulls := range k.pullsBySource() {
		k.pullOverReverse(pulls)
		if err := k.env.Context.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (k *kernel) pullsBySource() iter.Seq[[]pull] {
	return func(yield func([]pull) bool) {
		for rest := k.pulls; len(rest) > 0; {
			n := sort.Search(len(rest), func(i int) bool { return rest[i].source > rest[0].source })
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

func (k *kernel) pullOverReverse(pulls []pull) {
	residuals, reverse := k.pusher.Residuals(int(pulls[0].source)), k.reverse
	weighted := len(reverse.shares) > 0
	if !weighted {
		offsets, entries := k.partition.Edges.Resident().Offsets, residuals.Entries()
		for i := range entries {
			e := &entries[i]
			e.Residual /= float64(max(offsets[e.Vertex+1]-offsets[e.Vertex], 1))
		}
	}
	for i := range pulls {
		p := &pulls[i]
		start, end := reverse.offsets[p.local], reverse.offsets[p.local+1]
		if weighted {
			p.mass = residuals.Dot(reverse.sources[start:end], reverse.shares[start:end])
		} else {
			p.mass = residuals.Sum(reverse.sources[start:end])
		}
	}
}

// sweep goes forward over the arcs of every vertex with a residual, and reads
// each block that any source needs once.
func (k *kernel) sweep() (err error) {
	if k.pulling == nil {
		if k.pulling, err = bitset.New(k.env.Memory, k.partition.Size()); err != nil {
			return err
		}
	}
	for pulls := range k.pullsBySource() {
		slices.SortFunc(k.pusher.Residuals(int(pulls[0].source)).Entries(), func(a, b push.Entry) int { return cmp.Compare(a.Vertex, b.Vertex) })
	}
	for i := range k.partition.Edges.Blocks() {
		first, end := k.partition.Edges.Range(i)
		for pulls := range k.pullsBySource() {
			entries := k.pusher.Residuals(int(pulls[0].source)).Entries()
			before := func(v uint32) int {
				return sort.Search(len(entries), func(j int) bool { return entries[j].Vertex >= v })
			}
			if entries = entries[before(first):before(end)]; len(entries) == 0 {
				continue
			}
			block, err := k.pusher.Reader().Read(i)
			if err = cmp.Or(err, k.env.Context.Err()); err != nil {
				return err
			}
			k.sweepBlock(block, entries, pulls)
		}
	}
	return nil
}

func (k *kernel) sweepBlock(block *graph.Block, entries []push.Entry, pulls []pull) {
	for _, p := range pulls {
		k.pulling.Add(int(p.local))
	}
	for _, e := range entries {
		if e.Residual == 0 {
			continue
		}
		start, end := block.Span(e.Vertex)
		total := push.WeightOf(block, start, end)
		for arc := start; arc < end; arc++ {
			target := block.Targets[arc]
			if !k.pulling.Has(int(target)) {
				continue
			}
			p := &pulls[sort.Search(len(pulls), func(i int) bool { return pulls[i].local >= target })]
			if k.partition.Edges.Weights == csr.NoWeights {
				p.mass += e.Residual / float64(end-start)
			} else {
				p.mass += float64(e.Residual * float64(float32(total.Share(block.Weight(arc)))))
			}
		}
	}
	for _, p := range pulls {
		k.pulling.Remove(int(p.local))
	}
}
