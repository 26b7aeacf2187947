package graph

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"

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
	g.checkStrayWords()
	g.checkTypos()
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

// checkStrayWords looks among ids that are numbers for what a spreadsheet puts in their place.
func (g *Graph) checkStrayWords() {
	const mostStrays = 3
	var words []string
	for vertex := range uint32(g.IDs.Len()) {
		if _, whole := ids.Canonical(g.IDs.table.Name(vertex)); !whole {
			if words = append(words, string(g.IDs.table.Name(vertex))); len(words) > mostStrays {
				return
			}
		}
	}
	for _, word := range words {
		if len(words) < g.IDs.Len() && (slices.Contains([]string{"total", "sum", "-", "?", "inf"}, strings.ToLower(word)) || word[0] == '#' && strings.HasSuffix(word, "!")) {
			g.warn("%s has a vertex named %s among ids that are numbers; if it is none, remove its rows.", g.about.Name, word)
		}
	}
}

// checkTypos looks at a graph small enough to have been typed, for one or two
// ids that differ from another only in case or a period, and are used once.
// Where many ids differ so, that is meant.
func (g *Graph) checkTypos() {
	const mostTyped, mostSlips = 5000, 2
	b, t := g.Edges.Resident(), &g.IDs.table
	if b == nil || t.Count > mostTyped {
		return
	}
	var pairs [][2]uint32
	seen := map[string]uint32{}
	for vertex := range uint32(t.Count) {
		loose := string(ids.Loose(t.Name(vertex)))
		if other, ok := seen[loose]; ok && !bytes.Equal(ids.Plain(t.Name(other)), ids.Plain(t.Name(vertex))) {
			pairs = append(pairs, [2]uint32{other, vertex})
		}
		seen[loose] = vertex
	}
	usedOnce := func(vertex uint32) bool {
		uses := len(b.ArcsOf(vertex).Targets)
		for i := 0; g.Directed && i < len(b.Targets); i++ {
			if b.Targets[i] == vertex {
				uses++
			}
		}
		return uses <= 1
	}
	for i := 0; i < len(pairs) && len(pairs) <= mostSlips; i++ {
		if slices.ContainsFunc(pairs[i][:], usedOnce) {
			g.warn("The ids %q and %q of %s look alike, but are different vertices.", t.Name(pairs[i][0]), t.Name(pairs[i][1]), g.about.Name)
		}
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
