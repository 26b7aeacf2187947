package build

import (
	"context"
	"iter"
	"runtime"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A core copies the lists of so many vertices at a time.
const copiedVertices = 8 << 10

// DropWeights returns what a build of the same edges without their weights
// would give. The lists are sorted already, so it only copies them, less their
// repeats if it is to merge. The result has the ids of from, and edges of its own.
func DropWeights(ctx context.Context, limits Limits, from Result, merge bool) (Result, error) {
	r := Result{IDs: from.IDs, Stats: Stats{MinWeight: 1, MaxWeight: 1}}
	size := csr.ResidentSize(from.Edges.Vertices, from.Edges.Arcs, csr.NoWeights)
	var err error
	if block := from.Edges.Resident(); block != nil && !limits.Stores(size) && size <= limits.Memory.Room() {
		err = r.copyResident(ctx, limits.Memory, block, merge)
	} else {
		err = r.copyStreamed(ctx, limits, from.Edges, merge)
	}
	r.Loops = from.Loops - r.MergedLoops
	return r, err
}

func (r *Result) copyResident(ctx context.Context, parent *memory.Account, from *csr.Block, merge bool) (err error) {
	account := parent.Sub(memory.Unlimited)
	defer func() {
		if err != nil {
			account.Close()
		}
	}()
	vertices, cores := int(from.End()), runtime.GOMAXPROCS(0)
	parts := make([]Stats, (vertices+copiedVertices-1)/copiedVertices)
	if merge {
		err = parallel.Ranges(ctx, cores, vertices, copiedVertices, func(_, first, end int) error {
			parts[first/copiedVertices] = countRepeats(from, uint32(first), uint32(end))
			return nil
		})
		if err != nil {
			return err
		}
	}
	dropped := make([]uint32, len(parts)+1) // before each part
	for i, part := range parts {
		dropped[i+1] = dropped[i] + uint32(part.Merged)
	}
	var to csr.Block
	if to.Offsets, err = memory.Alloc[uint32](account, memory.Graph, vertices+1); err != nil {
		return err
	}
	if to.Targets, err = memory.AllocDirty[uint32](account, memory.Graph, len(from.Targets)-int(dropped[len(parts)])); err != nil {
		return err
	}
	err = parallel.Ranges(ctx, cores, vertices, copiedVertices, func(_, first, end int) error {
		i := first / copiedVertices
		parts[i].MaxDegree = copyLists(&to, from, uint32(first), uint32(end), dropped[i], parts[i].Merged > 0)
		return nil
	})
	if err != nil {
		return err
	}
	for _, part := range parts {
		r.Add(part)
	}
	r.Edges = csr.NewResident(to, csr.NoWeights, account.Close)
	return nil
}

// copyLists copies the lists from first up to end, before which so many arcs were
// dropped. It returns the longest.
func copyLists(to, from *csr.Block, first, end, dropped uint32, merge bool) (longest int) {
	v, arc, start := first, from.Offsets[first], from.Offsets[first]-dropped
	copyUpTo := func(vertex, stop uint32) {
		copy(to.Targets[arc-dropped:], from.Targets[arc:stop])
		for ; v < vertex; v++ {
			next := from.Offsets[v+1] - dropped
			to.Offsets[v+1], longest, start = next, max(longest, int(next-start)), next
		}
	}
	if merge {
		for vertex, repeat := range repeats(from, first, end) {
			copyUpTo(vertex, repeat)
			arc, dropped = repeat+1, dropped+1
		}
	}
	copyUpTo(end, from.Offsets[end])
	return longest
}

func (r *Result) copyStreamed(ctx context.Context, limits Limits, from *csr.Adjacency, merge bool) error {
	account := limits.Memory.Sub(memory.Unlimited)
	defer account.Close()
	if merge {
		err := csr.EachBlock(from, account, func(b *csr.Block) error {
			r.Add(countRepeats(b, b.First, b.End()))
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	// The reader's buffer is taken first, so that the room that is left is the copy's.
	var out *csr.Writer
	var list []uint32
	err := from.EachVertex(ctx, account, func(a csr.Arcs) (err error) {
		if out == nil {
			if out, err = limits.newWriter(from.Vertices, from.Arcs-r.Merged, account.Usage().Used); err != nil {
				return err
			}
		}
		if r.Merged > 0 {
			if list, err = memory.Grow(account, memory.Graph, list[:0], len(a.Targets)); err != nil {
				return err
			}
			a.Targets = slices.Compact(append(list, a.Targets...))
		}
		r.MaxDegree = max(r.MaxDegree, len(a.Targets))
		return out.Append(a.Targets, nil, nil)
	})
	if err == nil {
		r.Edges, err = out.Finish()
	} else if out != nil {
		out.Abort()
	}
	return err
}

// newWriter returns a writer of unweighted arcs, to memory if they fit beside a reserve.
func (l Limits) newWriter(vertices int, arcs, reserve int64) (*csr.Writer, error) {
	size := csr.ResidentSize(vertices, arcs, csr.NoWeights)
	fits := size+reserve+writerReserve <= l.Memory.Room() && arcs <= csr.MaxResidentArcs
	if l.Stores(size) || !fits && l.Spill != outofcore.Off {
		return csr.NewStoredWriter(l.Memory, csr.NoWeights, l.Scratch)
	}
	return csr.NewResidentWriter(l.Memory, csr.NoWeights, vertices, arcs)
}

func countRepeats(b *csr.Block, first, end uint32) (s Stats) {
	for vertex, arc := range repeats(b, first, end) {
		if s.Merged++; b.Targets[arc] == vertex {
			s.MergedLoops++
		}
	}
	return s
}

// repeats yields each arc, after its vertex, that has the ends of the one before.
// It looks at all lists as one, so that their lengths cost no branches.
func repeats(b *csr.Block, first, end uint32) iter.Seq2[uint32, uint32] {
	return func(yield func(vertex, arc uint32) bool) {
		offsets := b.Offsets[first-b.First : end-b.First+1]
		targets, v := b.Targets[:offsets[len(offsets)-1]], 0
		for arc := nextRepeat(targets, int(offsets[0])+1); arc < len(targets); arc = nextRepeat(targets, arc+1) {
			for int(offsets[v+1]) <= arc {
				v++
			}
			if int(offsets[v]) < arc && !yield(first+uint32(v), uint32(arc)) {
				return
			}
		}
	}
}

// nextRepeat returns the first index from i on whose item equals the one before,
// or an index beyond the items.
func nextRepeat(items []uint32, i int) int {
	for ; i+8 <= len(items); i += 8 {
		t := (*[9]uint32)(items[i-1 : i+8])
		if t[0] == t[1] || t[1] == t[2] || t[2] == t[3] || t[3] == t[4] || t[4] == t[5] || t[5] == t[6] || t[6] == t[7] || t[7] == t[8] {
			break
		}
	}
	for i < len(items) && items[i] != items[i-1] {
		i++
	}
	return i
}
