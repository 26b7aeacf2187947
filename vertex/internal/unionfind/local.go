package unionfind

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
)

// A forest holds the parent of each local id, which is never a higher one.
type forest []uint32

func (f forest) root(v uint32) uint32 {
	for f[v] != v {
		f[v] = f[f[v]]
		v = f[v]
	}
	return v
}

// joinLocally makes the parent of each local id the least vertex that the arcs here connect it to.
func (k *kernel) joinLocally() error {
	f := forest(k.head) // which has no other use yet
	for v := range f {
		f[v] = uint32(v)
	}
	err := csr.EachBlock(k.part.Edges, k.env.Memory, func(b *graph.Block) error {
		for v := b.First; v < b.End(); v++ {
			root := f.root(v)
			for _, w := range b.ArcsOf(v).Targets {
				other := f.root(w)
				f[max(root, other)], root = min(root, other), min(root, other)
			}
		}
		return k.env.Context.Err()
	})
	if err != nil {
		return err
	}
	// Copies come after own vertices, so a root need not be its tree's least vertex.
	for v := range f {
		f[v] = f[f[v]]
		k.parent[v] = k.part.Vertex(uint32(v))
		k.parent[f[v]] = min(k.parent[f[v]], k.parent[v])
	}
	for v, root := range f {
		k.parent[v] = k.parent[root]
	}
	return nil
}
