// Package dimacs reads the files of the DIMACS challenges: a problem line, and
// then a line for each arc or edge.
package dimacs

import (
	"bytes"
	"context"
	"strings"
	"sync/atomic"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// Format is DIMACS.
var Format = &format.Format{Name: "dimacs", Endings: []string{".gr", ".dimacs", ".col", ".clq"}, Matches: matches, Read: read}

// A problem is the header of a DIMACS file.
type problem struct {
	marker          byte // that starts an edge: 'a' for an arc, 'e' for an undirected edge
	vertices, edges int64
}

// parseProblem reads the words of a line such as "p sp 3353 8870".
func parseProblem(words []string) (p problem, ok bool) {
	if len(words) != 4 || words[0] != "p" {
		return p, false
	}
	counts, ok := format.Counts(words[2:])
	if !ok {
		return p, false
	}
	p.marker = map[string]byte{"sp": 'a', "max": 'a', "asn": 'a', "edge": 'e', "edges": 'e', "col": 'e'}[strings.ToLower(words[1])]
	p.vertices, p.edges = counts[0], counts[1]
	return p, true
}

func matches(_ []text.Comment, sample []byte) bool {
	for line := range bytes.Lines(sample) {
		if word, _ := text.Word(line); len(word) > 0 && word[0] != 'c' {
			_, ok := parseProblem(strings.Fields(string(line[:min(len(line), 80)])))
			return ok
		}
	}
	return false
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	if _, err := in.Preamble(ctx, "c"); err != nil {
		return err
	}
	words, line, err := in.HeaderLine()
	if err != nil {
		return err
	}
	header, ok := parseProblem(words)
	if !ok {
		return in.Errorf(line, `a DIMACS file must start with a line such as "p sp VERTICES ARCS"; --format edges reads a plain edge list`)
	}
	if header.marker == 0 {
		return in.Errorf(line, "Volley reads the DIMACS problems sp, max, asn, edge and col, not %s", text.Quote(words[1]))
	}
	if err := sink.Declare(in, line, 1, header.vertices); err != nil {
		return err
	}
	if sink.Weighted = header.marker == 'a'; !sink.Weighted {
		sink.Direction = format.Undirected
	}
	in.Dialect = text.Dialect{Delimiter: text.Spaces, NoQuotes: true}
	plain := sink.NewPlainRows(in, sink.Weighted, 1, header.vertices)
	plain.Marker = header.marker
	var weighted atomic.Bool
	rows, err := sink.EachRow(ctx, in, plain, func(w *format.Writer, row *text.Scanner) error { return header.parse(sink, w, row, &weighted) })
	if err != nil {
		return err
	}
	sink.Weighted = sink.Weighted || weighted.Load()
	// Files of the colouring challenge count an undirected edge once or twice.
	if rows != header.edges && (header.marker == 'a' || 2*rows != header.edges && rows != 2*header.edges) {
		return in.CountError(line, header.edges, rows, "edges")
	}
	return nil
}

func (h problem) parse(sink *format.Sink, w *format.Writer, row *text.Scanner, weighted *atomic.Bool) error {
	marker := row.Fields[0]
	if marker[0] == 'c' || string(marker) == "n" { // a comment, or something about a vertex
		return nil
	}
	if len(marker) != 1 || marker[0] != h.marker || row.Filled < 3 || row.Filled > 4 {
		return row.Errorf(`expected a line such as "%c FROM TO WEIGHT"`, h.marker)
	}
	from, err := format.VertexNumber(row, row.Fields[1], h.vertices)
	if err != nil {
		return err
	}
	to, err := format.VertexNumber(row, row.Fields[2], h.vertices)
	if err != nil {
		return err
	}
	weight := 1.0
	if h.marker == 'a' || row.Filled == 4 {
		if weight, err = sink.Weight(row, row.Field(3)); err != nil {
			return err
		}
		if !weighted.Load() {
			weighted.Store(true)
		}
	}
	w.Rows++
	w.Keys(from, to, weight)
	return nil
}
