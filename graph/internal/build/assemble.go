package build

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

func assemble[W weight](ctx context.Context, p *plan) (*csr.Adjacency, error) {
	edges, err := assembleWindows[W](ctx, p)
	if err != nil {
		return nil, err
	}
	p.Close()
	return p.settle(ctx, edges)
}

func assembleWindows[W weight](ctx context.Context, p *plan) (*csr.Adjacency, error) {
	var readers []*runReader[W]
	for _, s := range p.Writers {
		f, err := newRunReader[W](p, s)
		if err != nil {
			return nil, err
		}
		readers = append(readers, f)
	}
	if err := countArcs(ctx, p, readers); err != nil {
		return nil, err
	}
	p.cutBuckets()
	windows := p.cutWindows()
	if len(windows) > 1 {
		return assembleStored(ctx, p, readers, windows)
	}
	account := p.limits.Memory.Sub(memory.Unlimited)
	block, err := buildWindow(ctx, p, readers, p.all, 0, account)
	if err != nil {
		account.Close()
		return nil, err
	}
	return csr.NewResident(block, p.kind, account.Close), nil
}

func assembleStored[W weight](ctx context.Context, p *plan, readers []*runReader[W], windows []window) (*csr.Adjacency, error) {
	windowOf, err := memory.AllocDirty[uint32](p.temp, memory.Graph, len(p.counts[0]))
	if err != nil {
		return nil, err
	}
	for i, w := range windows {
		for cell, end := p.cells(w.span); cell < end; cell++ {
			windowOf[cell] = uint32(i)
		}
	}
	share := p.budget() / 4 / int64(16*len(windows)*len(readers))
	err = parallel.For(ctx, len(readers), len(readers), func(_, i int) error {
		binArcs := min(int(max(share, 64)), len(readers[i].edges))
		return readers[i].distribute(ctx, len(windows), windowOf, binArcs)
	})
	if err != nil {
		return nil, err
	}
	out, err := csr.NewStoredWriter(p.limits.Memory, p.kind, p.limits.Scratch)
	if err != nil {
		return nil, err
	}
	for i, w := range windows {
		account := p.temp.Sub(memory.Unlimited)
		block, err := buildWindow(ctx, p, readers, w, i, account)
		if err == nil {
			err = appendBlock(out, &block)
		}
		account.Close()
		if err != nil {
			out.Abort()
			return nil, err
		}
	}
	return out.Finish()
}

// settle moves the edges to where they belong, which only their size after
// merging can tell. It also sheds the room that many merged repeats took.
func (p *plan) settle(ctx context.Context, edges *csr.Adjacency) (*csr.Adjacency, error) {
	account, size := p.limits.Memory, csr.ResidentSize(edges.Vertices, edges.Arcs, p.kind)
	if p.limits.Stores(size) {
		if err := edges.MoveToDisk(ctx, account, p.limits.Scratch); err != nil {
			edges.Close()
			return nil, err
		}
		return edges, nil
	}
	fits := size+writerReserve+p.residentSize(p.largest) <= account.Room() && edges.Arcs <= csr.MaxResidentArcs
	if !fits || edges.Resident() != nil && p.stats.Merged <= edges.Arcs/4 {
		return edges, nil
	}
	defer edges.Close()
	out, err := csr.NewResidentWriter(account, p.kind, edges.Vertices, edges.Arcs)
	if err != nil {
		return nil, err
	}
	err = edges.EachVertex(ctx, account, func(a csr.Arcs) error { return out.Append(a.Targets, a.Whole, a.Real) })
	if err != nil {
		out.Abort()
		return nil, err
	}
	return out.Finish()
}

func appendBlock(out *csr.Writer, b *csr.Block) error {
	for v := b.First; v < b.End(); v++ {
		a := b.ArcsOf(v)
		if err := out.Append(a.Targets, a.Whole, a.Real); err != nil {
			return err
		}
	}
	return nil
}
