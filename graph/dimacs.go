package graph

import (
	"bytes"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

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
	counts, ok := wholeNumbers(words[2:])
	if !ok {
		return p, false
	}
	p.marker = map[string]byte{"sp": 'a', "max": 'a', "asn": 'a', "edge": 'e', "edges": 'e', "col": 'e'}[strings.ToLower(words[1])]
	p.vertices, p.edges = counts[0], counts[1]
	return p, true
}

func isDIMACS(_ []text.Comment, sample []byte) bool {
	for line := range bytes.Lines(sample) {
		if word, _ := text.Word(line); len(word) > 0 && word[0] != 'c' {
			_, ok := parseProblem(strings.Fields(string(line[:min(len(line), 80)])))
			return ok
		}
	}
	return false
}

func (l *loader) readDIMACS(in *input) error {
	if _, err := in.Preamble(l.ctx, "c"); err != nil {
		return err
	}
	words, line, err := in.headerLine()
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
	if err := l.declare(in, line, header.vertices); err != nil {
		return err
	}
	if l.weighted = header.marker == 'a'; !l.weighted {
		l.direction = bothWays
	}
	in.Dialect = text.Dialect{Delimiter: text.Spaces, NoQuotes: true}
	plain := l.newPlainRows(in, l.weighted, 1, header.vertices)
	plain.marker = header.marker
	found, err := l.eachRow(in, plain, header.parse)
	if err != nil {
		return err
	}
	l.weighted = l.weighted || found.weighted > 0
	// Files of the colouring challenge count an undirected edge once or twice.
	if found.rows != header.edges && (header.marker == 'a' || 2*found.rows != header.edges && found.rows != 2*header.edges) {
		return countError(in, line, header.edges, found.rows, "edges")
	}
	return nil
}

func (h problem) parse(p *parser, row *text.Scanner) error {
	marker := row.Fields[0]
	if marker[0] == 'c' || string(marker) == "n" { // a comment, or something about a vertex
		return nil
	}
	if len(marker) != 1 || marker[0] != h.marker || row.Filled < 3 || row.Filled > 4 {
		return row.Errorf(`expected a line such as "%c FROM TO WEIGHT"`, h.marker)
	}
	from, err := index(row, row.Fields[1], h.vertices)
	if err != nil {
		return err
	}
	to, err := index(row, row.Fields[2], h.vertices)
	if err != nil {
		return err
	}
	weight := 1.0
	if h.marker == 'a' || row.Filled == 4 {
		if weight, err = p.weight(row, fieldAt(row, 3)); err != nil {
			return err
		}
		p.tally.weighted++
	}
	p.tally.rows++
	p.sink.Add(from, to, weight)
	return nil
}
