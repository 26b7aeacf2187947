package graph

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// vertexWords are what people call a column of vertices, the surest first.
var vertexWords = []string{"vertex", "node", "id", "vertices", "nodes", "ids", "source", "sources", "target", "targets", "seed", "seeds", "name"}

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
	rows, err := sampleSideFile(ctx, stream)
	if err != nil {
		return err
	}
	places, width, err := placeColumns(stream, rows, columns, required)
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

func sampleSideFile(ctx context.Context, stream *text.Stream) ([]text.Row, error) {
	if err := stream.Decode(); err != nil {
		return nil, err
	}
	if _, err := stream.Preamble(ctx, ""); err != nil {
		return nil, err
	}
	return stream.Sniff()
}

func (r Row) fill(places []int, required int) (err error) {
	for i, place := range places {
		if r.cells[i], err = r.scanner.ID(fieldAt(r.scanner, place)); err != nil {
			return err
		}
		if i < required && !r.Has(i) {
			return r.Errorf("the %s is missing; a row holds %s", r.names[i], strings.Join(r.names, ", "))
		}
	}
	return nil
}

// findColumn returns the place of a wanted column in a header.
func findColumn(header []string, wanted string) int {
	s, all := schema{names: header}, make([]int, len(header))
	for i := range all {
		all[i] = i
	}
	words := []string{wanted}
	if wanted == "vertex" {
		words = vertexWords
	}
	for _, word := range words {
		if found := s.mentioning(all, []string{word}); len(found) == 1 && !strings.ContainsAny(header[found[0]], "0123456789") {
			return found[0]
		}
	}
	return none
}

// placeColumns uses up any title and header. It returns where each wanted
// column is, and the number of fields that a row may have.
func placeColumns(stream *text.Stream, rows []text.Row, wanted []string, required int) (places []int, width int, err error) {
	isHeader := func(rows []text.Row) bool {
		named := 0
		for _, name := range wanted {
			if findColumn(rows[0].Cells, name) != none {
				named++
			}
		}
		return !recurs(rows[0], rows[1:]) && !slices.ContainsFunc(rows[0].Cells, text.IsNumber) &&
			(named >= min(required, 2) || wordsOverNumbers(rows[0], rows[1:]))
	}
	if rows = rows[titleRows(rows, stream.Dialect.Width, isHeader):]; len(rows) == 0 || !isHeader(rows) {
		for i := range wanted {
			places = append(places, i)
		}
		if len(rows) > 0 {
			stream.SkipTo(rows[0].Line)
		}
		return places, len(wanted), nil
	}
	header := rows[0]
	if rows, err = stream.SkipHeader(header); err != nil {
		return nil, 0, err
	}
	places = matchColumns(header.Cells, rows, wanted, required)
	if missing := slices.Index(places[:required], none); missing != none {
		return nil, 0, stream.Errorf(header.Line, "the header has no column %s; it needs %s", wanted[missing], strings.Join(wanted[:required], ", "))
	}
	return places, len(header.Cells), nil
}

// matchColumns places columns by name. Those of other names stand in, in order,
// if they are no more than are missing; for an optional one only if numeric.
func matchColumns(header []string, rows []text.Row, wanted []string, required int) (places []int) {
	missing := 0
	for _, name := range wanted {
		place := findColumn(header, name)
		if place == none || slices.Contains(places, place) {
			place, missing = none, missing+1
		}
		places = append(places, place)
	}
	var spare []int
	for place, name := range header {
		if name != "" && !slices.Contains(places, place) {
			spare = append(spare, place)
		}
	}
	for i := 0; i < len(places) && len(spare) > 0 && len(spare) <= missing; i++ {
		if places[i] != none {
			continue
		}
		if numbers, _ := numericShare(rows, spare[0]); i < required || numbers > 0 {
			places[i], spare = spare[0], spare[1:]
		}
	}
	return places
}
