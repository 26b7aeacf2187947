package graph

import (
	"context"
	"math"
	"strings"

	"github.com/volley/volley/graph/internal/sidefile"
	"github.com/volley/volley/graph/internal/text"
)

// A Row is one row of a table, valid until the next is read. Its cells are
// numbered like the columns given to [ReadTable].
type Row struct {
	scanner *text.Scanner
	names   []string
	cells   [][]byte
}

// Line returns the row's line in its file.
func (r Row) Line() int { return r.scanner.Line }

// Has reports whether a cell is present and not empty.
func (r Row) Has(i int) bool { return len(r.cells[i]) > 0 }

// Text returns a cell, or "" if it is absent.
func (r Row) Text(i int) string { return string(r.cells[i]) }

// Number returns a cell as a finite number, or an error with its file and line.
func (r Row) Number(i int) (float64, error) {
	number, ok := r.scanner.Number(r.cells[i])
	if !ok || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, r.Errorf("the %s %s is not a finite number", r.names[i], text.Quote(r.cells[i]))
	}
	return number, nil
}

// Errorf returns an input error that starts with the row's file and line.
func (r Row) Errorf(format string, args ...any) error { return r.scanner.Errorf(format, args...) }

// ReadTable calls row for each row of a text table, which may be saved in any
// of the ways that an edge list may. With a header, columns are found by name,
// else by position. The first required columns must be filled.
func ReadTable(path string, columns []string, required int, row func(Row) error) error {
	ctx := context.Background()
	stream, err := text.Open(ctx, path, nil, text.Options{})
	if err != nil {
		return err
	}
	defer stream.Close()
	places, width, err := sidefile.PlaceColumns(ctx, stream, columns, required)
	if err != nil {
		return err
	}
	current := Row{names: columns, cells: make([][]byte, len(columns))}
	return stream.Each(ctx, 1, func(_ int, scanner *text.Scanner) error {
		for current.scanner = scanner; scanner.Next(); {
			if scanner.Filled > width {
				return scanner.Errorf("the row has %d fields, not %d (%s)", scanner.Filled, width, strings.Join(columns, ", "))
			}
			if err := current.fill(places, required); err != nil {
				return err
			}
			if err := row(current); err != nil {
				return err
			}
		}
		return scanner.Err()
	})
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
