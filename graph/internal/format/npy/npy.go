// Package npy reads a NumPy array of edges, or a square one as an adjacency matrix.
package npy

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// Format is the .npy file.
var Format = &format.Format{Name: "npy", Endings: []string{".npy"}, Kind: format.Binary, Magic: format.Prefix(magic), Read: read, Columns: true}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	account := in.Memory.Sub(memory.Unlimited)
	defer account.Close()
	content, size, err := in.RandomAccess(account)
	if err != nil {
		return err
	}
	a, err := Open(in.Name, func() (io.Reader, int64, error) { return io.NewSectionReader(content, 0, size), size, nil })
	if err != nil {
		return err
	}
	return a.ReadGraph(ctx, in, sink)
}

// An edge has a source, a target and perhaps a weight.
const mostParts = 3

// ReadGraph reads the array as edges, each a row or a column or a record, or as a matrix.
func (a *Array) ReadGraph(ctx context.Context, in *format.Input, sink *format.Sink) error {
	if a.records && len(a.Shape) == 1 {
		return a.readTable(ctx, in, sink, a.Fields, a.Shape[0], func(column int) (*Cursor, error) { return a.cursor(a.Fields[column], 0, 1) })
	}
	if a.Kind() == columnar.Other {
		return fault.Inputf("%s holds neither text nor plain numbers", a.Name)
	}
	if len(a.Shape) != 2 || a.Shape[1] < 2 && a.Shape[0] != 2 {
		return fault.Inputf("%s has the shape %s; edges have the shape (E, 2), (E, 3) or (2, E), and a matrix is square", a.Name, a.shapeText())
	}
	rows, columns := a.Shape[0], a.Shape[1]
	if len(sink.Columns) == 0 && a.Kind() != columnar.Text && (rows == columns && rows > mostParts || a.Kind() == columnar.Bool || min(rows, columns) > mostParts && sink.Bipartite) {
		return a.readMatrix(ctx, in, sink)
	}
	edges, parts, fortran := rows, columns, a.Fortran
	if a.edgesAreColumns(sink) {
		edges, parts, fortran = columns, rows, !fortran
	}
	if parts > mostParts && len(sink.Columns) == 0 || parts > text.MaxColumns {
		return fault.Inputf("%s has the shape %s; --columns SRC,DST[,WEIGHT] picks the columns of edges, and --bipartite reads it as a matrix", a.Name, a.shapeText())
	}
	fields := make([]Field, parts)
	for i := range fields {
		fields[i] = a.Fields[0]
		fields[i].Name = strconv.Itoa(i + 1)
	}
	return a.readTable(ctx, in, sink, fields, edges, func(column int) (*Cursor, error) {
		if fortran {
			return a.cursor(fields[column], int64(column)*edges, 1)
		}
		return a.cursor(fields[column], int64(column), parts)
	})
}

// edgesAreColumns knows PyTorch Geometric's edge_index and its like. Only a tiny array leaves doubt.
func (a *Array) edgesAreColumns(sink *format.Sink) bool {
	rows, columns := a.Shape[0], a.Shape[1]
	if rows < 2 || rows > mostParts || columns < 2 || columns > mostParts {
		return rows == 2 || rows == mostParts && columns > mostParts
	}
	across := rows < columns && (a.Kind() == columnar.Signed || a.Kind() == columnar.Unsigned)
	if rows <= columns && len(sink.Columns) == 0 {
		sink.Warnf("%s has the shape %s, which leaves its layout open, and each %s was read as an edge; --columns confirms that, and a CSV file or a SciPy matrix leaves no doubt.",
			a.Name, a.shapeText(), text.Pick(across, "column", "row"))
	}
	return across
}

func (a *Array) shapeText() string {
	return "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Shape), "[]"), " ", ", ") + ")"
}

func (a *Array) readTable(ctx context.Context, in *format.Input, sink *format.Sink, fields []Field, rows int64, open func(column int) (*Cursor, error)) error {
	part := columnar.Part{Unnamed: !a.records, SampleRows: rows, Sample: func(column int, use func(columnar.Cursor)) {
		if column >= 16 { // each cursor passes over all that is stored before its column
			return
		}
		if c, err := open(column); err == nil {
			use(c)
		}
	}}
	for _, f := range fields {
		part.Columns = append(part.Columns, f.Column)
	}
	var t columnar.Table
	wanted, err := t.Start(in, sink, part)
	if err != nil {
		return err
	}
	var last *Cursor
	cursors := make([]columnar.Cursor, len(wanted))
	for i, column := range wanted {
		if last, err = open(column); err != nil {
			return err
		}
		cursors[i] = last
	}
	if err := t.AddRows(ctx, sink.Writers[0], 0, rows, cursors); err != nil {
		return err
	}
	return last.Finish()
}

// readMatrix makes an edge of each entry that is not zero.
func (a *Array) readMatrix(ctx context.Context, in *format.Input, sink *format.Sink) error {
	rows, columns := a.Shape[0], a.Shape[1]
	m, err := NewMatrix(sink, rows, columns, a)
	if err != nil {
		return err
	}
	if err := m.Number(ctx, in); err != nil {
		return err
	}
	m.dense = true
	for i := range a.Len() {
		row, column := i/columns, i%columns
		if a.Fortran {
			row, column = i%rows, i/rows
		}
		if err := m.Add(ctx, row, column); err != nil {
			return err
		}
	}
	return m.Finish()
}
