// Package edgelist reads a text table with an edge in each row.
package edgelist

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/format/matrix"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// Format is the edge list.
var Format = &format.Format{Name: "edges", Parts: func() format.ReadFunc { return new(reader).read }, Columns: true}

// A reader holds the layout of an edge list, which all parts of a folder share.
type reader struct {
	sink     *format.Sink
	layout   *table.Layout
	dialect  text.Dialect
	header   []string
	rowNames int // 1 if the header lacks a name for the first column, as R writes it
	// A row has between least and most fields.
	least, most int
	// numbered says that the first column is no end, and starts with a number.
	numbered bool
	// attributed is set once a row has had a weight among its attributes.
	attributed atomic.Bool
}

func (r *reader) read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	r.sink = sink
	declared, err := r.readDeclarations(in)
	if err != nil {
		return err
	}
	if r.layout != nil {
		in.Delimiter = r.dialect.Delimiter
	}
	rows, err := in.Sniff()
	if err != nil {
		return err
	}
	if r.layout == nil && in.Parts == 1 && sink.Format == "" && len(sink.Columns) == 0 && !declared.konect && declared.line == 0 {
		if done, err := readIfMatrix(ctx, in, sink, rows); done {
			return err
		}
	}
	header, rows, err := r.skipHeader(in, rows)
	if err != nil {
		return err
	}
	if r.layout == nil {
		if len(rows) == 0 {
			return r.readRowless(ctx, in, declared)
		}
		if err := r.choose(in, r.schemaOf(in, header, rows, declared), declared); err != nil {
			return err
		}
	} else if err := r.layout.NextPart(in, r.header); err != nil {
		return err
	}
	in.Dialect = r.dialect
	cells := make([]textRow, len(sink.Writers))
	found, err := r.sink.EachRow(ctx, in, r.plainRows(in), func(w *format.Writer, row *text.Scanner) error { return r.parse(w, &cells[w.Index], row) })
	if err != nil {
		return err
	}
	sink.Weighted = sink.Weighted || r.attributed.Load()
	if header == nil && in.Parts == 1 && !r.sink.NoHeader {
		sink.AfterBuild(func(g *format.Graph) { r.checkSizeLine(g, in.Name, rows[0], found) })
	}
	return r.checkCount(in, declared, found)
}

// readIfMatrix reads a table that is clearly an adjacency matrix, and names the doubt about one that may be.
func readIfMatrix(ctx context.Context, in *format.Input, sink *format.Sink, rows []text.Row) (done bool, err error) {
	whole := in.Exhausts(rows)
	below := rows[matrix.Titles(rows, whole):]
	switch verdict := matrix.Judge(below, whole); {
	case verdict == matrix.Yes && !sink.NoHeader:
		return true, matrix.Read(ctx, in, sink, below)
	case verdict != matrix.Maybe:
	case len(rows[0].Cells) > 3 && !slices.ContainsFunc(rows[0].Cells, table.IsWord) && !sink.Ratings:
		return true, fault.Inputf("%s is a square of numbers; --format matrix reads it as an adjacency matrix, and --columns SRC,DST[,WEIGHT] as a list of edges", in.Name)
	default:
		sink.Warnf("%s was read as a list of edges, but could be an adjacency matrix; --format matrix reads it as one, and --format edges confirms the list.", in.Name)
	}
	return false, nil
}

// readRowless reads on in a part whose sample shows no row, which may be because the first is faulty.
func (r *reader) readRowless(ctx context.Context, in *format.Input, declared declarations) error {
	_, err := r.sink.EachRow(ctx, in, nil, func(_ *format.Writer, row *text.Scanner) error {
		return row.Errorf("the first edge comes too far down to tell the layout; remove the lines above it")
	})
	if err != nil {
		return err
	}
	return r.checkCount(in, declared, 0)
}

// schemaOf describes the columns of a sample.
func (r *reader) schemaOf(in *format.Input, header []string, rows []text.Row, declared declarations) table.Schema {
	s := table.Schema{Names: header, Sample: rows}
	if header == nil && !r.sink.NoHeader && !declared.konect {
		s.Names = r.commentedHeader(in, rows)
	} else if !slices.ContainsFunc(header, func(name string) bool { return !text.IsNumber(name) }) {
		s.Names = nil // a line of counts that --header skips
	}
	least := 2
	if holdsAnEnd(in.Keys) {
		least = 1
	}
	width := max(len(s.Names), least)
	if s.Names == nil {
		width = max(in.Dialect.Width, least)
	}
	if len(r.sink.Columns) > 0 && s.Names == nil { // a last column may be mostly empty
		for _, row := range rows {
			width = max(width, len(row.Cells))
		}
	}
	for column := range width {
		numbers, _ := table.NumericShare(rows, column)
		s.Numeric = append(s.Numeric, numbers > 0)
	}
	return s
}

func (r *reader) choose(in *format.Input, s table.Schema, declared declarations) (err error) {
	sink, width := r.sink, len(s.Numeric)
	r.dialect, r.header, r.most = in.Dialect, s.Names, width
	if r.dialect.Braces && s.Names == nil {
		s.Numeric = s.Numeric[:width-1]
	}
	if declared.konect && len(sink.Columns) == 0 {
		sink.Columns = declared.columns(width)
	}
	if r.layout, err = table.Choose(in, sink, s); err != nil {
		return err
	}
	sink.Layout.Header, sink.Layout.Delimiter = sink.Header || s.Names != nil, text.Spelling(r.dialect.Delimiter)
	r.numbered = min(r.layout.Source, r.layout.Target) > 0 && text.IsNumber(s.Sample[0].Cell(0))
	for _, end := range []int{r.layout.Source, r.layout.Target} {
		if end < len(s.Numeric) {
			r.least = max(r.least, end+1)
		}
	}
	if len(sink.Columns) > 0 && s.Names == nil {
		r.most = text.MaxColumns
	} else if r.dialect.Delimiter == text.Spaces {
		r.least = width // a gap would shift the columns after it
	}
	r.dialect.Width, r.dialect.Braces = width, r.dialect.Braces && r.layout.Weight == table.None
	return nil
}

// plainRows returns the fast reader for a table that can have plain rows.
func (r *reader) plainRows(in *format.Input) *format.PlainRows {
	width := r.dialect.Width
	if !r.layout.Plain() || width > 3 || r.dialect.Braces || r.sink.HasSides() {
		return nil
	}
	plain := r.sink.NewPlainRows(in, width == 3, 0, format.AnyKey)
	plain.KeepWeight = plain.KeepWeight && r.layout.Weight != table.None
	return plain
}

// holdsAnEnd reports whether the name of a folder gives the source or the target of its rows.
func holdsAnEnd(keys []format.Key) bool {
	return slices.ContainsFunc(keys, func(key format.Key) bool {
		return table.Mentions(key.Name, table.SourceWords) || table.Mentions(key.Name, table.TargetWords)
	})
}
