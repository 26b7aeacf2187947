package graph

import (
	"context"
	"log/slog"
	"math"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/sidefile"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/given"
)

// A Row is one row of a table, valid until the next is read. Its cells are
// numbered like the columns given to [ReadTable].
type Row struct {
	scanner *text.Scanner // nil for a given table
	given   givenRow
	names   []string
	cells   [][]byte
}

// Line returns the row's line in its file.
func (r Row) Line() int {
	if r.scanner == nil {
		return int(r.given.index) + 1
	}
	return r.scanner.Line
}

// Has reports whether a cell is present and not empty.
func (r Row) Has(i int) bool { return len(r.cells[i]) > 0 }

// Text returns a cell, or "" if it is absent.
func (r Row) Text(i int) string { return string(r.cells[i]) }

// Number returns a cell as a finite number, or an error with its file and line.
func (r Row) Number(i int) (float64, error) {
	number, ok := r.number(i)
	if !ok || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, r.Errorf("the %s %s is not a finite number", r.names[i], text.Quote(r.cells[i]))
	}
	return number, nil
}

func (r Row) number(i int) (float64, bool) {
	if r.scanner != nil {
		return r.scanner.Number(r.cells[i])
	}
	number, err := strconv.ParseFloat(string(r.cells[i]), 64)
	return number, err == nil
}

// Errorf returns an input error that starts with the row's file and line.
func (r Row) Errorf(format string, args ...any) error {
	if r.scanner == nil {
		return r.given.errorf(format, args...)
	}
	return r.scanner.Errorf(format, args...)
}

// Vertex returns the vertex of g that a cell names, or an error with its file
// and line that suggests the nearest id.
func (r Row) Vertex(g *Graph, i int) (uint32, error) {
	if r.scanner != nil {
		return g.vertexIn(r.scanner, r.cells[i])
	}
	vertex, err := g.Vertex(r.Text(i))
	if err != nil {
		return 0, r.Errorf("%w", err)
	}
	return vertex, nil
}

// ReadTable calls row for each row of a text table, which may be saved in any
// of the ways that an edge list may. With a header, columns are found by name,
// else by position. The first required columns must be filled.
func ReadTable(path string, columns []string, required int, row func(Row) error) error {
	return (&Graph{log: slog.New(slog.DiscardHandler)}).ScanTable(context.Background(), path, columns, required, row)
}

// ScanTable is [ReadTable] for a table that goes with this graph. It follows the
// graph's encoding, and counts against its memory. It warns on the graph's log of
// names that only look alike, and of a gap in the first optional column, where
// the caller is expected to take 1.
func (g *Graph) ScanTable(ctx context.Context, path string, columns []string, required int, row func(Row) error) error {
	if table := given.Find(path); table != nil {
		return scanGiven(ctx, path, table, columns, required, row)
	}
	stream, err := g.openSideFile(ctx, path)
	if err != nil {
		return err
	}
	defer stream.Close()
	layout, err := sidefile.PlaceColumns(ctx, stream, columns, required)
	if err != nil {
		return stream.Conclude(err)
	}
	current, doubts := Row{names: columns, cells: make([][]byte, len(columns))}, sidefile.NewDoubts()
	err = stream.Each(ctx, 1, func(_ int, scanner *text.Scanner) error {
		for current.scanner = scanner; scanner.Next(); {
			if scanner.Filled > layout.Width {
				return scanner.Errorf("the row has %d fields, not %d (%s)", scanner.Filled, layout.Width, strings.Join(columns, ", "))
			}
			if err := current.fill(layout.Places, required); err != nil {
				return err
			}
			for i, cell := range current.cells[:required] {
				doubts.Name(scanner.Line, i, columns[i], cell)
			}
			if required < len(columns) && (layout.Header || layout.Places[required] < len(scanner.Fields)) {
				doubts.Optional(scanner.Line, current.cells[required])
			}
			if err := row(current); err != nil {
				return err
			}
		}
		return scanner.Err()
	})
	if err = stream.Conclude(err); err == nil && len(columns) > 0 {
		doubts.Warn(stream, columns[min(required, len(columns)-1)])
	}
	return err
}

func (r Row) fill(places []int, required int) (err error) {
	for i, place := range places {
		if r.cells[i], err = r.scanner.ID(r.scanner.Field(place)); err != nil {
			return err
		}
		if i < required && !r.Has(i) {
			return r.Errorf("the %s is missing; a row holds %s", r.names[i], strings.Join(r.names, ", "))
		}
	}
	return nil
}
