// Package adjacency reads lines that each hold a vertex and then its neighbours.
package adjacency

import (
	"bytes"
	"context"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// Format is the adjacency list, which is never guessed from the content.
var Format = &format.Format{
	Name: "adjacency", Endings: []string{".adj", ".adjlist"}, LongLines: true, Delimited: true,
	Parts: func() format.ReadFunc { return read },
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	if sink.Bipartite {
		if err := sink.SetSides("source", "target"); err != nil {
			return err
		}
	}
	if sink.Header {
		if _, _, err := in.HeaderLine(); err != nil {
			return err
		}
	}
	in.MaxLine = text.MaxList
	_, err := sink.EachChunk(ctx, in, len(sink.Writers), func(w *format.Writer, chunk *text.Scanner) error {
		for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
			if err := parseLine(w, chunk, line, in.Delimiter); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func parseLine(w *format.Writer, row *text.Scanner, line []byte, delimiter byte) error {
	first, rest := nextID(line, delimiter)
	if len(first) == 0 || first[0] == '#' || first[0] == '%' {
		return nil
	}
	if len(first) > 1 {
		first = bytes.TrimSuffix(first, []byte(":")) // as in "1: 2 3"
	}
	from, err := listedID(row, first)
	if err != nil {
		return err
	}
	w.Vertex(w.Sided(0, from))
	for id, rest := nextID(rest, delimiter); len(id) > 0 && string(id) != "#"; id, rest = nextID(rest, delimiter) {
		if string(id) == ":" || string(id) == "->" {
			continue
		}
		to, err := listedID(row, id)
		if err != nil {
			return err
		}
		w.Edge(from, to, 1)
	}
	return nil
}

// listedID checks an id. Lists are split without regard to quotes, so a quote that is left was cut through.
func listedID(row *text.Scanner, id []byte) ([]byte, error) {
	if id[0] == '"' {
		return nil, row.Errorf("the quoted id %s holds a separator; --delimiter names the only one", text.Quote(id))
	}
	return row.ID(id)
}

// nextID returns the first id in a line, which is empty if there is none, and what follows it.
func nextID(line []byte, delimiter byte) (id, rest []byte) {
	separates := func(c byte) bool {
		if delimiter == 0 {
			return c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|'
		}
		return c == delimiter || delimiter == text.Spaces && c == '\t'
	}
	for len(id) == 0 && len(line) > 0 {
		end := 0
		for end < len(line) && !separates(line[end]) {
			end++
		}
		id, line = bytes.TrimSpace(line[:end]), line[min(end+1, len(line)):]
		if len(id) > 1 && id[0] == '"' && id[len(id)-1] == '"' {
			id = id[1 : len(id)-1]
		}
	}
	return id, line
}
