package graph

import (
	"cmp"
	"context"
	"fmt"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/given"
	"github.com/volley/volley/internal/kit/parallel"
)

// givenEdges are the rows of a table of sources, targets and perhaps real weights.
type givenEdges struct {
	name  string
	table *given.Table
}

func (e givenEdges) size() int64 { return 16 * e.table.Rows }

func (e givenEdges) write(ctx context.Context, sink *format.Sink) error {
	names := e.table.Names
	sink.Weighted = len(names) > 2 && !sink.Unweighted
	if sink.Bipartite {
		if err := sink.SetSides(names[0], names[1]); err != nil {
			return err
		}
	}
	var before int64
	for chunk, err := range e.table.Chunks {
		if err != nil {
			return err
		}
		const stretch = 16 << 10
		err = parallel.Ranges(ctx, len(sink.Writers), chunk.Rows, stretch, func(thread, from, to int) error {
			return e.writeRows(sink, sink.Writers[thread], chunk.Columns, before, from, to)
		})
		if err != nil {
			return err
		}
		before += int64(chunk.Rows)
	}
	return nil
}

func (e givenEdges) writeRows(sink *format.Sink, w *format.Writer, columns []given.Column, before int64, first, end int) error {
	var from, to []byte
	source, target := &columns[0], &columns[1]
	for i := first; i < end; i++ {
		weight := 1.0
		if sink.Weighted {
			if weight = columns[2].Reals[i]; sink.WeightFlaw(weight) != "" {
				return fault.Inputf("%s: the weight of the edge from %s to %s is %s; --unweighted ignores weights",
					e.name, source.Append(nil, i), target.Append(nil, i), sink.WeightFlaw(weight))
			}
		}
		if source.Integers != nil && target.Integers != nil {
			w.Integers(source.Integers[i], target.Integers[i], weight)
			continue
		}
		from, to = source.Append(from[:0], i), target.Append(to[:0], i)
		if err := cmp.Or(checkGivenID(from), checkGivenID(to)); err != nil {
			return givenRow{e.name, before + int64(i)}.errorf("%w", err)
		}
		w.Edge(from, to, weight)
	}
	return w.Err()
}

func checkGivenID(id []byte) error {
	if err := format.CheckID(id); err != nil {
		return fmt.Errorf("the id %s %w", text.Quote(id), err)
	}
	return nil
}

// A givenRow is the place of a row in a [given.Table], counted from 0.
type givenRow struct {
	table string
	index int64
}

func (r givenRow) errorf(format string, args ...any) error {
	return fault.Inputf("%s, row %d: %w", r.table, r.index, fmt.Errorf(format, args...))
}

// scanGiven is [Graph.ScanTable] for a table whose columns are in place already.
func scanGiven(ctx context.Context, name string, table *given.Table, columns []string, required int, use func(Row) error) error {
	if width := len(table.Names); width < required || width > len(columns) {
		return fault.Inputf("%s has %d columns, and wants %v", name, width, columns)
	}
	row := Row{names: columns, cells: make([][]byte, len(columns)), given: givenRow{table: name}}
	for chunk, err := range table.Chunks {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for i := range chunk.Rows {
			for place := range chunk.Columns {
				row.cells[place] = chunk.Columns[place].Append(row.cells[place][:0], i)
				if err := checkGivenID(row.cells[place]); err != nil {
					return row.Errorf("%w", err)
				}
			}
			if err := use(row); err != nil {
				return err
			}
			row.given.index++
		}
	}
	return nil
}

func (l *loader) addGivenVertices(ctx context.Context, name string, table *given.Table) error {
	w := l.sink.Writers[0]
	return scanGiven(ctx, name, table, []string{"vertex"}, 1, func(row Row) error {
		if err := l.sink.CheckSide(row.cells[0]); err != nil {
			return row.Errorf("%w", err)
		}
		w.Vertex(row.cells[0])
		return w.Err()
	})
}
