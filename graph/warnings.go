package graph

import (
	"bytes"
	"context"
	"errors"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
)

// This file warns of graphs that load, but probably not as they were meant.

// checkIDs looks for ids that stand for a missing value, or for another id.
func (g *Graph) checkIDs() {
	t := &g.IDs.table
	if t.Starts == nil || t.Numeric {
		return
	}
	for _, missing := range []string{`\N`, "NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None"} {
		if _, ok := g.IDs.Find(missing); ok {
			g.warn("%s has a vertex named %s; if that marks a missing value, remove its rows.", g.about.Name, missing)
		}
	}
	var exponential []byte
	for vertex := range uint32(t.Count) {
		id := t.Name(vertex)
		side, _ := g.IDs.Side(vertex)
		prefix := g.IDs.prefixes[side]
		bare := id[min(len(prefix), len(id)):]
		plain := ids.Plain(bare)
		if bytes.Equal(plain, bare) {
			continue
		}
		if twin := prefix + string(plain); g.has(twin) {
			g.warn("The ids %+q and %+q of %s look alike, but are different vertices.", twin, id, g.about.Name)
			return
		}
		if exponential == nil && ids.Exponential(bare) {
			exponential = bare
		}
	}
	if exponential != nil {
		g.warn("%s has the id %s, which is kept as text and is not the vertex %s; have its writer print ids as integers.", g.about.Name, exponential, ids.Plain(exponential))
	}
}

func (g *Graph) has(id string) bool {
	_, ok := g.IDs.Find(id)
	return ok
}

// seemsUndirected reports whether a table names each pair once, with the smaller id first.
func (l *loader) seemsUndirected(ctx context.Context) bool {
	g := l.graph
	if d := g.about; !d.Directed || d.Bipartite || d.RepeatsMerged > 0 || d.Edges-d.SelfLoops < 2 || len(d.Columns) == 0 || l.Reverse || l.sink.Layout.SaysDirection {
		return false
	}
	return csr.EachBlock(g.Edges, g.account, func(b *Block) error {
		for v := b.First; v < b.End(); v++ {
			if start, end := b.Span(v); start < end && b.Targets[start] < v {
				return errDescends
			}
		}
		return ctx.Err()
	}) == nil
}

var errDescends = errors.New("an arc leads to a smaller id")
