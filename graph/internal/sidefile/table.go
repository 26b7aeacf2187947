// Package sidefile reads the files that go with a graph: lists of vertices, and
// small tables such as seed sets and priors.
package sidefile

import (
	"context"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

// vertexWords are what people call a column of vertices, the surest first.
var vertexWords = []string{"vertex", "node", "id", "vertices", "nodes", "ids", "source", "sources", "target", "targets", "seed", "seeds", "name"}

func sample(ctx context.Context, stream *text.Stream) ([]text.Row, error) {
	if err := stream.Decode(); err != nil {
		return nil, err
	}
	if _, err := stream.Preamble(ctx, ""); err != nil {
		return nil, err
	}
	return stream.Sniff()
}

// findColumn returns the place of a wanted column in a header.
func findColumn(header []string, wanted string) int {
	words := []string{wanted}
	switch {
	case wanted == "vertex":
		words = vertexWords
	case wanted == "source" && table.NamesEnds(header):
		words = table.SourceWords
	case wanted == "target" && table.NamesEnds(header):
		words = table.TargetWords
	}
	for _, word := range words {
		if found := table.Find(header, word); found != table.None && !strings.ContainsAny(header[found], "0123456789") {
			return found
		}
	}
	return table.None
}

// A Layout says where the wanted columns of a table are.
type Layout struct {
	Places []int
	Width  int // the most fields that a row may have
	Header bool
}

// PlaceColumns uses up any title and header, and finds the wanted columns.
func PlaceColumns(ctx context.Context, stream *text.Stream, wanted []string, required int) (Layout, error) {
	var places []int
	rows, err := sample(ctx, stream)
	if err != nil {
		return Layout{}, err
	}
	isHeader := func(rows []text.Row) bool {
		named := 0
		for _, name := range wanted {
			if findColumn(rows[0].Cells, name) != table.None {
				named++
			}
		}
		return !table.Recurs(rows[0], rows[1:]) && !slices.ContainsFunc(rows[0].Cells, text.IsNumber) &&
			(named >= min(required, 2) || table.WordsOverNumbers(rows[0], rows[1:]))
	}
	if rows = rows[table.TitleRows(rows, stream.Dialect.Width, isHeader):]; len(rows) == 0 || !isHeader(rows) {
		for i := range wanted {
			places = append(places, i)
		}
		if len(rows) > 0 {
			stream.SkipTo(rows[0].Line)
		}
		return Layout{places, len(wanted), false}, nil
	}
	header := rows[0]
	if rows, err = stream.SkipHeader(header); err != nil {
		return Layout{}, err
	}
	places = matchColumns(header.Cells, rows, wanted, required)
	if missing := slices.Index(places[:required], table.None); missing != table.None {
		return Layout{}, stream.Errorf(header.Line, "the header has no column %s; it needs %s", wanted[missing], strings.Join(wanted[:required], ", "))
	}
	return Layout{places, len(header.Cells), true}, nil
}

// matchColumns places columns by name. Those of other names stand in, in order,
// if they are no more than are missing; for an optional one only if numeric.
func matchColumns(header []string, rows []text.Row, wanted []string, required int) (places []int) {
	missing := 0
	for _, name := range wanted {
		place := findColumn(header, name)
		if place == table.None || slices.Contains(places, place) {
			place, missing = table.None, missing+1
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
		if places[i] != table.None {
			continue
		}
		if numbers, _ := table.NumericShare(rows, spare[0]); i < required || numbers > 0 {
			places[i], spare = spare[0], spare[1:]
		}
	}
	return places
}
