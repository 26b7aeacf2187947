package graph

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/volley/volley/graph/internal/text"
)

// This file warns of graphs that load, but probably not as they were meant.

// warnLater warns once the graph has loaded, after the line that describes it.
func (l *loader) warnLater(format string, args ...any) {
	l.checks = append(l.checks, func() { l.graph.warn(format, args...) })
}

// checkTimestamps looks at weights that were taken only for standing third.
func (l *loader) checkTimestamps(column string) {
	const from1990, to2040 = 6.3e8, 2.2e9 // in Unix seconds
	d := l.graph.about
	suspect := mentions(column, timeWords)
	for _, unit := range []float64{1, 1e3, 1e6, 1e9} {
		suspect = suspect || d.MinWeight >= from1990*unit && d.MaxWeight <= to2040*unit
	}
	if suspect {
		l.graph.warn("Column %s of %s looks like timestamps, but was read as weights; --unweighted ignores it.", column, d.Name)
	}
}

// checkSizeLine looks at a first row of numbers that may be the counts of vertices and edges.
func (l *loader) checkSizeLine(first text.Row, rows int64) {
	const fewestTelling = 5
	counts, ok := wholeNumbers(first.Cells)
	if !ok || len(counts) < 2 || rows < fewestTelling || counts[len(counts)-1] != rows-1 {
		return
	}
	const ownVertices = 2 // that the row itself may have added
	if slices.Max(counts[:len(counts)-1]) >= int64(l.graph.about.Vertices)-ownVertices {
		l.graph.warn("Line %d of %s looks like the counts of vertices and edges, but was read as an edge; --header skips it.", first.Line, l.graph.about.Name)
	}
}

// checkFirstRow looks at a first row of words, which would be a header if its
// vertices had no other edge.
func (l *loader) checkFirstRow(first text.Row) {
	g, t := l.graph, l.table
	for side, column := range []int{t.source, t.target} {
		vertex, ok := g.IDs.Find(l.sides[side] + first.Cell(column))
		if b := g.Edges.Resident(); !ok || b != nil && len(b.ArcsOf(vertex).Targets) > 1 {
			return
		}
	}
	g.warn("Line %d of %s, %s, was read as an edge; --header says that it names the columns, and --no-header that it does not.", first.Line, g.about.Name, text.Quote(strings.Join(first.Cells, ", ")))
}

// checkIDs looks for ids that stand for a missing value, or for another id.
func (l *loader) checkIDs() {
	g, table := l.graph, &l.graph.IDs.table
	if table.Starts == nil || table.Numeric {
		return
	}
	for _, missing := range []string{`\N`, "NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None"} {
		if _, ok := g.IDs.Find(missing); ok {
			g.warn("%s has a vertex named %s; if that marks a missing value, remove its rows.", g.about.Name, missing)
		}
	}
	for vertex := range uint32(table.Count) {
		id := table.Name(vertex)
		plain := bytes.TrimSuffix(id, []byte(".0"))
		if norm.NFKC.QuickSpan(plain) < len(plain) {
			plain = bytes.TrimSpace(norm.NFKC.Bytes(plain))
		}
		if bytes.Equal(plain, id) {
			continue
		}
		if _, ok := table.Find(plain); ok {
			g.warn("The ids %+q and %+q of %s look alike, but are different vertices.", plain, id, g.about.Name)
			return
		}
	}
}
