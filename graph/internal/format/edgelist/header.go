package edgelist

import (
	"bytes"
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
	if hasRowNames(in, rows) {
		r.rowNames = 1
		head := rows[0]
		head.Cells = slices.Concat([]string{""}, head.Cells)
		below, err = in.SkipHeader(head)
		return head.Cells, below, err
	}
	isHeader := func(rows []text.Row) bool { return r.looksLikeHeader(in, rows) }
	if titles := table.TitleRows(rows, in.Dialect.Width, isHeader); titles > 0 && !holdsAnEnd(in.Keys) {
		r.sink.Warnf("Line %d of %s, %s, was skipped as a title.", rows[0].Line, in.Name, text.Quote(strings.Join(rows[0].Cells, " ")))
		rows = rows[titles:]
		in.SkipTo(rows[0].Line)
	}
	first := rows[0]
	if r.sink.Header || isHeader(rows) {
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

// hasRowNames knows what R's write.table makes: a header that is one name short,
// above rows that start with their number, or with a name in quotes.
func hasRowNames(in *format.Input, rows []text.Row) bool {
	head, body := rows[0], rows[1:]
	if len(body) == 0 || len(head.Cells) < 2 || slices.ContainsFunc(head.Cells, text.IsNumber) || head.NextLine < body[0].Line {
		return false
	}
	var names, seconds []string
	for _, row := range body {
		if names, seconds = append(names, row.Cell(0)), append(seconds, row.Cell(1)); row.Width != head.Width+1 {
			return false
		}
	}
	counted := names[0] == "1" && table.CountsUp(names)
	if line, _, _ := in.Peek(); bytes.HasPrefix(line, []byte(`"`)) { // Sniff has met any error
		return counted || len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) && table.LooksLikeHeader(rows[:1], nil) || table.Twins(head.Cells[0], head.Cells[1])
	}
	return counted && (table.NamesEnds(head.Cells) || table.Twins(head.Cells[0], head.Cells[1])) && len(body[0].Cells) > len(head.Cells) &&
		(table.IsWord(seconds[0]) || len(body) > 2 && !table.CountsUp(seconds))
}

// checkLaterHeader looks at the first row of a part after the first. A copy of
// the header can stay, since parsing skips those.
func (r *reader) checkLaterHeader(in *format.Input, first text.Row) error {
	header := r.header[r.rowNames:]
	reordered := slices.Equal(slices.Sorted(slices.Values(first.Cells)), slices.Sorted(slices.Values(header)))
	switch {
	case r.sink.Header && header == nil:
		in.SkipTo(first.NextLine)
	case !slices.Equal(first.Cells, header) && (reordered || table.NamesEnds(first.Cells)):
		return in.Errorf(first.Line, "the header differs from that of the parts before it")
	}
	return nil
}

// commentedHeader returns the names in a last comment such as "# FromNodeId
// ToNodeId" or STRING's "#node1 node2 score", which stands above these rows.
func (r *reader) commentedHeader(in *format.Input, rows []text.Row) []string {
	if len(in.Comments) == 0 {
		return nil
	}
	last := in.Comments[len(in.Comments)-1]
	cells := in.Split(strings.TrimLeft(last.Text, "#% \t"))
	if len(cells) == in.Dialect.Width-1 && strings.HasPrefix(last.Text, "#\t") { // over row numbers
		cells = slices.Concat([]string{""}, cells)
	}
	if len(cells) != in.Dialect.Width {
		return nil
	}
	if table.HasName(cells, r.sink.Columns...) || table.NamesEnds(cells) {
		return cells
	}
	// Prose follows its marker after a space, and can have any number of words.
	attached := len(last.Text) > 1 && !strings.ContainsAny(last.Text[1:2], "#% \t")
	names := namesColumns(cells, rows, attached || in.Dialect.Delimiter != text.Spaces)
	switch {
	case names && len(r.sink.Columns) == 0 && (len(cells) > 3 || len(cells) == 3 && !r.sink.Bipartite && (attached || table.NamesKey(cells[0]) || table.NamesKey(cells[2]))):
		return cells
	case attached && !names:
		in.WarnOfComment(last.Line, text.Quote(last.Text))
	}
	return nil
}

// namesColumns judges the cells of a comment above some rows. tabular says that it is not laid out like prose.
func namesColumns(cells []string, rows []text.Row, tabular bool) bool {
	head := text.Row{Cells: cells}
	if slices.ContainsFunc(cells, text.IsNumber) || table.Recurs(head, rows) {
		return false
	}
	twins := slices.ContainsFunc([]int{0, 1}, func(i int) bool { return i+1 < len(cells) && table.Twins(cells[i], cells[i+1]) })
	return twins && len(cells) > 2 || (tabular || twins) && table.LooksLikeHeader(slices.Concat([]text.Row{head}, rows), nil)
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

func (r *reader) looksLikeHeader(in *format.Input, rows []text.Row) bool {
	names := slices.Clone(rows[0].Cells)
	for _, key := range in.Keys {
		names = append(names, key.Name)
	}
	return table.LooksLikeHeader(rows, r.sink.Columns) || holdsAnEnd(in.Keys) && table.NamesEnds(names)
}
