// Package matrix reads an adjacency matrix that is saved as a text table, with
// or without labels. The cell in row i and column j is an edge from i to j.
package matrix

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/memory"
)

// Format is the matrix. The reader of edge lists finds one by [Judge].
var Format = &format.Format{Name: "matrix", Read: read}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	rows, err := in.Sniff()
	if err != nil {
		return err
	}
	return Read(ctx, in, sink, rows[Titles(rows, in.Exhausts(rows)):])
}

// Titles returns how many of a table's first rows stand above a matrix, and are much narrower.
func Titles(rows []text.Row, whole bool) int {
	for i := 1; i < min(len(rows), table.MostTitleRows) && len(rows[i-1].Cells) < len(rows[len(rows)-1].Cells); i++ {
		if slices.ContainsFunc(rows[i-1].Cells, table.IsWord) && Judge(rows, whole) != Yes && Judge(rows[i:], whole) == Yes {
			return i
		}
	}
	return 0
}

// Read reads a matrix from the first of these rows on, which Sniff has shown.
func Read(ctx context.Context, in *format.Input, sink *format.Sink, rows []text.Row) error {
	if len(rows) == 0 {
		return in.Errorf(in.Line(), "this is not the first row of a matrix")
	}
	if rows[0].Line > in.Line() {
		sink.Warnf("What stands above line %d of %s was skipped as a title.", rows[0].Line, in.Name)
	}
	r := reader{shape: sample{rows, in.Exhausts(rows)}.assume(sink.Options), sink: sink, w: sink.Writers[0], account: in.Memory.Sub(memory.Unlimited)}
	defer r.account.Close()
	sink.Layout = format.Layout{Format: "matrix", Delimiter: text.Spelling(in.Dialect.Delimiter), Header: r.header}
	if r.twoMode, r.renamed = r.twoMode || sink.Bipartite, r.renamed && !sink.Bipartite; r.numbered || sink.Bipartite {
		if err := sink.SetSides("row", "column"); err != nil {
			return err
		}
	}
	in.SkipTo(rows[0].Line)
	in.Dialect.Hashtags, in.Dialect.Width = r.labeled, r.width+1
	_, err := sink.EachChunk(ctx, in, 1, func(_ *format.Writer, row *text.Scanner) error {
		for row.Next() {
			if err := r.parse(row); err != nil {
				return err
			}
		}
		return row.Err()
	})
	if err != nil {
		return err
	}
	return r.finish(in)
}

// A reader is the state of one matrix. A row's place follows from those before it, so one goroutine reads them.
type reader struct {
	shape
	sink    *format.Sink
	w       *format.Writer
	account *memory.Account

	keys      []uint32 // of the columns, as far as they are known
	rows      int
	lastLabel []byte
	// waiting holds the edges of a matrix whose columns take their ids from the rows.
	waiting []entry
}

type entry struct {
	from, column uint32
	weight       float64
}

func (r *reader) parse(row *text.Scanner) error {
	if r.keys == nil {
		if err := r.addColumns(row); err != nil || r.header {
			return err
		}
	}
	cells := row.Fields
	if r.labeled {
		cells = cells[1:]
	}
	triangular := len(cells) == r.rows || len(cells) == r.rows+1
	if extra := len(row.Fields) - len(cells); row.Filled-extra > r.width || len(cells) < r.width && (!triangular || r.twoMode) {
		return row.Errorf("the row has %s, but the matrix has %d columns", text.Counted(int64(len(cells)), "value", "values"), r.width)
	}
	from, err := r.addRow(row)
	for j := 0; j < min(len(cells), r.width) && err == nil; j++ {
		if len(cells[j]) != 1 || cells[j][0] != '0' {
			err = r.addCell(row, from, j, cells[j])
		}
	}
	return err
}

func (r *reader) addColumns(row *text.Scanner) error {
	r.keys = make([]uint32, 0, r.width)
	if r.header && (row.Filled < r.width || !distinct(r.columns)) {
		return row.Errorf("each column of a matrix needs a label of its own; --no-header reads this row as values")
	}
	for j := 0; j < r.width && !r.renamed; j++ {
		id := strconv.AppendInt(nil, int64(j), 10)
		if r.header {
			var err error
			if id, err = row.ID(row.Fields[row.Filled-r.width+j]); err != nil {
				return err
			}
		}
		r.keys = append(r.keys, r.w.Vertex(r.w.Sided(1, id)))
	}
	return nil
}

// addRow adds the vertex of a row, and returns its key.
func (r *reader) addRow(row *text.Scanner) (key uint32, err error) {
	r.rows++
	switch {
	case r.rows > r.width && !r.twoMode && (r.renamed || !r.labeled):
		return 0, row.Errorf("the matrix has more rows than its %d columns; --bipartite makes them different vertices", r.width)
	case !r.labeled && !r.twoMode:
		return r.keys[r.rows-1], nil
	case !r.labeled:
		return r.w.Vertex(r.w.Sided(0, strconv.AppendInt(nil, int64(r.rows-1), 10))), nil
	case len(row.Fields[0]) == 0:
		return 0, row.Errorf("the row has no label")
	}
	id, err := row.ID(row.Fields[0])
	if err != nil {
		return 0, err
	}
	r.lastLabel = append(r.lastLabel[:0], id...)
	if key = r.w.Vertex(r.w.Sided(0, id)); r.renamed {
		r.keys = append(r.keys, key)
	}
	return key, nil
}

func (r *reader) addCell(row *text.Scanner, from uint32, column int, cell []byte) (err error) {
	weight := 1.0
	switch mark(cell) {
	case absent:
		return nil
	case other:
		if number, ok := row.Number(cell); ok && number == 0 {
			return nil
		} else if !ok {
			return row.Errorf("the value %s is not a number; --format edges reads the table as a list of edges", text.Quote(cell))
		}
		if weight, err = r.sink.Weight(row, cell); err != nil {
			return err
		}
	}
	if r.sink.Weighted = r.sink.Weighted || weight != 1; column < len(r.keys) {
		r.w.Keys(from, r.keys[column], weight)
		return nil
	}
	if r.waiting, err = memory.Grow(r.account, memory.Graph, r.waiting, 1); err == nil {
		r.waiting = append(r.waiting, entry{from, uint32(column), weight})
	}
	return err
}

func (r *reader) finish(in *format.Input) error {
	switch last := r.columns[max(len(r.columns)-1, 0):]; {
	case slices.ContainsFunc(slices.Concat(last, []string{string(r.lastLabel)}), isTotal):
		r.sink.Warnf("The last row or column of the matrix %s looks like totals, but was read as a vertex; remove it if it is none.", in.Name)
	case !r.sink.HasSides() && (r.overlaps || !r.twoMode && r.rows > r.width):
		r.sink.Warnf("Most rows of the matrix %s have a column of the same label, but not all; check their spelling, or give --bipartite if rows and columns are different vertices.", in.Name)
	}
	switch {
	case r.twoMode || r.rows >= r.width:
	case r.labeled && !r.renamed:
		r.sink.Warnf("%s is a matrix with %d columns but only %d rows, so it may be truncated; --bipartite says that they are different vertices.", in.Name, r.width, r.rows)
	default:
		return in.Errorf(0, "the matrix has %d columns but only %d rows; it may be truncated, or else --bipartite makes them different vertices", r.width, r.rows)
	}
	for _, e := range r.waiting {
		r.w.Keys(e.from, r.keys[e.column], e.weight)
	}
	return r.w.Err()
}

func isTotal(label string) bool {
	return slices.Contains([]string{"total", "totals", "grand total", "sum", "all"}, strings.ToLower(label))
}
