package graph

import (
	"context"
	"io"
	"slices"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// savedFormat has no reader, since it is a built graph and no list of edges.
var savedFormat = &format.Format{Name: "vgraph", Endings: []string{".vgraph"}, Kind: format.Binary, Magic: format.Prefix(vgraph.Magic)}

// Save writes the graph as a .vgraph file, which appears whole or not at all.
func (g *Graph) Save(ctx context.Context, path string) error {
	return atomicfile.Write(path, func(out io.Writer) error { return g.writeTo(ctx, out) })
}

func (g *Graph) writeTo(ctx context.Context, out io.Writer) error {
	saved := vgraph.Graph{Directed: g.Directed, Multigraph: g.multigraph, SecondSide: g.IDs.secondSide}
	saved.IDs, saved.Edges, saved.Stats = g.IDs.table, g.Edges, g.stats
	return vgraph.Write(ctx, out, saved, g.account)
}

// readSaved takes a saved graph as it is or, if flags change it, as a list of edges.
func (l *loader) readSaved(ctx context.Context, in *format.Input) error {
	g := l.graph
	held, piped := g.account.Sub(memory.Unlimited), g.account.Sub(memory.Unlimited)
	content, size, err := in.RandomAccess(piped)
	if err != nil {
		return err
	}
	file, err := vgraph.Open(in.Name, content, size, held)
	if err != nil {
		return err
	}
	rebuild := file.Directed && (l.Undirected || l.Reverse) || l.Unweighted && file.Weighted() || l.Vertices != ""
	limits := l.limits
	if rebuild {
		limits.Spill = outofcore.Always // one pass needs no mapping
	}
	closeFile := in.KeepOpen()
	if err := file.LoadEdges(ctx, limits, func() { piped.Close(); closeFile() }); err != nil {
		return err
	}
	if file.Edges.Resident() != nil {
		piped.Close()
	}
	if err := l.checkSaved(in, file); err != nil {
		file.Edges.Close()
		return err
	}
	g.IDs.secondSide, l.Multigraph = slices.Clone(file.SecondSide), l.Multigraph || file.Multigraph
	if !rebuild {
		g.multigraph = file.Multigraph
		g.setEdges(file.Result, file.Directed)
		return nil
	}
	defer held.Close()
	defer file.Edges.Close()
	return l.copyEdges(ctx, file, held)
}

// checkSaved refuses a saved graph that cannot be what the flags ask for.
func (l *loader) checkSaved(in *format.Input, file *vgraph.File) error {
	switch {
	case l.Bipartite && len(file.SecondSide) == 0:
		return fault.Inputf("%s was imported without --bipartite, which cannot be added now; import the graph again", in.Name)
	case l.Multigraph && file.Merged > 0:
		return fault.Inputf("%s was imported without --multigraph, and has lost its repeated edges; import the graph again", in.Name)
	case l.Vertices != "" && len(file.SecondSide) > 0:
		return fault.Inputf("%s is bipartite, so --vertices has to be given when importing it", in.Name)
	case !l.Unweighted && l.sink.WeightFlaw(file.MinWeight) != "":
		return fault.Inputf("%s has negative weights, down to %v; --unweighted ignores weights", in.Name, file.MinWeight)
	}
	return nil
}

// copyEdges hands the arcs of a saved graph to the builder.
func (l *loader) copyEdges(ctx context.Context, file *vgraph.File, account *memory.Account) error {
	if l.sink.Weighted = file.Weighted(); !file.Directed {
		l.sink.Direction = format.Symmetric
	}
	keys, err := memory.AllocDirty[uint32](account, memory.Graph, file.IDs.Count)
	if err != nil {
		return err
	}
	w := l.sink.Writers[0]
	var id []byte
	for vertex := range keys {
		id = file.IDs.Append(id[:0], uint32(vertex))
		if keys[vertex] = w.Vertex(id); w.Err() != nil {
			return w.Err()
		}
	}
	return file.Edges.EachVertex(ctx, account, func(arcs csr.Arcs) error {
		block := csr.Block{Whole: arcs.Whole, Real: arcs.Real}
		if l.Unweighted {
			block = csr.Block{}
		}
		for i, target := range arcs.Targets {
			w.Keys(keys[arcs.Vertex], keys[target], block.Weight(uint32(i)))
		}
		return w.Err()
	})
}
