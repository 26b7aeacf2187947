package graph

import (
	"context"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// Derive returns the graph without its weights if as.Unweighted is set, and
// with every edge both ways if as.Undirected is. That is g itself if it changes
// nothing, and else a new graph for the caller to close. It is an error if g has
// negative weights or lacks two sides, and as asks otherwise. The other fields of
// as are ignored, and nothing is logged.
func (g *Graph) Derive(ctx context.Context, as Source, resources Resources) (*Graph, error) {
	changes := as.Undirected && g.Directed || as.Unweighted && g.about.Weighted
	switch {
	case as.Bipartite && !g.about.Bipartite:
		return nil, fault.Inputf("%s was loaded without --bipartite, which cannot be added now", g.about.Name)
	case !as.Unweighted && !as.SignedWeights && g.about.MinWeight < 0:
		return nil, negativeWeights(g.about.Name, g.about.MinWeight)
	case !changes:
		return g, nil
	}
	l := newLoader(Source{Undirected: as.Undirected, Unweighted: as.Unweighted, Multigraph: g.multigraph}, resources)
	derived := l.graph
	derived.about, derived.log, derived.encoding = g.about, g.log, g.encoding
	derived.IDs.prefixes = g.IDs.prefixes
	return l.complete(ctx, func() error {
		if as.Unweighted && len(g.about.Columns) > 2 {
			derived.about.Columns = g.about.Columns[:2]
		}
		if !as.Undirected || !g.Directed {
			names, err := g.IDs.table.Clone(derived.account)
			if err != nil {
				return err
			}
			return g.readEdges(func() error {
				return l.dropWeights(ctx, build.Result{IDs: names, Edges: g.Edges, Stats: g.stats}, g.Directed)
			})
		}
		if err := l.start(g.about.EdgeBytes); err != nil {
			return err
		}
		l.sink.Layout = format.Layout{Delimiter: g.about.Delimiter, Header: g.about.Header, Columns: derived.about.Columns}
		if err := g.readEdges(func() error { return l.copyEdges(ctx, &g.IDs.table, g.Edges, g.Directed) }); err != nil {
			return err
		}
		return l.finish(ctx)
	})
}

func negativeWeights(name string, least float64) error {
	return fault.Inputf("%s has negative weights, down to %v; --unweighted ignores weights", name, least)
}

// dropWeights completes the graph with the arcs of a built one, less their weights.
func (l *loader) dropWeights(ctx context.Context, from build.Result, directed bool) error {
	result, err := build.DropWeights(ctx, l.limits, from, !l.Multigraph)
	if err != nil {
		return err
	}
	l.graph.multigraph = l.Multigraph
	l.graph.setEdges(result, directed)
	return nil
}

// copyEdges hands the arcs of a built graph to the sink.
func (l *loader) copyEdges(ctx context.Context, names *ids.Table, edges *Adjacency, directed bool) error {
	if l.sink.Weighted = edges.Weights != csr.NoWeights; !directed {
		l.sink.Direction = format.Symmetric
	}
	account := l.limits.Memory.Sub(memory.Unlimited)
	defer account.Close()
	keys, err := memory.AllocDirty[uint32](account, memory.Graph, names.Count)
	if err != nil {
		return err
	}
	w := l.sink.Writers[0]
	var id []byte
	for vertex := range keys {
		id = names.Append(id[:0], uint32(vertex))
		if keys[vertex] = w.Vertex(id); w.Err() != nil {
			return w.Err()
		}
	}
	return edges.EachVertex(ctx, account, func(arcs csr.Arcs) error {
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
