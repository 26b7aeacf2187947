package edgelist

import (
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

// skipHeader uses up any title and header, and returns the header and the rows below.
func (r *reader) skipHeader(in *format.Input, rows []text.Row) (header []string, below []text.Row, err error) {
	if len(rows) == 0 || r.sink.NoHeader {
		return nil, rows, nil
	}
	if r.layout != nil {
		return r.header, rows, r.checkLaterHeader(in, rows[0])
	}
	if titles := table.TitleRows(rows, in.Dialect.Width, r.looksLikeHeader); titles > 0 {
		r.sink.Warnf("Line %d of %s, %s, was skipped as a title.", rows[0].Line, in.Name, text.Quote(strings.Join(rows[0].Cells, " ")))
		rows = rows[titles:]
		in.SkipTo(rows[0].Line)
	}
	first := rows[0]
	if r.sink.Header || r.looksLikeHeader(rows) {
		if !r.sink.Header && len(r.sink.Columns) == 0 && len(first.Cells) == 2 && table.Recurs(first, rows[1:]) {
			r.sink.Warnf("Line %d of %s was read as a header, although it names a vertex; --no-header reads it as an edge.", first.Line, in.Name)
		}
		below, err = in.SkipHeader(first)
		return first.Cells, below, err
	}
	if len(rows) > 2 && in.Dialect.Delimiter != text.Spaces && !slices.ContainsFunc(first.Cells, text.IsNumber) && !table.Recurs(first, rows[1:]) {
		r.sink.AfterBuild(func(g *format.Graph) { r.checkFirstRow(g, in.Name, first) })
	}
	return nil, rows, nil
}

// checkLaterHeader looks at the first row of a part after the first. A copy of
// the header can stay, since parsing skips those.
func (r *reader) checkLaterHeader(in *format.Input, first text.Row) error {
	header := r.header
	reordered := slices.Equal(slices.Sorted(slices.Values(first.Cells)), slices.Sorted(slices.Values(header)))
	switch {
	case r.sink.Header && header == nil:
		in.SkipTo(first.NextLine)
	case !slices.Equal(first.Cells, header) && (reordered || table.NamesEnds(first.Cells)):
		return in.Errorf(first.Line, "the header differs from that of the parts before it")
	}
	return nil
}

// commentedHeader returns the names in a last comment such as "# FromNodeId ToNodeId".
func (r *reader) commentedHeader(in *format.Input) []string {
	if len(in.Comments) == 0 {
		return nil
	}
	last := in.Comments[len(in.Comments)-1]
	cells := in.Split(strings.TrimLeft(last.Text, "#% \t"))
	if len(cells) != in.Dialect.Width {
		return nil
	}
	asked := len(r.sink.Columns) > 0 && table.HasName(cells, r.sink.Columns[0])
	if asked || table.NamesEnds(cells) {
		return cells
	}
	if rest := last.Text[1:]; rest != "" && !strings.ContainsAny(rest[:1], "#% \t") {
		in.WarnOfComment(last.Line, text.Quote(last.Text))
	}
	return nil
}

// checkSizeLine looks at a first row of numbers that may be the counts of vertices and edges.
func (r *reader) checkSizeLine(g *format.Graph, file string, first text.Row, rows int64) {
	const fewestTelling = 5
	counts, ok := format.Counts(first.Cells)
	if !ok || len(counts) < 2 || rows < fewestTelling || counts[len(counts)-1] != rows-1 {
		return
	}
	const ownVertices = 2 // that the row itself may have added
	if slices.Max(counts[:len(counts)-1]) >= int64(g.IDs.Count)-ownVertices {
		r.sink.Warnf("Line %d of %s looks like the counts of vertices and edges, but was read as an edge; --header skips it.", first.Line, file)
	}
}

// checkFirstRow looks at a first row of words, which would be a header if its
// vertices had no other edge.
func (r *reader) checkFirstRow(g *format.Graph, file string, first text.Row) {
	for side, column := range []int{r.layout.Source, r.layout.Target} {
		vertex, ok := g.IDs.Find([]byte(r.sink.Sides()[side] + first.Cell(column)))
		if b := g.Edges.Resident(); !ok || b != nil && len(b.ArcsOf(vertex).Targets) > 1 {
			return
		}
	}
	r.sink.Warnf("Line %d of %s, %s, was read as an edge; --header says that it names the columns, and --no-header that it does not.", first.Line, file, text.Quote(strings.Join(first.Cells, ", ")))
}

func (r *reader) looksLikeHeader(rows []text.Row) bool {
	return table.LooksLikeHeader(rows, r.sink.Columns)
}
