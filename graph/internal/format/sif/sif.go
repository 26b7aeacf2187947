// Package sif reads Cytoscape's simple interaction format: on each line a
// source, a relation and any number of targets, or a vertex alone.
package sif

import (
	"bytes"
	"context"
	"slices"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/format/edgelist"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

// Format is SIF. Many files of that name are plain tables, which are read as such.
var Format = &format.Format{
	Name: "sif", Endings: []string{".sif"}, Matches: matches, Columns: true, Delimited: true,
	Parts: func() format.ReadFunc { return new(reader).read },
}

type reader struct {
	begun bool
	table format.ReadFunc // if the first part was a table
}

// dialect follows Cytoscape: in a file with tabs, spaces are part of the names.
func dialect(sample []byte) text.Dialect {
	for line := range bytes.Lines(sample) {
		if bytes.IndexByte(bytes.TrimSpace(line), '\t') >= 0 {
			return text.Dialect{Delimiter: '\t'}
		}
	}
	return text.Dialect{Delimiter: text.Spaces}
}

// matches knows lines of uneven length whose second fields are a few words that
// are nowhere else, and whose targets turn up as sources.
func matches(_ []text.Comment, sample []byte) bool {
	rows := text.SplitSample(sample, dialect(sample))
	relations, sources, widths := map[string]bool{}, map[string]bool{}, map[int]bool{}
	var targets []string
	for i, row := range rows {
		if len(row.Cells) == 2 || len(row.Cells) > 2 && !table.IsWord(row.Cells[1]) || i == 0 && (len(row.Cells) == 1 || table.NamesEnds(row.Cells)) {
			return false
		}
		if sources[row.Cells[0]], widths[len(row.Cells)] = true, true; len(row.Cells) > 2 {
			relations[row.Cells[1]], targets = true, append(targets, row.Cells[2:]...)
		}
	}
	for relation := range relations {
		if sources[relation] || slices.Contains(targets, relation) {
			return false
		}
	}
	return len(widths) > 1 && 2*len(relations) <= len(rows) && !bytes.ContainsAny(sample, ",;|{") && !slices.ContainsFunc(targets, text.IsNumber) &&
		slices.ContainsFunc(targets, func(target string) bool { return sources[target] })
}

// isTable reports whether rows have a header, or their second fields are vertices.
func isTable(rows []text.Row) bool {
	widest, weights := 0, true
	sources := map[string]bool{}
	for _, row := range rows {
		widest, sources[row.Cells[0]] = max(widest, len(row.Cells)), true
		weights = weights && len(row.Cells) == 3 && text.IsNumber(row.Cells[2]) && !text.IsNumber(row.Cells[0])
	}
	return widest < 3 || weights || table.LooksLikeHeader(rows, nil) && !table.WordsOverNumbers(rows[0], rows[1:]) || table.NamesEnds(rows[0].Cells) ||
		slices.ContainsFunc(rows, func(row text.Row) bool {
			return sources[row.Cell(1)] && (table.IsWord(row.Cell(1)) || text.IsNumber(row.Cell(2)))
		})
}

func (r *reader) read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	sample, err := in.Sample()
	if err != nil {
		return err
	}
	if in.Dialect = dialect(sample); in.Delimiter != 0 {
		in.Dialect.Delimiter = in.Delimiter
	}
	if !r.begun && (len(sink.Columns) > 0 || sink.Format == "" && (sink.Header || isTable(text.SplitSample(sample, in.Dialect)))) {
		r.table, sink.Layout.Format = edgelist.Format.Parts(), edgelist.Format.Name
	}
	if r.begun = true; r.table != nil {
		return r.table(ctx, in, sink)
	}
	if sink.Header {
		if _, _, err := in.HeaderLine(); err != nil {
			return err
		}
	}
	if sink.Bipartite {
		if err := sink.SetSides("source", "target"); err != nil {
			return err
		}
	}
	_, err = sink.EachRow(ctx, in, nil, parse)
	return err
}

func parse(w *format.Writer, row *text.Scanner) error {
	if len(row.Fields[0]) == 0 {
		return row.Errorf("the source is empty")
	}
	from, err := row.ID(row.Fields[0])
	if err != nil {
		return err
	}
	if row.Filled < 3 {
		w.Vertex(w.Sided(0, from))
	}
	for _, field := range row.Fields[min(2, row.Filled):row.Filled] {
		to, err := row.ID(field)
		if err != nil {
			return err
		}
		if len(to) > 0 {
			w.Edge(from, to, 1)
		}
	}
	return nil
}
